"""Search by dynamic time warping: exact, fast and segmental."""
