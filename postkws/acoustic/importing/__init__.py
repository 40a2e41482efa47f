"""Other people's posteriors and alignments."""
