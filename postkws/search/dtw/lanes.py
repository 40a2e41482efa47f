"""Documents laid out for the sDTW kernel, with the cost of every query vector at every frame.

A document is a stretch of speech that is searched on its own. All of a batch's documents lie end
to end in one stream, each padded to whole blocks of BLOCK frames. The stream is cut into LANES
equal parts, and their frames are interleaved, so that one vector load fetches the next cost of
every lane.

A row is one frame of a query, matched against the whole stream. Its cells depend only on the rows
above it, so queries that begin alike compute their common rows once.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from postkws.compiled import compiled
from postkws.query.queries import shared_length
from postkws.search import spans
from postkws.search.dtw.picking import pick_hits
from postkws.search.dtw.sweeping import MAX_STREAM_FRAMES, Workspace, fill_first_row, sweep_rows
from postkws.search.dtw.vectors import BLOCK, LANES

_CACHE_LINE_BYTES = 64
# Storing a row of cells and reading it back costs about as much as computing this many.
_MIN_SHARED_ROWS = 3
MAX_STORED_ROWS = 6
# A query's hit, in frames of its document. ``pick_hits`` explains the level.
MATCH = spans.record_type("document start end", "level score")


class Extent(NamedTuple):
    """A document's length, and the frames of it in which a hit must end to be reported."""

    num_frames: int
    own_start: int
    own_stop: int


class Stream:
    """A batch of documents, ready for any number of queries.

    Args:
        tables: for each document in turn, its finite costs as vectors by frames.

    Raises:
        ValueError: if the documents come to MAX_STREAM_FRAMES frames.
    """

    def __init__(
        self, extents: Sequence[Extent] | np.ndarray, tables: Iterable[np.ndarray], num_vectors: int
    ) -> None:
        sizes = np.array(extents, np.int64).reshape(-1, 3)
        bounds = np.append(0, np.cumsum(-(-sizes[:, 0] // BLOCK) * BLOCK))
        if bounds[-1] >= MAX_STREAM_FRAMES - LANES * BLOCK:
            raise ValueError(f"a stream holds fewer than {MAX_STREAM_FRAMES} frames")
        self._documents = bounds[:-1, None] + np.hstack(
            [np.zeros((len(sizes), 1), np.int64), sizes]
        )
        self._num_blocks = max(1, -(-int(bounds[-1]) // (BLOCK * LANES)))
        self._num_columns = self._num_blocks * BLOCK
        self._costs = _aligned_zeros(num_vectors * self._num_columns * LANES + LANES)
        by_lane = self._costs[:-LANES].reshape(num_vectors, self._num_columns, LANES)
        for start, table in zip(bounds[:-1].tolist(), tables, strict=True):
            _copy_in(np.ascontiguousarray(table, np.float32), start, by_lane)
        self._starts_document = np.zeros(self._num_blocks * LANES + 1, bool)
        self._starts_document[bounds[:-1] // BLOCK] = True

    def search(
        self, queries: Sequence[np.ndarray], floors: Sequence[float], max_hits: int
    ) -> Iterator[tuple[int, np.ndarray]]:
        """Yield each query's number and hits, in an order that lets them share their first rows.

        Hits are MATCH records, in falling order of level. A document shorter than the query is
        not searched, nor a part of one shorter than half.

        Args:
            queries: the vector of each frame of each query.
            floors: for each query, the level that a hit must exceed.
        """
        work = workspace(max(map(len, queries), default=1), self._num_blocks)
        cells = [
            _aligned_zeros(self._num_blocks, BLOCK, 3, LANES)
            for _ in range(min(MAX_STORED_ROWS, len(queries)))
        ]
        for number, stored, cuts in _sharing_plan(queries):
            rows = queries[number].astype(np.int64) * (self._num_columns * LANES)
            if not stored:
                fill_first_row(self._costs, rows[0], cells[0], work)
            self._sweep(rows, stored or [0], cuts, cells, work)
            shortest, floor = (len(rows) + 1) // 2, float(floors[number])
            found = pick_hits(self._costs, rows, self._documents, shortest, floor, max_hits, work)
            yield number, spans.named(found, "level document start end score", MATCH)

    def _sweep(
        self,
        rows: np.ndarray,
        stored: list[int],
        cuts: list[int],
        cells: list[np.ndarray],
        work: Workspace,
    ) -> None:
        """Go on from the last stored row. ``cells`` is a stack that gains the rows ``cuts``."""
        slot, last = len(stored) - 1, stored[-1]
        for cut in cuts:
            top, bottom = cells[slot : slot + 2]
            sweep_rows(self._costs, rows[: cut + 1], last, top, bottom, self._starts_document, work)
            slot, last = slot + 1, cut
        nowhere = cells[0][:0]  # the query's last row becomes the workspace's scores instead
        sweep_rows(self._costs, rows, last, cells[slot], nowhere, self._starts_document, work)


def workspace(num_rows: int, num_blocks: int = 0) -> Workspace:
    """Return room for queries of so many frames, on a stream with so many blocks in each lane."""
    return Workspace(
        _aligned_zeros(num_blocks * BLOCK, 2, LANES),
        _aligned_zeros(num_blocks, LANES),
        _aligned_zeros(num_blocks, 3 * num_rows, LANES),
        _aligned_zeros(num_blocks * LANES, 3 * num_rows),
        np.zeros(num_blocks * LANES, bool),
        _aligned_zeros(3 * num_rows, LANES),
        _aligned_zeros(2, BLOCK, 3, LANES),
        _aligned_zeros(num_rows, BLOCK, LANES),
        _aligned_zeros(BLOCK + 1, 2, LANES),
    )


def computed_rows(queries: Sequence[np.ndarray]) -> list[int]:
    """Return how many of each query's rows ``Stream.search`` computes, and does not share."""
    counts = [0] * len(queries)
    for number, stored, _ in _sharing_plan(queries):
        counts[number] = len(queries[number]) - (stored[-1] + 1 if stored else 0)
    return counts


def _sharing_plan(queries: Sequence[np.ndarray]) -> Iterator[tuple[int, list[int], list[int]]]:
    """Yield, in sorted order, each query's number, its rows that are stored, and those to store.

    A row is worth storing if it is the last that this query has in common with some later one.
    """
    lists = [query.tolist() for query in queries]
    order = sorted(range(len(lists)), key=lists.__getitem__)
    # Item n is how many rows query n has in common with the one before it.
    common = [0, *(shared_length(lists[a], lists[b]) for a, b in pairwise(order)), 0]
    stored: list[int] = []
    for place, number in enumerate(order):
        stored = [row for row in stored if row < common[place]]
        last = stored[-1] if stored else 0
        cuts: list[int] = []
        for later in range(place + 1, len(common)):
            row = common[later] - 1
            if row < last + _MIN_SHARED_ROWS:
                break
            if not cuts or row < cuts[0]:
                cuts.insert(0, row)
        cuts = cuts[: min(MAX_STORED_ROWS, len(queries)) - max(1, len(stored))]
        yield number, stored, cuts
        stored = [*(stored or [0]), *cuts]


def _aligned_zeros(*shape: int) -> np.ndarray:
    size = math.prod(shape)
    padded = np.zeros(size + _CACHE_LINE_BYTES // 4, np.float32)
    return padded[-padded.ctypes.data % _CACHE_LINE_BYTES // 4 :][:size].reshape(shape)


@compiled()
def _copy_in(table: np.ndarray, start: int, by_lane: np.ndarray) -> None:
    """Copy a document's costs into its lanes, from the stream position ``start``."""
    for vector in range(len(table)):
        lane, column = divmod(start, by_lane.shape[1])
        for cost in table[vector]:
            by_lane[vector, column, lane] = cost
            column += 1
            if column == by_lane.shape[1]:
                lane, column = lane + 1, 0
