"""The word-and-filler spotter of "Fast Keyword Spotting in Telephone Speech"."""
