"""Sets of utterances, from whatever describes them."""

from postkws.aliases import forward

__getattr__ = forward(__name__)
