"""Queries made of real frames: cut from training speech, generated in context, or spoken."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from postkws.acoustic.align.alignments import Alignment
from postkws.acoustic.frames import Segment
from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.acoustic.quantize import k_means
from postkws.query.distances import euclidean
from postkws.query.queries import MAX_QUERY_FRAMES, Query, QuerySet

# The kernel's cost table has a row for each distinct vector, so frames are quantised to so many.
MAX_VECTORS = 128
_MAX_CLUSTERED_FRAMES = 30_000
_CANDIDATES = 20
# A context counts as much as the unit's average once it has been seen this often.
_BACKOFF_COUNT = 5
_EDGE = -1

Aligned = Sequence[tuple[Segment, Alignment]]


def quantized_queries(
    kwids: tuple[str, ...], templates: Sequence[tuple[int, np.ndarray]], seed: int
) -> QuerySet:
    """Turn (keyword, frames) pairs into queries over at most MAX_VECTORS vectors."""
    frames = np.concatenate([template for _, template in templates])
    vectors = frames
    if len(frames) > MAX_VECTORS:
        vectors = k_means(frames[:: 1 + len(frames) // _MAX_CLUSTERED_FRAMES], MAX_VECTORS, seed)
    queries = []
    for keyword, template in templates:
        rows = euclidean(vectors, template[:MAX_QUERY_FRAMES]).argmin(axis=0)
        queries.append(Query(keyword, *Alignment.from_frames(rows, rows)))
    return QuerySet(kwids, vectors.astype(np.float32), queries)


class ExampleCutter:
    """Builds a word from the longest runs of its units that the training speech holds."""

    def __init__(self, posteriors: Posteriorgrams, aligned: Aligned) -> None:
        self._posteriors = posteriors
        # One character a phone lets str.find do the searching; 0 stands between utterances.
        self._text = "".join(
            _as_text([*alignment.units.tolist(), _EDGE]) for _, alignment in aligned
        )
        self._places = [
            (segment, edge)
            for segment, alignment in aligned
            for edge in np.cumsum([0, *alignment.lengths]).tolist()
        ]

    def frames(self, query: Query, vectors: np.ndarray) -> np.ndarray:
        """Return frames for an average query, whose own stand in for a unit that is never seen."""
        units, parts, at = _as_text(query.rows.tolist()), [], 0
        while at < len(units):
            length = 1
            while at + length < len(units) and units[at : at + length + 1] in self._text:
                length += 1
            piece = Query(
                query.keyword, query.rows[at : at + length], query.durations[at : at + length]
            )
            cuts = list(islice(self._cuts(units[at : at + length]), _CANDIDATES))
            best = min(cuts, key=lambda cut: self._oddness(cut, piece), default=None)
            parts.append(self._posteriors.read(*best) if best else vectors[piece.frames])
            at += length
        return np.concatenate(parts)

    def _cuts(self, units: str) -> Iterator[tuple[Segment, int, int]]:
        at = -1
        while (at := self._text.find(units, at + 1)) >= 0:
            yield *self._places[at], self._places[at + len(units)][1]

    @staticmethod
    def _oddness(cut: tuple[Segment, int, int], piece: Query) -> int:
        return abs(cut[2] - cut[1] - int(piece.durations.sum()))


class ContextModel:
    """Averages of each third of a unit: the first by its left neighbour, the last by its right."""

    def __init__(self, posteriors: Posteriorgrams, aligned: Aligned) -> None:
        self._sums: dict[tuple[int, int, int | None], np.ndarray] = defaultdict(
            lambda: np.zeros(len(posteriors.units))
        )
        for segment, alignment in aligned:
            frames, starts = (
                posteriors.read(segment),
                np.cumsum(alignment.lengths) - alignment.lengths,
            )
            middles = (
                starts[:, None] + alignment.lengths[:, None] * np.array([1, 3, 5]) // 6
            ).ravel()
            for (unit, third, context), frame in zip(
                _thirds(alignment.units), frames[middles], strict=True
            ):
                self._sums[unit, third, context] += frame
                self._sums[unit, third, None] += frame

    def frames(self, query: Query, vectors: np.ndarray) -> np.ndarray:
        """Return frames by units for an average query, as long as the query itself."""
        means = []
        for unit, third, context in _thirds(query.rows):
            general = self._sums[unit, third, None] + vectors[unit]
            # At a keyword's edge the neighbour is unknown.
            own = 0 if context == _EDGE else self._sums[unit, third, context]
            total = own + _BACKOFF_COUNT * general / max(general.sum(), 1e-9)
            means.append(total / max(total.sum(), 1e-9))
        lengths = (query.durations[:, None] + np.array([1, 2, 0])) // 3
        return np.repeat(np.array(means, np.float32), lengths.ravel(), axis=0)


def _thirds(units: np.ndarray) -> Iterator[tuple[int, int, int]]:
    padded = [_EDGE, *units.tolist(), _EDGE]
    for left, unit, right in zip(padded, padded[1:], padded[2:], strict=False):
        yield from ((unit, 0, left), (unit, 1, _EDGE), (unit, 2, right))


def _as_text(units: Sequence[int]) -> str:
    return "".join(chr(unit + 1) for unit in units)
