"""Sets of utterances, from whatever describes them."""
