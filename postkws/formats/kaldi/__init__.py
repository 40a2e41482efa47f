"""Kaldi's tables, models, lattices, lexicons and data directories."""
