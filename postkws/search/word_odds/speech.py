"""What the word-odds search asks of indexed speech, however it is stored."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from postkws.search import spans
from postkws.search.word_odds.readings import Reading

# Steps ``start`` to ``stop`` of a segment. It reports the hits that end in its own range.
STRETCH = spans.record_type("segment start stop own_start own_stop", "")


class Speech(Protocol):
    """Segments of speech. ``num_steps`` has the length of each."""

    num_steps: np.ndarray

    def stretches(self, readings: Sequence[Reading]) -> np.ndarray:
        """Return the STRETCH records that may hold any of the readings."""

    def read_steps(self, stretches: np.ndarray) -> np.ndarray:
        """Return the stretches' rows of ``OddsModel.steps``, end to end."""

    def read_frames(self, stretches: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return their posteriors end to end, and the row at which each starts, then the end."""


def first_rows(stretches: np.ndarray) -> np.ndarray:
    """Return where each stretch starts in what ``read_steps`` gives, and then the end."""
    return np.append(0, np.cumsum(stretches["stop"] - stretches["start"]))


def widened(stretches: np.ndarray, before: int, after: int, speech: Speech) -> np.ndarray:
    """Return the stretches with more steps around them, as far as their segments go."""
    wider = stretches.copy()
    wider["start"] = (stretches["start"] - before).clip(min=0)
    wider["stop"] = np.minimum(stretches["stop"] + after, speech.num_steps[stretches["segment"]])
    return wider


def in_batches(stretches: np.ndarray, max_steps: int) -> list[np.ndarray]:
    """Split records into runs of about so many steps, which bounds what is read at once."""
    batch = first_rows(stretches)[:-1] // max_steps
    return np.split(stretches, np.flatnonzero(np.diff(batch)) + 1) if len(stretches) else []
