"""`postkws serve`: a local page to search, listen, and mark hits right or wrong."""
