"""From what a user asks of an index to ranked hits, and their exports."""
