"""Fast mode: Algorithm 1 at a low frame rate, then at the full rate only around its hits."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from postkws.search.dtw.lanes import Extent, Stream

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
        for number, found in self._coarse.search(coarse, floors, max_hits):
            yield number, self._refined(queries[number], found)

    def _refined(self, query: np.ndarray, found: np.ndarray) -> np.ndarray:
        document, start, end = (
            found["document"],
            found["start"] * self._step,
            found["end"] * self._step,
        )
        # An excerpt shorter than the query would not be searched.
        padding = np.maximum(_PADDING_STEPS * self._step, (len(query) - end + start + 1) // 2)
        length = np.minimum(end - start + 2 * padding, self._sizes[document])
        start = (start - padding).clip(0, self._sizes[document] - length)
        vectors, renumbered = np.unique(query, return_inverse=True)
        excerpts = Stream.of_excerpts(self._costs, vectors, self._firsts[document] + start, length)
        ((_, best),) = excerpts.search([renumbered], [-np.inf], len(found), is_recursive=False)
        rows = best["document"]
        found["score"] = -np.inf
        found["score"][rows] = best["score"]
        for edge in ("start", "end"):
            found[edge][rows] = best[edge] + start[rows]
        return found
