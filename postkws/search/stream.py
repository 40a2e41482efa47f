"""Documents laid out for the sDTW kernel, with the cost of every query vector at every frame."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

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
        self, extents: Sequence[Extent], tables: Iterable[np.ndarray], num_vectors: int
    ) -> None:
        sizes = np.array(extents, np.int64).reshape(-1, 3)
        bounds = np.cumsum([0, *(-(-sizes[:, 0] // BLOCK) * BLOCK)])
        if bounds[-1] >= MAX_STREAM_FRAMES - LANES * BLOCK:
            raise ValueError(f"a stream holds fewer than {MAX_STREAM_FRAMES} frames")
        self._documents = bounds[:-1, None] + np.insert(sizes, 0, 0, axis=1)
        self._num_blocks = max(1, -(-int(bounds[-1]) // (BLOCK * LANES)))
        self._num_columns = self._num_blocks * BLOCK
        self._costs = _aligned_zeros(num_vectors * self._num_columns * LANES + LANES)
        by_lane = self._costs[:-LANES].reshape(num_vectors, self._num_columns, LANES)
        for start, table in zip(bounds[:-1].tolist(), tables, strict=True):
            while table.shape[1]:
                lane, column = divmod(start, self._num_columns)
                count = min(table.shape[1], self._num_columns - column)
                by_lane[:, column : column + count, lane] = table[:, :count]
                start, table = start + count, table[:, count:]
        self._ends = _aligned_zeros(self._num_columns, 2, LANES)
        self._peaks = _aligned_zeros(self._num_blocks, LANES)
        self._saved = _aligned_zeros(0)

    def search(self, query: np.ndarray, floor: float, max_hits: int) -> np.ndarray:
        """Return rows of (level, document, start frame, end frame, score); see ``search_stream``.

        A document shorter than the query is not searched, nor a part of one shorter than half.

        Args:
            query: the vector of each query frame.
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
        min_part_frames = (len(query) + 1) // 2
        return search_stream(
            self._costs, rows, self._documents, min_part_frames, float(floor), max_hits, work
        )


def _aligned_zeros(*shape: int) -> np.ndarray:
    size = int(np.prod(shape))
    padded = np.zeros(size + _CACHE_LINE_BYTES // 4, np.float32)
    return padded[-padded.ctypes.data % _CACHE_LINE_BYTES // 4 :][:size].reshape(shape)
