"""The symbolic WFST index of Sarı, Gündoğdu and Saraçlar (2015), section 2.1."""
