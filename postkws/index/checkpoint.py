"""The work done so far on one recording, which outlives a killed run."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np

from postkws.store import replacing, write_json
from postkws.upgrade.files import current_outcome

# If ``pending`` has this file, some pieces there are of a language that the index had before.
OUTDATED = "outdated"


@dataclass(frozen=True)
class Outcome:
    """How a recording ended: with an ``error``, or whole, with any ``notes`` for the user.

    ``pieces`` has the number of the first piece of each of its ``channel_groups``, and their count.
    """

    error: str = ""
    duration_s: float = 0.0
    notes: list[str] = field(default_factory=list)
    channel_groups: list[list[int]] = field(default_factory=list)
    pieces: list[list[int]] = field(default_factory=list)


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
            return Outcome(**current_outcome(json.loads(self._outcome_path.read_bytes())))
        except (
            FileNotFoundError,
            ValueError,
            TypeError,
            KeyError,
        ):  # a power cut may leave it empty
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

    def finished(self) -> Outcome | None:
        """Return the outcome, once the recording has failed or every piece can be read."""
        outcome = self.outcome()
        if outcome and all(
            self.piece_steps(number) is not None for number in self._piece_numbers()
        ):
            return outcome
        return None

    def records(self, stored_group: int) -> Iterator[np.ndarray]:
        """Yield the pieces of one group of channels of a finished recording."""
        first, count = (self.outcome() or Outcome()).pieces[stored_group]
        for number in range(first, first + count):
            yield np.load(self._piece_path(number))

    def delete(self) -> None:
        """Remove its files."""
        pieces = [self._piece_path(number) for number in self._piece_numbers()]
        for path in (self._outcome_path, self._begun_path, *pieces):
            path.unlink(missing_ok=True)

    def _piece_numbers(self) -> list[int]:
        pieces = (self.outcome() or Outcome()).pieces
        return [first + offset for first, count in pieces for offset in range(count)]

    def _piece_path(self, number: int) -> Path:
        return self._pending_dir / f"{self._key}.{number}.npy"
