"""The hit list: what every search returns, and all that later stages know of it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from postkws.store import Kind, read_arrays

HITS = Kind("hits", version=1, stage="4 to 9")
SCORE_DECIMALS = 6
# In term-weighted value, the weight of the false alarm rate against the miss rate.
BETA = 999.9
NO_LIMIT = 10**9
# With no limit given, a keyword may have this many hits, or as many for each hour if that is more.
LEAST_HITS = 100
HITS_PER_HOUR = 30
_COLUMNS = ("keyword", "track", "start_s", "duration_s", "score")


def hit_limit(duration_s: float) -> int:
    """Return how many hits of one keyword a search of so much speech keeps."""
    return max(LEAST_HITS, math.ceil(HITS_PER_HOUR * duration_s / 3600))


class Track(NamedTuple):
    """One channel of one recording, named as in NIST's files."""

    file: str
    channel: str


@dataclass(frozen=True, eq=False)
class HitList:
    """Detections as columns of equal length. A higher score is a better hit.

    ``keyword`` indexes ``kwids`` and ``track`` indexes ``tracks``. Times are in seconds of the
    recording. ``kwids`` also names the keywords that have no hit.
    """

    kwids: tuple[str, ...]
    tracks: tuple[Track, ...]
    keyword: np.ndarray
    track: np.ndarray
    start_s: np.ndarray
    duration_s: np.ndarray
    score: np.ndarray

    def __len__(self) -> int:
        return len(self.score)

    @property
    def end_s(self) -> np.ndarray:
        """The end of each hit."""
        return self.start_s + self.duration_s

    def take(self, rows: np.ndarray) -> "HitList":
        """Return the hits that an index array or a mask selects."""
        return replace(self, **{name: getattr(self, name)[rows] for name in _COLUMNS})

    def with_scores(self, score: np.ndarray) -> "HitList":
        """Return the same hits with one new score each."""
        return replace(self, score=score)

    def ranking(self) -> np.ndarray:
        """Return the rows by keyword, then best score first, then place."""
        return np.lexsort((self.duration_s, self.start_s, self.track, -self.score, self.keyword))

    def ranked(self) -> "HitList":
        """Return the hits in the order of ``ranking``."""
        return self.take(self.ranking())

    def rows_by_keyword(self) -> Iterator[np.ndarray]:
        """Yield the row numbers of each keyword in ``kwids``, in turn."""
        order = np.argsort(self.keyword, kind="stable")
        bounds = np.searchsorted(self.keyword[order], np.arange(len(self.kwids) + 1))
        for index in range(len(self.kwids)):
            yield order[bounds[index] : bounds[index + 1]]

    def renumbered(self, kwids: Sequence[str], tracks: Sequence[Track]) -> "HitList":
        """Return the same hits over other tables; a name that they lack becomes -1."""
        return replace(
            self,
            kwids=tuple(kwids),
            tracks=tuple(tracks),
            keyword=_positions(self.kwids, kwids)[self.keyword],
            track=_positions(self.tracks, tracks)[self.track],
        )

    def save(self, directory: Path) -> None:
        """Write ``hits.npz``."""
        np.savez(
            directory / "hits.npz",
            kwids=np.array(self.kwids, dtype=str),
            tracks=np.array(self.tracks, dtype=str).reshape(-1, 2),
            **{name: getattr(self, name) for name in _COLUMNS},
        )

    @classmethod
    def joined(cls, parts: Sequence["HitList"]) -> "HitList":
        """Put lists that have the same tables end to end."""
        columns = (np.concatenate([getattr(part, name) for part in parts]) for name in _COLUMNS)
        return cls(parts[0].kwids, parts[0].tracks, *columns)

    @classmethod
    def load(cls, directory: Path) -> "HitList":
        """Read the hits that a search, normalisation or fusion step stored."""
        return cls.read(HITS.open(directory).path)

    @classmethod
    def read(cls, directory: Path) -> "HitList":
        """Read what ``save`` wrote, without checking that the directory is finished."""
        arrays = read_arrays(directory / "hits.npz")
        tracks = tuple(Track(*pair) for pair in arrays["tracks"].tolist())
        return cls(tuple(arrays["kwids"].tolist()), tracks, *(arrays[n] for n in _COLUMNS))

    @classmethod
    def from_rows(
        cls, kwids: Sequence[str], rows: Sequence[tuple[str, Track, float, float, float]]
    ) -> "HitList":
        """Build a list from ``(kwid, track, start_s, duration_s, score)`` rows."""
        tracks = sorted({row[1] for row in rows})
        return cls(
            tuple(kwids),
            tuple(tracks),
            _positions([row[0] for row in rows], kwids),
            _positions([row[1] for row in rows], tracks),
            *(np.array([row[column] for row in rows], dtype=float) for column in (2, 3, 4)),
        )


class CutTails(NamedTuple):
    """For each keyword, the sum and the least of the scores that were cut off a long list."""

    total: np.ndarray
    least: np.ndarray

    def save(self, directory: Path) -> None:
        """Write ``cut_tails.npz``."""
        np.savez(directory / "cut_tails.npz", total=self.total, least=self.least)

    @classmethod
    def beside(cls, hits_dir: Path) -> "CutTails | None":
        """Read what ``save`` wrote, if the list was cut."""
        path = hits_dir / "cut_tails.npz"
        return cls(**read_arrays(path)) if path.is_file() else None


def _positions(names: Sequence[object], table: Sequence[object]) -> np.ndarray:
    position = {name: index for index, name in enumerate(table)}
    return np.array([position.get(name, -1) for name in names], dtype=np.int32)
