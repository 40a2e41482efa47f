"""From written words to units."""
