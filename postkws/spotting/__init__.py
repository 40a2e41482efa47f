"""The word-and-filler spotter on streams and recordings."""
