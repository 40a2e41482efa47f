"""Search a CTC model's posteriors for the probability of a keyword's labels."""
