"""The work done so far on one recording, which outlives a killed run."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np

from postkws.store import replacing, write_json


@dataclass(frozen=True)
class Outcome:
    """How a recording ended: with an ``error``, or whole, with any ``notes`` for the user.

    The pieces of its ``channel_groups`` follow one another, and ``first_pieces`` begins each.
    """

    error: str = ""
    duration_s: float = 0.0
    notes: list[str] = field(default_factory=list)
    num_pieces: int = 0
    channel_groups: list[list[int]] = field(default_factory=list)
    first_pieces: list[int] = field(default_factory=lambda: [0])


class Checkpoint:
    """A recording's pieces of records, and then its outcome, in the index's ``pending`` folder."""

    def __init__(self, pending_dir: Path, key: str) -> None:
        self._pending_dir, self._key = pending_dir, key
        self._begun_path = pending_dir / f"{key}.begun"
        self._outcome_path = pending_dir / f"{key}.json"

    @property
    def is_unfinished(self) -> bool:
        """Whether a job has begun the recording, and has not reached its end."""
        return self._begun_path.exists()

    def begin(self) -> None:
        """Note that a job is at work on it."""
        self._begun_path.touch()

    def finish(self, outcome: Outcome) -> None:
        """Store the outcome."""
        with replacing(self._outcome_path) as path:
            write_json(path, asdict(outcome))
        self._begun_path.unlink(missing_ok=True)

    def outcome(self) -> Outcome | None:
        """Return what ``finish`` stored, if anything."""
        try:
            return Outcome(**json.loads(self._outcome_path.read_bytes()))
        except (FileNotFoundError, ValueError, TypeError):  # a power cut may leave it empty
            return None

    def save_piece(self, number: int, records: np.ndarray) -> None:
        """Store one piece, whole or not at all."""
        with replacing(self._piece_path(number)) as path, path.open("wb") as stream:
            np.save(stream, records)

    def piece_steps(self, number: int) -> int | None:
        """Return the length of a piece, or None if it has not been stored."""
        try:
            return len(np.load(self._piece_path(number), mmap_mode="r"))
        except (OSError, ValueError, EOFError):
            return None

    def has_all_pieces(self) -> bool:
        """Tell whether every piece of a finished recording can be read."""
        return all(self.piece_steps(number) is not None for number in self._piece_numbers())

    def records(self, stored_group: int) -> Iterator[np.ndarray]:
        """Yield the pieces of one group of channels of a finished recording."""
        outcome = self.outcome() or Outcome()
        bounds = [*outcome.first_pieces, outcome.num_pieces]
        for number in range(bounds[stored_group], bounds[stored_group + 1]):
            yield np.load(self._piece_path(number))

    def delete(self) -> None:
        """Remove its files."""
        pieces = [self._piece_path(number) for number in self._piece_numbers()]
        for path in (self._outcome_path, self._begun_path, *pieces):
            path.unlink(missing_ok=True)

    def _piece_numbers(self) -> range:
        outcome = self.outcome()
        return range(outcome.num_pieces if outcome else 0)

    def _piece_path(self, number: int) -> Path:
        return self._pending_dir / f"{self._key}.{number}.npy"
