"""Find a keyword's candidates in CTC records, and measure them for a calibration.

A candidate's score is the posterior of the keyword's labels between two edges of words, summed over
all alignments. It needs no lexicon and no model of other words.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from postkws.acoustic.ctc_records import dense_frames
from postkws.progress import raise_if_cancelled
from postkws.search import spans
from postkws.search.ctc.kernels import MEASUREMENTS, measure, scan_windows
from postkws.search.word_odds.first_pass import CANDIDATE
from postkws.search.word_odds.speech import (
    STRETCH,
    covering,
    first_rows,
    in_batches,
    joined_ranges,
    scanned_windows,
    widened,
)
from postkws.search.word_odds.variants import CLOSED, OpenEnds

FEATURE_NAMES = (
    "posterior",
    "shortfall",
    "scaled_shortfall",
    "shortfall_of_a_label",
    "errors",
    "share_wrong",
    "edge_errors",
    "margin",
    "doubt",
    "length",
    "pace",
    "has_delimiter",
)
_FRAMES_AT_ONCE = 200_000
_SURROUNDINGS_S = 2.0
# Blanks cost nothing in a pause, so a path could join two halves of a word across any silence.
_SPARE_S = 0.8
_MAX_LABEL_S = 0.2


class CtcQuery(NamedTuple):
    """A keyword's strings of labels, each with its weight."""

    variants: Sequence[Sequence[int]]
    weights: Sequence[float]
    open_ends: OpenEnds = CLOSED


class CtcFormat(NamedTuple):
    """What a search must know of the model that wrote some records."""

    num_labels: int
    frame_shift_s: float
    has_delimiter: bool


class CtcSpeech:
    """Segments of CTC records, whose steps are frames.

    Args:
        first_steps: the row of ``records`` at which each segment starts.
    """

    def __init__(
        self, records: np.ndarray, first_steps: np.ndarray, num_steps: np.ndarray, form: CtcFormat
    ) -> None:
        self.records, self.first_steps, self.num_steps = records, first_steps, num_steps
        self.form = form

    def stretches(self, query: CtcQuery, share: float) -> np.ndarray:
        """Return the STRETCH records to scan for a query, which here are all."""
        return covering(self.num_steps)

    def read_records(self, stretches: np.ndarray) -> np.ndarray:
        """Return the stretches' records, end to end."""
        return self.records.take(self.rows_of(stretches), axis=0)

    def read_frames(self, stretches: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return their posteriors end to end, and the row at which each starts, then the end."""
        frames = dense_frames(self.read_records(stretches), self.form.num_labels)
        return frames, first_rows(stretches)

    def rows_of(self, stretches: np.ndarray) -> np.ndarray:
        """Return where the stretches' records lie."""
        starts = self.first_steps[stretches["segment"]] + stretches["start"]
        return joined_ranges(starts, stretches["stop"] - stretches["start"])


def find_candidates(speech: CtcSpeech, query: CtcQuery, scanned_share: float = 1.0) -> np.ndarray:
    """Return a query's CANDIDATE records that do not overlap, best first."""
    is_open = [end or not speech.form.has_delimiter for end in query.open_ends]
    stretches, parts = speech.stretches(query, scanned_share), [np.empty(0, CANDIDATE)]
    for batch in in_batches(stretches, _FRAMES_AT_ONCE):
        raise_if_cancelled()
        records, windows = speech.read_records(stretches[batch]), scanned_windows(stretches[batch])
        for number, labels in enumerate(query.variants):
            peaks = scan_windows(records, windows, np.array(labels, np.int64), *is_open)
            found = spans.named(peaks, "segment start end score", CANDIDATE)
            found["variant"] = number
            found["score"] = query.weights[number] * found["score"].clip(max=1)
            lengths_s = (found["end"] - found["start"]) * speech.form.frame_shift_s
            parts.append(found[lengths_s <= _SPARE_S + _MAX_LABEL_S * len(labels)])
    places = np.concatenate(parts)
    return spans.best_disjoint(places, len(places))


def confidence_features(speech: CtcSpeech, query: CtcQuery, places: np.ndarray) -> np.ndarray:
    """Return a query's CANDIDATE records by FEATURE_NAMES.

    The shortfall is how far the keyword's log posterior lies below that of the best path. Models
    differ in how sure of themselves they are, so it is also given in units of the model's margin.
    """
    form = speech.form
    own = spans.records(
        STRETCH, segment=places["segment"], start=places["start"], stop=places["end"]
    )
    reach = round(_SURROUNDINGS_S / form.frame_shift_s)
    around = widened(own, reach, reach, speech.num_steps)
    origins = first_rows(around)[:-1] - around["start"]
    edges = around["start"], own["start"], own["stop"], around["stop"]
    bounds = origins[:, None] + np.column_stack(edges)
    records, is_closed = speech.read_records(around), ~np.array(query.open_ends)
    measured = np.empty((len(places), len(MEASUREMENTS)))
    for number, labels in enumerate(query.variants):
        rows = places["variant"] == number
        measured[rows] = measure(records, bounds[rows], np.array(labels, np.int64), is_closed)
    best_path, errors, edge_errors, margin, doubt = measured.T
    lengths = np.array(list(map(len, query.variants)))[places["variant"]]
    posterior = np.log(places["score"])
    shortfall = best_path - posterior
    label_s = (places["end"] - places["start"]) * form.frame_shift_s / lengths
    columns = {
        "posterior": posterior,
        "shortfall": shortfall,
        "scaled_shortfall": shortfall / margin,
        "shortfall_of_a_label": shortfall / margin / lengths,
        "errors": errors,
        "share_wrong": (errors + edge_errors) / lengths,
        "edge_errors": edge_errors,
        "margin": np.log(margin),
        "doubt": doubt,
        "length": np.log(lengths),
        "pace": np.log(label_s),
        "has_delimiter": np.full(len(places), float(form.has_delimiter)),
    }
    return np.column_stack([columns[name] for name in FEATURE_NAMES])
