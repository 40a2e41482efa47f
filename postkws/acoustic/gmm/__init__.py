"""The front end of Gaussian mixtures."""
