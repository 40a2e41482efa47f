"""The app: a local page to index recordings, search them, listen, and mark the hits."""
