"""Search for a stem or an ending: the rest of its word may be any sounds that words are made of."""

from collections.abc import Sequence

import numpy as np

from postkws.compiled import compiled
from postkws.search.word_odds.model import (
    AFTER,
    BEFORE,
    PLAIN_AFTER,
    PLAIN_BEFORE,
    PLAIN_SCALE,
    OddsModel,
)
from postkws.search.word_odds.speech import Speech, first_rows, joined_ranges, widened
from postkws.search.word_odds.variants import OddsQuery, OpenEnds

# The rest of a word lasts at most this many steps, and is empty with this probability.
_REST_STEPS = 50
_EMPTY_PROBABILITY = 0.2


class OpenEndedSpeech:
    """``Speech`` in which the weight of a boundary also counts the ways to reach one."""

    def __init__(self, speech: Speech, model: OddsModel, open_ends: OpenEnds) -> None:
        self._speech, self._stay, self._open_ends = speech, model.stay, open_ends
        self.num_steps, self.has_sketch = speech.num_steps, speech.has_sketch
        predecessors = model.spelling.T / model.spelling.sum(axis=0).clip(min=1e-9)[:, None]
        self._bigram_before = _bigram_of_a_rest(predecessors, model.silence)
        self._bigram_after = _bigram_of_a_rest(model.spelling.copy(), model.silence)

    def stretches(self, queries: Sequence[OddsQuery], share: float) -> np.ndarray:
        """See ``Speech``."""
        return self._speech.stretches(queries, share)

    def read_frames(self, stretches: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """See ``Speech``."""
        return self._speech.read_frames(stretches)

    def read_steps(self, stretches: np.ndarray) -> np.ndarray:
        """See ``Speech``."""
        steps_before = _REST_STEPS if self._open_ends.before else 0
        steps_after = _REST_STEPS if self._open_ends.after else 0
        wider = widened(stretches, steps_before, steps_after, self.num_steps)
        steps, firsts = self._speech.read_steps(wider), first_rows(wider)
        if self._open_ends.before:
            mirrored = len(steps) - firsts[::-1]
            _open(steps[::-1], mirrored, self._bigram_before, self._stay, BEFORE, PLAIN_BEFORE)
        if self._open_ends.after:
            _open(steps, firsts, self._bigram_after, self._stay, AFTER, PLAIN_AFTER)
        own_firsts = firsts[:-1] + stretches["start"] - wider["start"]
        return steps[joined_ranges(own_firsts, stretches["stop"] - stretches["start"])]


def _bigram_of_a_rest(bigram: np.ndarray, silence: int) -> np.ndarray:
    """Change a bigram of whole words, whose last row and column are the word's edge, in place."""
    bigram[-1] = bigram[:-1].mean(axis=0)  # a rest may begin as any unit is followed
    bigram[:, silence] = 0
    bigram[-1] *= (1 - _EMPTY_PROBABILITY) / bigram[-1, :-1].sum()
    bigram[-1, -1] = _EMPTY_PROBABILITY
    return np.ascontiguousarray(bigram)


@compiled(fastmath=True)
def _open(
    steps: np.ndarray,
    firsts: np.ndarray,
    bigram: np.ndarray,
    stay: np.ndarray,
    column: int,
    plain_column: int,
) -> None:
    """Run the backward algorithm over a loop of units, into each of two columns of boundaries."""
    size = len(stay)
    ahead, entering = np.zeros(size + 1), np.zeros(size + 1)
    for boundary in (column, plain_column):
        for stretch in range(len(firsts) - 1):
            ahead[:] = 0  # the weight of all that follows, from within each unit at the next step
            for step in range(firsts[stretch + 1] - 1, firsts[stretch] - 1, -1):
                for unit in range(size):
                    entering[unit] = (1 - stay[unit]) * ahead[unit]
                entering[size] = steps[step, boundary]
                scale = steps[step, PLAIN_SCALE] if boundary == plain_column else 1.0
                for unit in range(size + 1):
                    total = 0.0
                    for following in range(size + 1):
                        total += bigram[unit, following] * entering[following]
                    if unit == size:
                        steps[step, boundary] = min(total, 1e30)
                    else:
                        ahead[unit] = (stay[unit] * ahead[unit] + total) * steps[step, unit] * scale
