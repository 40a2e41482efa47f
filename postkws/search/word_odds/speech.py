"""What the word-odds search asks of indexed speech, however it is stored."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Protocol

import numpy as np

from postkws.search import spans
from postkws.search.word_odds.variants import OddsQuery

# Steps ``start`` to ``stop`` of a segment. It reports the hits that end in its own range.
STRETCH = spans.record_type("segment start stop own_start own_stop", "")
# Long speech is taken in windows of so many steps, with a margin on each side. The background
# forgets how a window began long before the margin's end, so windows join seamlessly.
WINDOW_STEPS = 4000
MARGIN_STEPS = 300


class Speech(Protocol):
    """Segments of speech.

    Attributes:
        num_steps: the length of each.
        has_sketch: whether it can tell where a query is unlikely, and so need not be read whole.
    """

    num_steps: np.ndarray
    has_sketch: bool

    def stretches(self, queries: Sequence[OddsQuery], share: float) -> np.ndarray:
        """Return the STRETCH records to scan for the queries.

        Args:
            share: with a sketch, about how much of the speech to pick; from 1 on, all of it.
        """

    def read_steps(self, stretches: np.ndarray) -> np.ndarray:
        """Return the stretches' rows of ``OddsModel.steps``, end to end."""

    def read_frames(self, stretches: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return their posteriors end to end, and the row at which each starts, then the end."""


def covering(num_steps: np.ndarray) -> np.ndarray:
    """Return STRETCH records of bounded length that cover segments of these lengths."""
    num_windows = -(-num_steps // WINDOW_STEPS)
    segment = np.repeat(np.arange(len(num_steps)), num_windows)
    own_start = WINDOW_STEPS * joined_ranges(np.zeros_like(num_windows), num_windows)
    return spans.records(
        STRETCH,
        segment=segment,
        start=(own_start - MARGIN_STEPS).clip(min=0),
        stop=np.minimum(own_start + WINDOW_STEPS + MARGIN_STEPS, num_steps[segment]),
        own_start=own_start,
        own_stop=own_start + WINDOW_STEPS,
    )


def joined_ranges(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Return ``arange(start, start + length)`` of each pair, end to end."""
    places_in_result = np.cumsum(lengths) - lengths
    return np.arange(lengths.sum()) + np.repeat(starts - places_in_result, lengths)


def first_rows(stretches: np.ndarray) -> np.ndarray:
    """Return where each stretch starts in what ``read_steps`` gives, and then the end."""
    return np.append(0, np.cumsum(stretches["stop"] - stretches["start"]))


def widened(stretches: np.ndarray, before: int, after: int, num_steps: np.ndarray) -> np.ndarray:
    """Return the stretches with more steps around them, as far as segments of these lengths go."""
    wider = stretches.copy()
    wider["start"] = (stretches["start"] - before).clip(min=0)
    wider["stop"] = np.minimum(stretches["stop"] + after, num_steps[stretches["segment"]])
    return wider


def scanned_windows(stretches: np.ndarray) -> np.ndarray:
    """Return a row for each stretch, for a kernel that is given their steps end to end.

    It has the segment, the step at which that would begin, and the stretch's four bounds.
    """
    origins = first_rows(stretches)[:-1] - stretches["start"]
    rows = [origins + stretches[name] for name in ("start", "stop", "own_start", "own_stop")]
    return np.column_stack([stretches["segment"], origins, *rows])


def as_stretches(starts: np.ndarray, stops: np.ndarray, num_steps: np.ndarray) -> np.ndarray:
    """Join ordered ranges of segments that lie end to end, and cut them between the segments."""
    first_steps = np.append(0, np.cumsum(num_steps))
    begins_a_run = starts > np.append(-np.inf, stops[:-1])
    ends_a_run = np.roll(begins_a_run, -1)
    starts, stops = starts[begins_a_run].clip(min=0), stops[ends_a_run]

    first_segments = np.searchsorted(first_steps, starts, "right") - 1
    stop_segments = np.searchsorted(first_steps, stops).clip(max=len(num_steps))
    num_pieces = stop_segments - first_segments
    segments = joined_ranges(first_segments, num_pieces)
    origins = first_steps[segments]
    piece_starts = (np.repeat(starts, num_pieces) - origins).clip(min=0)
    piece_stops = np.minimum(np.repeat(stops, num_pieces) - origins, num_steps[segments])

    stretches = covering((piece_stops - piece_starts).clip(min=0))
    piece = stretches["segment"].copy()
    for name in ("start", "stop", "own_start", "own_stop"):
        stretches[name] += piece_starts[piece]
    stretches["segment"] = segments[piece]
    return stretches


def in_batches(stretches: np.ndarray, max_steps: int) -> list[slice]:
    """Split records into runs of about so many steps, which bounds what is read at once."""
    batch_of_stretch = first_rows(stretches)[:-1] // max_steps
    starts = np.flatnonzero(np.diff(batch_of_stretch, prepend=-1)).tolist()
    return [slice(start, stop) for start, stop in pairwise([*starts, len(stretches)])]
