"""An index of recordings: its manifest and its shards, and how they are built and read."""
