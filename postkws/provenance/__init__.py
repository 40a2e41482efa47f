"""What a step of the recipe was run with, and whether that still holds."""
