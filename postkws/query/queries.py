"""Queries: each way to say a keyword, as a sequence of frames drawn from a few vectors."""

import logging
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from postkws.acoustic.unit_stats import UnitStats
from postkws.errors import some
from postkws.lexicon.keywords import PronouncedKeyword, unit_strings
from postkws.lexicon.lang import SILENCE
from postkws.methods import find_method, fitting, is_users
from postkws.store import Kind, read_arrays

log = logging.getLogger(__name__)

QUERIES = Kind("queries", version=1, stage="3")
QUERY_KINDS = ("bin", "avg", "bindur", "ex", "cd")
MAX_QUERY_FRAMES = 1500


class Query(NamedTuple):
    """One reading of a keyword: rows of the vector table, and the frames that each lasts."""

    keyword: int
    rows: np.ndarray
    durations: np.ndarray

    @property
    def frames(self) -> np.ndarray:
        """The row of the vector table at each frame."""
        return np.repeat(self.rows, self.durations)


@dataclass(frozen=True, eq=False)
class QuerySet:
    """``vectors`` holds the query frames that exist, each over the units of the posteriors."""

    kwids: tuple[str, ...]
    vectors: np.ndarray
    queries: Sequence[Query]
    distance: str = "logcos"

    def save(self, directory: Path) -> None:
        """Write ``queries.npz``."""
        empty = [np.empty(0, np.int32)]
        np.savez(
            directory / "queries.npz",
            kwids=np.array(self.kwids, dtype=str),
            distance=self.distance,
            vectors=self.vectors,
            keyword=np.array([query.keyword for query in self.queries], np.int32),
            bounds=np.cumsum([0, *(len(query.rows) for query in self.queries)]),
            rows=np.concatenate(empty + [query.rows for query in self.queries]),
            durations=np.concatenate(empty + [query.durations for query in self.queries]),
        )

    @classmethod
    def load(cls, directory: Path) -> "QuerySet":
        """Read a finished directory, or raise InputError."""
        QUERIES.open(directory)
        arrays = read_arrays(directory / "queries.npz")
        rows, durations = (
            np.split(arrays[name], arrays["bounds"][1:])[:-1] for name in ("rows", "durations")
        )
        queries = list(map(Query, arrays["keyword"].tolist(), rows, durations))
        return cls(
            tuple(arrays["kwids"].tolist()), arrays["vectors"], queries, str(arrays["distance"])
        )


@dataclass(frozen=True)
class QueryOptions:
    """How keywords become queries.

    Attributes:
        kind: ``bin`` repeats one-hot vectors for ``unit_duration_s``; ``avg`` repeats each unit's
            average posterior for its average duration (Sarı et al. 2015, section 2.3).
            ``bindur`` has one-hot vectors and average durations. ``ex`` and ``cd`` start as
            ``avg``; see ``postkws.query.templates``. A user's ``FUNCTION@FILE`` starts so too.
        optional_silence: also search a phrase with a pause between its words.
        max_readings: of one keyword; those with fewest pauses are kept.
    """

    kind: str = "bin"
    unit_duration_s: float = 0.07
    optional_silence: bool = True
    max_readings: int = 64
    seed: int = 0


def build_queries(
    keywords: Sequence[PronouncedKeyword],
    units: Sequence[str],
    stats: UnitStats,
    frame_shift_s: float,
    options: QueryOptions,
) -> tuple[QuerySet, dict[str, str]]:
    """Return the queries, and the reason for each keyword that has none."""
    vectors = np.eye(len(units)) if options.kind.startswith("bin") else stats.average_posterior
    if options.kind == "bin":
        frames = np.full(len(units), options.unit_duration_s / frame_shift_s)
    else:
        frames = stats.average_frames.copy()
        # Silence averages the long gaps between sentences; a pause in a phrase is short.
        frames[units.index(SILENCE)] = np.median(frames)
    if is_users(options.kind):
        vectors, frames = _users_model(options.kind, units, stats.average_posterior, frames)
    durations = frames.round().clip(min=1).astype(np.int32)
    number = {unit: index for index, unit in enumerate(units)}
    queries, reasons, trimmed = [], {}, []
    for index, keyword in enumerate(keywords):
        readings = list(
            islice(unit_strings(keyword, options.optional_silence), options.max_readings + 1)
        )
        if len(readings) > options.max_readings:
            trimmed.append(keyword.kwid)
        reason, found = keyword.skipped_because, []
        for reading in dict.fromkeys(readings[: options.max_readings]):
            rows = np.array([number.get(unit, -1) for unit in reading], np.int32)
            if (rows < 0).any():
                reason = f"the posteriors have no phone '{reading[rows.argmin()]}'"
            elif durations[rows].sum() > MAX_QUERY_FRAMES:
                reason = f"it is over the limit of {MAX_QUERY_FRAMES} frames"
            else:
                found.append(Query(index, rows, durations[rows]))
        queries += found
        if not found:
            reasons[keyword.kwid] = reason
    if trimmed:
        log.warning(
            "only the first %d readings are searched of %s", options.max_readings, some(trimmed)
        )
    kwids = tuple(keyword.kwid for keyword in keywords)
    return QuerySet(kwids, vectors.astype(np.float32), queries), reasons


def _users_model(
    method: str, units: Sequence[str], averages: np.ndarray, frames: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    function = find_method(method, {})
    vectors, durations = function(list(units), averages.copy(), frames.copy())
    return fitting(vectors, averages.shape, function), fitting(durations, frames.shape, function)


def shared_length(first: Sequence[int], second: Sequence[int]) -> int:
    """Return how many units two strings start with in common."""
    return sum(takewhile(bool, map(operator.eq, first, second)))
