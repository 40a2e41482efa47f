"""Other people's posteriors and alignments."""

from postkws.aliases import forward

__getattr__ = forward(__name__)
