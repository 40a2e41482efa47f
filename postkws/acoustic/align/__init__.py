"""Hidden Markov models of transcripts, and the alignments that they give."""
