"""Sound from any container, and its channels."""
