"""Documents laid out for the sDTW kernel, with the cost of every query vector at every frame."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numba import njit

from postkws.search.sdtw_kernel import BLOCK, LANES, MAX_STREAM_FRAMES, Workspace, search_stream

_CACHE_LINE_BYTES = 64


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
        self._ends = _aligned_zeros(self._num_columns, 2, LANES)
        self._peaks = _aligned_zeros(self._num_blocks, LANES)
        self._saved = _aligned_zeros(0)

    @classmethod
    def of_excerpts(
        cls, table: np.ndarray, vectors: np.ndarray, starts: np.ndarray, lengths: np.ndarray
    ) -> "Stream":
        """Make documents of stretches of one table, keeping only some of its vectors."""
        stream = cls(np.column_stack([lengths, 0 * lengths, lengths]), (), len(vectors))
        _copy_in(table, vectors.astype(np.int64), starts, stream._documents, stream._by_lane)
        return stream

    def search(
        self, query: np.ndarray, floor: float, max_hits: int, is_recursive: bool = True
    ) -> np.ndarray:
        """Return rows of (level, document, start frame, end frame, score); see ``search_stream``.

        A document shorter than the query is not searched, nor a part of one shorter than half.

        Args:
            query: the vector of each query frame.
            is_recursive: look for further hits in a document after its best.
        """
        shape = self._num_blocks, 3 * len(query), LANES
        if self._saved.size < (size := shape[0] * shape[1] * LANES):
            self._saved = _aligned_zeros(size)
        work = Workspace(
            self._ends,
            self._peaks,
            self._saved[:size].reshape(shape),
            _aligned_zeros(*shape[1:]),
            _aligned_zeros(BLOCK, 2, LANES),
        )
        rows = query.astype(np.int64) * (self._num_columns * LANES)
        min_part_frames = (len(query) + 1) // 2 if is_recursive else MAX_STREAM_FRAMES
        return search_stream(
            self._costs, rows, self._documents, min_part_frames, float(floor), max_hits, work
        )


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
