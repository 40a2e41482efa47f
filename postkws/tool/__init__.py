"""Finding words in your own recordings: the postkws command and the public Python API."""
