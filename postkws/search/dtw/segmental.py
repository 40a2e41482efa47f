"""Segmental DTW, the chapter's baseline: plain DTW in a band, on short overlapping segments.

A segment is as long as the query. Each query frame is matched once, while the speech advances by
none, one or two frames, so every path has the same length and segments can be swept side by side.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from postkws.compiled import compiled
from postkws.query.queries import MAX_QUERY_FRAMES
from postkws.search import spans
from postkws.search.dtw.lanes import MATCH, Extent

# The chapter gives neither. The band is wider than the hop, so no start is out of reach.
HOP_FRAMES = 16
BAND_FRAMES = 25
_SIDE_BY_SIDE = 128
_OUTSIDE_COST = 1e4


class Segments:
    """A batch of documents, with the same use as ``Stream``."""

    def __init__(
        self, extents: Sequence[Extent], tables: Iterable[np.ndarray], num_vectors: int
    ) -> None:
        self._extents = np.array(extents).reshape(-1, 3)
        hops = -(-self._extents[:, 0] // HOP_FRAMES) + 2  # no band reaches across two spare hops
        self._first_hop = np.cumsum(hops) - hops + 1
        self._document = np.repeat(np.arange(len(hops)), hops)
        spare = (MAX_QUERY_FRAMES + BAND_FRAMES) // HOP_FRAMES + 1 + _SIDE_BY_SIDE
        # Frames a hop apart lie together, as neighbouring segments need them at the same time.
        self._costs = np.full(
            (num_vectors, HOP_FRAMES, hops.sum() + spare), _OUTSIDE_COST, np.float32
        )
        for first, table in zip(self._first_hop.tolist(), tables, strict=True):
            hop, phase = np.divmod(np.arange(table.shape[1]), HOP_FRAMES)
            self._costs[:, phase, first + hop] = table

    def search(
        self, queries: Sequence[np.ndarray], floors: Sequence[float], max_hits: int
    ) -> Iterator[tuple[int, np.ndarray]]:
        """Yield each query's number and its MATCH records, as ``Stream.search`` does."""
        for number, (query, floor) in enumerate(zip(queries, floors, strict=True)):
            yield number, self._best(query, floor, max_hits)

    def _best(self, query: np.ndarray, floor: float, max_hits: int) -> np.ndarray:
        """Return the locally best segments. Their level is their score."""
        scores = 1 - _sweep(self._costs, query.astype(np.int64), len(self._document)) / len(query)
        document = self._document
        start = (np.arange(len(scores)) - self._first_hop[document]) * HOP_FRAMES + BAND_FRAMES // 2
        size, own_start, own_stop = self._extents[document].T
        end = np.minimum(start + len(query), size)
        is_peak = (scores > np.roll(scores, 1)) & (scores >= np.roll(scores, -1)) & (scores > floor)
        rows = np.flatnonzero(
            is_peak & (size >= len(query)) & (own_start < end) & (end <= own_stop)
        )
        rows = rows[np.argsort(-scores[rows], kind="stable")[:max_hits]]
        place = {"document": document[rows], "start": start[rows].clip(min=0), "end": end[rows]}
        return spans.records(MATCH, **place, level=scores[rows], score=scores[rows])


@compiled(fastmath=True)
def _sweep(costs: np.ndarray, query: np.ndarray, num_segments: int) -> np.ndarray:
    """Return each segment's least total cost. Cell k of row i is frame i + k of the segment."""
    totals = np.empty(num_segments + _SIDE_BY_SIDE, np.float32)
    old = np.full((BAND_FRAMES + 2, _SIDE_BY_SIDE), 1e30, np.float32)
    new = old.copy()
    for first in range(0, num_segments, _SIDE_BY_SIDE):
        old[1:-1] = 0
        for row in range(len(query)):
            for cell in range(BAND_FRAMES):
                hop, phase = divmod(row + cell, HOP_FRAMES)
                cost, here = costs[query[row], phase, first + hop :], new[cell + 1]
                faster, level, slower = old[cell], old[cell + 1], old[cell + 2]
                for lane in range(_SIDE_BY_SIDE):
                    here[lane] = cost[lane] + min(faster[lane], level[lane], slower[lane])
            old, new = new, old
        for lane in range(_SIDE_BY_SIDE):
            totals[first + lane] = old[:, lane].min()
    return totals[:num_segments]
