"""Readers and writers for the files of Kaldi, NIST and users."""
