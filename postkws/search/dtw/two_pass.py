"""Fast mode: Algorithm 1 at a low frame rate, then at the full rate only around its hits."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from postkws.search.dtw.lanes import Extent, Stream, workspace
from postkws.search.dtw.picking import best_of_excerpts
from postkws.search.dtw.sweeping import Workspace

COARSE_STEP_S = 0.05
_PADDING_STEPS = 2


class TwoPassStream:
    """A batch of documents, with the same use as ``Stream``. Levels are those of the first pass.

    Args:
        tables: for each document, its costs at the full rate and for the mean of each step.
    """

    def __init__(
        self,
        extents: Sequence[Extent],
        tables: Iterable[tuple[np.ndarray, np.ndarray]],
        num_vectors: int,
        step: int,
    ) -> None:
        self._step = step
        self._sizes = np.array([extent.num_frames for extent in extents])
        self._firsts = np.cumsum(self._sizes) - self._sizes
        self._costs = np.empty((num_vectors, self._sizes.sum()), np.float32)

        def coarse_tables() -> Iterable[np.ndarray]:
            for first, (fine, coarse) in zip(self._firsts.tolist(), tables, strict=True):
                self._costs[:, first : first + fine.shape[1]] = fine
                yield coarse

        coarse_extents = [Extent(*(-(-frames // step) for frames in extent)) for extent in extents]
        self._coarse = Stream(coarse_extents, coarse_tables(), num_vectors)

    def search(
        self, queries: Sequence[np.ndarray], floors: Sequence[float], max_hits: int
    ) -> Iterator[tuple[int, np.ndarray]]:
        """Yield as ``Stream.search`` does. A hit that the second pass loses scores -inf."""
        coarse = [query[min(self._step, len(query)) // 2 :: self._step] for query in queries]
        work = workspace(max(map(len, queries), default=1))
        for number, found in self._coarse.search(coarse, floors, max_hits):
            yield number, self._refined(queries[number], found, work)

    def _refined(self, query: np.ndarray, found: np.ndarray, work: Workspace) -> np.ndarray:
        document, start, end = (
            found["document"],
            found["start"] * self._step,
            found["end"] * self._step,
        )
        # An excerpt shorter than the query would not be searched.
        padding = np.maximum(_PADDING_STEPS * self._step, (len(query) - end + start + 1) // 2)
        length = np.minimum(end - start + 2 * padding, self._sizes[document])
        start = (start - padding).clip(0, self._sizes[document] - length)
        firsts = self._firsts[document] + start
        best = best_of_excerpts(self._costs, query.astype(np.int64), firsts, length, work)
        found["score"], is_kept = best[:, 0], best[:, 0] > -np.inf
        for at, edge in enumerate(("start", "end"), start=1):
            found[edge][is_kept] = (best[:, at] + start)[is_kept]
        return found
