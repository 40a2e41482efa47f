"""Keyword search in phone posteriorgrams."""
