"""The search of `best`: how much better speech is explained with a keyword in it than without."""
