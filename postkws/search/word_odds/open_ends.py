"""Search for a stem or an ending: the rest of its word may be any sounds that words are made of."""

from collections.abc import Sequence

import numpy as np

from postkws.compiled import compiled
from postkws.search.word_odds.language import (
    AFTER,
    BEFORE,
    PLAIN_AFTER,
    PLAIN_BEFORE,
    PLAIN_SCALE,
    OddsModel,
)
from postkws.search.word_odds.readings import Reading
from postkws.search.word_odds.speech import Speech, first_rows, widened

# The rest of a word lasts at most this many steps, and is empty with this probability.
_REST_STEPS, _EMPTY_PROBABILITY = 50, 0.2


class OpenEnded:
    """``Speech`` in which the weight of a boundary also counts the ways to reach one.

    Args:
        sides: whether words are open at their start, and at their end.
    """

    def __init__(self, speech: Speech, model: OddsModel, sides: tuple[bool, bool]) -> None:
        self._speech, self._stay, self._sides = speech, model.stay, sides
        self.num_steps, self.read_frames = speech.num_steps, speech.read_frames
        forward = model.spelling.copy()
        forward[-1] = forward[:-1].mean(axis=0)  # a rest may begin as any unit is followed
        backward = model.spelling.T / model.spelling.sum(axis=0).clip(min=1e-9)[:, None]
        backward[-1] = backward[:-1].mean(axis=0)
        for bigram in (forward, backward):
            bigram[:, model.silence] = 0
            bigram[-1] *= (1 - _EMPTY_PROBABILITY) / bigram[-1, :-1].sum()
            bigram[-1, -1] = _EMPTY_PROBABILITY
        self._bigrams = np.ascontiguousarray(backward), forward

    def stretches(self, readings: Sequence[Reading]) -> np.ndarray:
        """See ``Speech``."""
        return self._speech.stretches(readings)

    def read_steps(self, stretches: np.ndarray) -> np.ndarray:
        """See ``Speech``."""
        before, after = (_REST_STEPS * side for side in self._sides)
        wider = widened(stretches, before, after, self._speech)
        steps, firsts = self._speech.read_steps(wider), first_rows(wider)
        if self._sides[0]:
            mirrored = len(steps) - firsts[::-1]
            _open(steps[::-1], mirrored, self._bigrams[0], self._stay, BEFORE, PLAIN_BEFORE)
        if self._sides[1]:
            _open(steps, firsts, self._bigrams[1], self._stay, AFTER, PLAIN_AFTER)
        own = first_rows(stretches)
        offsets = firsts[:-1] + stretches["start"] - wider["start"] - own[:-1]
        return steps[np.arange(own[-1]) + np.repeat(offsets, np.diff(own))]


@compiled(fastmath=True)
def _open(
    steps: np.ndarray,
    firsts: np.ndarray,
    bigram: np.ndarray,
    stay: np.ndarray,
    column: int,
    plain: int,
) -> None:
    """Run the backward algorithm over a loop of units, into each of two columns of boundaries."""
    size = len(stay)
    ahead, entering = np.zeros(size + 1), np.zeros(size + 1)
    for own in (column, plain):
        for stretch in range(len(firsts) - 1):
            ahead[:] = 0  # the weight of all that follows, from within each unit at the next step
            for step in range(firsts[stretch + 1] - 1, firsts[stretch] - 1, -1):
                for unit in range(size):
                    entering[unit] = (1 - stay[unit]) * ahead[unit]
                entering[size] = steps[step, own]
                scale = steps[step, PLAIN_SCALE] if own == plain else 1.0
                for unit in range(size + 1):
                    total = 0.0
                    for following in range(size + 1):
                        total += bigram[unit, following] * entering[following]
                    if unit == size:
                        steps[step, own] = min(total, 1e30)
                    else:
                        ahead[unit] = (stay[unit] * ahead[unit] + total) * steps[step, unit] * scale
