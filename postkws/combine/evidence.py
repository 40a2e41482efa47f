"""Hits with the measurements from which their probability is judged."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from postkws.combine.derived import LATTICE, REPEAT_EVIDENCE, repeats, select_columns
from postkws.combine.fuse import best_overlapping, pool
from postkws.hits import HITS, HitList
from postkws.search.transcript import CONTEXT_EVIDENCE, Transcript
from postkws.store import read_arrays

UNHEARD = "is_unheard"
CTC_EVIDENCE = "shortfall"
_LOWEST_POSTERIOR = 1e-9
_LOWEST_LOG_ODDS = -7.0


@dataclass(frozen=True, eq=False)
class Evidence:
    """``table`` has a row for each hit and a column for each name."""

    hits: HitList
    names: tuple[str, ...]
    table: np.ndarray

    @property
    def is_of_ctc(self) -> bool:
        """Whether it is from the search of a CTC model's spikes."""
        return CTC_EVIDENCE in self.names

    def take(self, rows: np.ndarray) -> "Evidence":
        """Return the hits that an index array or a mask selects."""
        return Evidence(self.hits.take(rows), self.names, self.table[rows])

    def ranked(self) -> "Evidence":
        """Return the hits by keyword, then best first."""
        return self.take(self.hits.ranking())

    def columns(self, names: Sequence[str]) -> np.ndarray:
        """Return hits by ``names``; raise ValueError for one that cannot be had."""
        return select_columns(self.names, self.table, names)

    def with_lattice(self, lattice_hits: HitList, name: str = LATTICE) -> "Evidence":
        """Add the log of the best score, from 0 to 1, of the other hits that overlap each hit."""
        column = np.log(best_overlapping(self.hits, lattice_hits).clip(min=_LOWEST_POSTERIOR))
        return Evidence(self.hits, (*self.names, name), np.column_stack([self.table, column]))

    def with_transcript(self, found: HitList, transcript: Transcript) -> "Evidence":
        """Add a transcript's hits as evidence, and as hits of their own where we have none.

        Those have the least odds of any, and otherwise the median evidence.
        """
        places = self.hits.with_scores(np.ones(len(self.hits)))
        unheard = found.take(best_overlapping(found, places) == 0)
        typical = np.median(self.table, axis=0) if len(self.table) else np.zeros(len(self.names))
        typical[self.names.index("odds")] = _LOWEST_LOG_ODDS
        added = unheard.with_scores(np.full(len(unheard), _LOWEST_LOG_ODDS))
        joined = Evidence.join(
            [self, Evidence(added, self.names, np.tile(typical, (len(added), 1)))]
        )
        joined = joined.with_lattice(found)
        is_unheard = np.arange(len(joined.hits)) >= len(self.hits)
        columns = joined.table, is_unheard, transcript.context(joined.hits)
        return Evidence(
            joined.hits, (*joined.names, UNHEARD, *CONTEXT_EVIDENCE), np.column_stack(columns)
        )

    def _with_repeats(self) -> "Evidence":
        beliefs = self.columns(["word_posterior", "lattice_posterior"]).mean(axis=1)
        table = np.hstack([self.table, repeats(self.hits, beliefs)])
        return Evidence(self.hits, (*self.names, *REPEAT_EVIDENCE), table)

    def _with_readings(self) -> "Evidence":
        """Fill in what the first release did not store: it searched one reading, with no error."""
        if "exact_odds" in self.names or self.is_of_ctc:
            return self
        names = *self.names, "exact_odds", "guess_weight", "is_guessed", "is_tolerant"
        columns = self.table, self.columns(["odds"]), np.zeros((len(self.table), 3))
        return Evidence(self.hits, names, np.hstack(columns))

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
        evidence = cls.read(HITS.open(hits_dir).path)._with_readings()
        if lattice_dir:
            found, transcript = HitList.load(lattice_dir), Transcript.beside(lattice_dir)
            if transcript:
                evidence = evidence.with_transcript(found, transcript)._with_repeats()
            else:
                evidence = evidence.with_lattice(found)._with_repeats()
        for directory in extra_dirs:
            evidence = evidence.with_lattice(HitList.load(directory), directory.name)
        return evidence

    @classmethod
    def join(cls, parts: Sequence["Evidence"]) -> "Evidence":
        """Put parts that have the same names end to end."""
        hits, _ = pool([part.hits for part in parts])
        return cls(hits, parts[0].names, np.concatenate([part.table for part in parts]))
