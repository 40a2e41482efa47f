"""What an index keeps of its recordings' transcripts."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from postkws.corpus.turns import Turn
from postkws.store import Kind, Output

WRITTEN = Kind("written", version=1, stage="'postkws index'")
# Not "transcripts", as a user may have a folder of that name where the index is.
FOLDER = "aligned_turns"
_FILE = "turns.json"


class AlignedTurn(NamedTuple):
    """A turn with the channel that it is on.

    Attributes:
        words: normalised.
        times_s: the start and the end of each.
        covered_s: the stretches of which it tells all that is said.
    """

    turn: Turn
    channel: str
    words: list[str]
    times_s: list[list[float]]
    covered_s: list[list[float]]


class WrittenRecording(NamedTuple):
    """The paths of a recording and of its transcript, and that one's turns."""

    audio: str
    source: str
    turns: list[AlignedTurn]


@dataclass
class Written:
    """The transcripts of an index.

    Attributes:
        recordings: by the fingerprint of their audio, so that none is laid over other contents.
        tiers_of: for each folder whose transcripts are read, the tiers that were asked for.
        is_damaged: whether the stored turns were lost.
    """

    index: Path
    recordings: dict[str, WrittenRecording] = field(default_factory=dict)
    tiers_of: dict[str, list[str]] = field(default_factory=dict)
    is_damaged: bool = False

    @classmethod
    def load(cls, index: Path) -> "Written":
        """Read an index's; it may have none."""
        directory = index / FOLDER
        if not WRITTEN.marker(directory).exists():
            return cls(index)
        tiers_of = WRITTEN.stated_options(directory).get("tiers", {})
        stored = WRITTEN.open_if_whole(directory)
        if stored is None or not stored.is_intact():
            return cls(index, tiers_of=tiers_of, is_damaged=True)
        recordings = {
            key: WrittenRecording(
                audio, source, [AlignedTurn(Turn(*t), *rest) for t, *rest in turns]
            )
            for key, (audio, source, turns) in json.loads((directory / _FILE).read_bytes()).items()
        }
        return cls(index, recordings, tiers_of)

    def save(self) -> None:
        """Replace what is stored."""
        output = Output(self.index / FOLDER, WRITTEN, {"tiers": self.tiers_of}, [])
        with output.writing() as work_dir:
            (work_dir / _FILE).write_text(json.dumps(self.recordings), encoding="ascii")

    def texts(self) -> tuple[str, ...]:
        """Return all that is written, in an order that does not depend on how it was added."""
        recordings = (self.recordings[key] for key in sorted(self.recordings))
        return tuple(one.turn.text for recording in recordings for one in recording.turns)
