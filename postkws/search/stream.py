"""Documents laid out for the sDTW kernel, with the cost of every query vector at every frame."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numba import njit

from postkws.query.queries import shared_length
from postkws.search.sdtw_kernel import (
    BLOCK,
    LANES,
    MAX_STREAM_FRAMES,
    Workspace,
    fill_first_row,
    pick_hits,
    sweep_rows,
)

_CACHE_LINE_BYTES = 64
# Storing a row of cells and reading it back costs about as much as computing this many.
_MIN_SHARED_ROWS = 3
MAX_STORED_ROWS = 6


class Extent(NamedTuple):
    """A document's length, and the frames of it in which a hit must end to be reported."""

    num_frames: int
    own_start: int
    own_stop: int


class Stream:
    """A batch of documents, ready for any number of queries.

    Args:
        tables: for each document in turn, its finite costs as vectors by frames.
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
        self._by_lane = self._costs[:-LANES].reshape(num_vectors, self._num_columns, LANES)
        for document, table in enumerate(tables):
            place = self._documents[document : document + 1]
            _copy_in(
                np.ascontiguousarray(table, np.float32),
                np.arange(num_vectors),
                np.zeros(1, np.int64),
                place,
                self._by_lane,
            )
        self._starts_document = np.zeros(self._num_blocks * LANES + 1, bool)
        self._starts_document[bounds[:-1] // BLOCK] = True

    @classmethod
    def of_excerpts(
        cls, table: np.ndarray, vectors: np.ndarray, starts: np.ndarray, lengths: np.ndarray
    ) -> "Stream":
        """Make documents of stretches of one table, keeping only some of its vectors."""
        stream = cls(np.column_stack([lengths, 0 * lengths, lengths]), (), len(vectors))
        _copy_in(table, vectors.astype(np.int64), starts, stream._documents, stream._by_lane)
        return stream

    def search(
        self,
        queries: Sequence[np.ndarray],
        floors: Sequence[float],
        max_hits: int,
        is_recursive: bool = True,
    ) -> Iterator[tuple[int, np.ndarray]]:
        """Yield each query's number and hits, in an order that lets them share their first rows.

        Hits are rows of (level, document, start frame, end frame, score); see ``pick_hits``. A
        document shorter than the query is not searched, nor a part of one shorter than half.

        Args:
            queries: the vector of each frame of each query.
            is_recursive: look for further hits in a document after its best.
        """
        work = self._workspace(max(map(len, queries), default=1))
        cells = [
            _aligned_zeros(self._num_blocks, BLOCK, 3, LANES)
            for _ in range(min(MAX_STORED_ROWS, len(queries)))
        ]
        for number, stored, cuts in _sharing_plan(queries):
            rows = queries[number].astype(np.int64) * (self._num_columns * LANES)
            if not stored:
                fill_first_row(self._costs, rows[0], cells[0], work)
            slot, last = max(0, len(stored) - 1), stored[-1] if stored else 0
            for cut in [*cuts, None]:
                bottom = cells[0][:0] if cut is None else cells[slot + 1]
                own = rows if cut is None else rows[: cut + 1]
                sweep_rows(self._costs, own, last, cells[slot], bottom, self._starts_document, work)
                slot, last = slot + 1, cut or 0
            shortest = (len(rows) + 1) // 2 if is_recursive else MAX_STREAM_FRAMES
            yield (
                number,
                pick_hits(
                    self._costs,
                    rows,
                    self._documents,
                    shortest,
                    float(floors[number]),
                    max_hits,
                    work,
                ),
            )

    def _workspace(self, num_rows: int) -> Workspace:
        blocks = self._num_blocks
        return Workspace(
            _aligned_zeros(self._num_columns, 2, LANES),
            _aligned_zeros(blocks, LANES),
            _aligned_zeros(blocks, 3 * num_rows, LANES),
            _aligned_zeros(blocks * LANES, 3 * num_rows),
            np.zeros(blocks * LANES, bool),
            _aligned_zeros(3 * num_rows, LANES),
            _aligned_zeros(2, BLOCK, 3, LANES),
        )


def _sharing_plan(queries: Sequence[np.ndarray]) -> Iterator[tuple[int, list[int], list[int]]]:
    """Yield, in sorted order, each query's number, its rows that are stored, and those to store."""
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


@njit(cache=True)
def _copy_in(
    table: np.ndarray,
    vectors: np.ndarray,
    starts: np.ndarray,
    documents: np.ndarray,
    by_lane: np.ndarray,
) -> None:
    for row, vector in enumerate(vectors):
        for document in range(len(documents)):
            lane, column = divmod(documents[document, 0], by_lane.shape[1])
            size = documents[document, 1] - documents[document, 0]
            for cost in table[vector, starts[document] : starts[document] + size]:
                by_lane[row, column, lane] = cost
                column += 1
                if column == by_lane.shape[1]:
                    lane, column = lane + 1, 0
