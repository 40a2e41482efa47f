"""What an index asks of its kind of model: how to store speech, and how to search it."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np


class Recorded(NamedTuple):
    """A recording's name within a shard, and its blocks of records."""

    key: str
    blocks: Iterable[np.ndarray]


class Segments(Protocol):
    """Speech that its method can search, with the length of each segment in steps."""

    num_steps: np.ndarray

    def read_frames(self, stretches: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the posteriors of STRETCH records end to end, and the row at which each starts."""


class StoredSpeech(Segments, Protocol):
    """An open shard, whose segments are recordings.

    Attributes:
        keys: of the recordings.
        is_outdated: whether it was written for a language that the model had before.
    """

    keys: list[str]
    is_outdated: bool

    def current_records(self, segment: int) -> Iterator[np.ndarray]:
        """Yield a recording's records as today's model would write them."""


class IndexMethod(Protocol):
    """A record stands for one step of ``step_s``, which is ``frames_per_step`` frames."""

    step_s: float
    frames_per_step: int
    frame_shift_s: float

    def encode(self, class_posteriors: Iterable[np.ndarray]) -> np.ndarray:
        """Return a record for each step of some consecutive blocks from the front end."""

    def renewed(self, records: np.ndarray) -> np.ndarray:
        """Return records that were made for an earlier language, as they would be made now."""

    def sounds_at(self, records: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """Return a number for the likeliest sound at each of some steps, and 0 for silence."""

    def write_shard(self, directory: Path, recordings: Iterable[Recorded]) -> None:
        """Store recordings."""

    def open_shard(self, directory: Path) -> StoredSpeech:
        """Open what any release has stored."""

    def is_whole(self, directory: Path, reads_all: bool) -> bool:
        """Check a shard. Without ``reads_all``, a search must itself check what it reads."""

    def likely_places(
        self, speech: Any, queries: Sequence[Any], min_probability: float, scanned_share: float
    ) -> np.ndarray:
        """Return CANDIDATE records, with a query's number as keyword and a probability as score."""

    def warm_up(self, speech: Any, scanned_share: float) -> None:
        """Load or compile the search's kernels."""

    def query_as_json(self, query: Any) -> Any:
        """Return a query as a job on another machine can be given it."""

    def query_from_json(self, record: Any) -> Any:
        """Return the query that was written so."""
