"""Hits with the measurements from which their probability is judged."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from postkws.combine.fuse import best_overlapping, pool
from postkws.hits import HITS, HitList
from postkws.store import read_arrays

LATTICE = "lattice"
_LOWEST_POSTERIOR = 1e-9


@dataclass(frozen=True, eq=False)
class Evidence:
    """``table`` has a row for each hit and a column for each name."""

    hits: HitList
    names: tuple[str, ...]
    table: np.ndarray

    def take(self, rows: np.ndarray) -> "Evidence":
        """Return the hits that an index array or a mask selects."""
        return Evidence(self.hits.take(rows), self.names, self.table[rows])

    def ranked(self) -> "Evidence":
        """Return the hits by keyword, then best first."""
        return self.take(self.hits.ranking())

    def columns(self, names: Sequence[str]) -> np.ndarray:
        """Return hits by ``names``; raise ValueError for a name that is not there."""
        return self.table[:, [self.names.index(name) for name in names]]

    def with_lattice(self, lattice_hits: HitList, name: str = LATTICE) -> "Evidence":
        """Add the log of the best score, from 0 to 1, of the other hits that overlap each hit."""
        column = np.log(best_overlapping(self.hits, lattice_hits).clip(min=_LOWEST_POSTERIOR))
        return Evidence(self.hits, (*self.names, name), np.column_stack([self.table, column]))

    def save(self, directory: Path) -> None:
        """Write ``hits.npz``, and ``evidence.npz`` in float32."""
        self.hits.save(directory)
        np.savez(directory / "evidence.npz", names=self.names, table=self.table.astype(np.float32))

    @classmethod
    def read(cls, directory: Path) -> "Evidence":
        """Read what ``save`` wrote, without checking that the directory is finished."""
        arrays = read_arrays(directory / "evidence.npz")
        return cls(HitList.read(directory), tuple(arrays["names"].tolist()), arrays["table"])

    @classmethod
    def load(
        cls, hits_dir: Path, lattice_dir: Path | None = None, extra_dirs: Sequence[Path] = ()
    ) -> "Evidence":
        """Read the word-odds search's output, with the lattice system's raw hits if given.

        The raw hits of further systems become columns that have their directories' names.
        """
        evidence = cls.read(HITS.open(hits_dir).path)
        if lattice_dir:
            evidence = evidence.with_lattice(HitList.load(lattice_dir))
        for directory in extra_dirs:
            evidence = evidence.with_lattice(HitList.load(directory), directory.name)
        return evidence

    @classmethod
    def join(cls, parts: Sequence["Evidence"]) -> "Evidence":
        """Put parts that have the same names end to end."""
        hits, _ = pool([part.hits for part in parts])
        return cls(hits, parts[0].names, np.concatenate([part.table for part in parts]))
