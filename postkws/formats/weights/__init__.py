"""The files of neural networks."""
