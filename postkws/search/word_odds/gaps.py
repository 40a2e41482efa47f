"""Search for a word of which only the start and the end are given, as in ``a*ku``.

The gap is one more unit, numbered after the model's own. It is as likely as the background
wherever that hears neither a pause nor the edge of a word.
"""

import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from postkws.search.word_odds.model import AFTER, BEFORE, OddsModel
from postkws.search.word_odds.speech import Speech, covering
from postkws.search.word_odds.variants import OddsQuery

_USUAL_GAP_S = 0.3


def has_gap(query: OddsQuery, model: OddsModel) -> bool:
    """Tell whether any of its variants has one."""
    return any(model.gap in variant.units for variant in query.variants)


def with_gap(model: OddsModel) -> OddsModel:
    """Return a model that also knows how long a gap lasts."""
    wider = copy.copy(model)
    wider.stay = np.append(model.stay, 1 - model.step_s / _USUAL_GAP_S)
    frames = np.append(model.stats.average_frames, _USUAL_GAP_S / model.frame_shift_s)
    wider.stats = replace(model.stats, average_frames=frames)
    return wider


class GappedSpeech:
    """``Speech`` with a column for the gap. No sketch knows it, so all is scanned.

    Args:
        closed: the same speech, in which no end of a word is open.
    """

    has_sketch = False

    def __init__(self, speech: Speech, closed: Speech, model: OddsModel) -> None:
        self._closed = closed
        self._speech, self._silence, self.num_steps = speech, model.silence, speech.num_steps

    def stretches(self, queries: Sequence[OddsQuery], share: float) -> np.ndarray:
        """See ``Speech``."""
        return covering(self.num_steps)

    def read_frames(self, stretches: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """See ``Speech``."""
        frames, firsts = self._speech.read_frames(stretches)
        sounds = np.delete(frames, self._silence, axis=1).max(axis=1)
        return np.column_stack([frames, sounds]), firsts

    def read_steps(self, stretches: np.ndarray) -> np.ndarray:
        """See ``Speech``."""
        steps = self._speech.read_steps(stretches)
        closed = steps if self._closed is self._speech else self._closed.read_steps(stretches)
        edge = (closed[:, BEFORE].astype(float) * np.roll(closed[:, AFTER], 1)).clip(max=1)
        pause = steps[:, self._silence] / steps[:, :BEFORE].sum(axis=1)
        return np.insert(steps, steps.shape[1] + BEFORE, (1 - edge) * (1 - pause), axis=1)
