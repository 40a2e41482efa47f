"""Groups of command-line options that several steps take."""
