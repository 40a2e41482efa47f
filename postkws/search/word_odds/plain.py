"""Speech as a language with no known words would have it."""

from collections.abc import Sequence

import numpy as np

from postkws.search.word_odds.model import AFTER, BEFORE, PLAIN_AFTER, PLAIN_BEFORE, PLAIN_SCALE
from postkws.search.word_odds.speech import Speech
from postkws.search.word_odds.variants import OddsQuery


class PlainSpeech:
    """``Speech`` in which the plain loop takes the place of the loop of words."""

    def __init__(self, speech: Speech) -> None:
        self._speech, self.num_steps = speech, speech.num_steps
        self.has_sketch = speech.has_sketch

    def stretches(self, queries: Sequence[OddsQuery], share: float) -> np.ndarray:
        """See ``Speech``."""
        return self._speech.stretches(queries, share)

    def read_frames(self, stretches: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """See ``Speech``."""
        return self._speech.read_frames(stretches)

    def read_steps(self, stretches: np.ndarray) -> np.ndarray:
        """See ``Speech``."""
        steps = np.array(self._speech.read_steps(stretches))
        steps[:, :BEFORE] *= steps[:, [PLAIN_SCALE]]
        steps[:, [BEFORE, AFTER]] = steps[:, [PLAIN_BEFORE, PLAIN_AFTER]]
        steps[:, PLAIN_SCALE] = 1
        return steps
