"""Our own search: how much better speech is explained with a keyword in it than without."""
