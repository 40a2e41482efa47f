"""What listeners say of hits, and learning from it."""
