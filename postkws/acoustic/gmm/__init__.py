"""The front end of Gaussian mixtures."""

from postkws.aliases import forward

__getattr__ = forward(__name__)
