"""Whatever is fitted against the reference of a development set."""
