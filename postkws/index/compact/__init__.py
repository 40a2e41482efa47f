"""Speech stored small for the word-odds search, with a sketch that says where to look."""
