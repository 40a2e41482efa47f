"""What ``postkws.__all__`` offers, and what the commands and the page are made of."""
