"""Other people's CTC recognisers: their files, their tokens, and how they are run."""
