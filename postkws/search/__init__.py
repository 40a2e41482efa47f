"""The search systems. Each one returns a hit list."""
