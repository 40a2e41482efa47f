"""Whisper's own transcript of a set, for use as the system L."""
