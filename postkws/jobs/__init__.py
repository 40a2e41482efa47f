"""Parallel work under the calling contract of Kaldi's job runners."""
