"""Search in decoded phones or graphemes, after Tejedor et al. (2008)."""
