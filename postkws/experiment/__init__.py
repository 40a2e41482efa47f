"""A whole experiment of the recipe: what in it is out of date, and how another starts from it."""
