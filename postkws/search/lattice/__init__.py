"""The word-lattice baseline: decoding, proxy keywords, and search."""
