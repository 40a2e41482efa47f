"""NIST's files for keyword search, and Babel's language packs."""
