"""Transcripts within an index: their words in time, and the hits that they give or deny."""
