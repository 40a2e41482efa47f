"""The jobs of `postkws index`. Each piece of a recording is kept as soon as it has been heard."""

import itertools
import json
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from postkws.acoustic.features import FRAME_SHIFT_S
from postkws.acoustic.interface import AcousticModel
from postkws.errors import InputError
from postkws.formats.audio import Recording, open_recording
from postkws.jobs.worker import Job
from postkws.search.compact.records import encode
from postkws.search.word_odds.language import OddsModel
from postkws.store import replacing, write_json
from postkws.tool.model_folder import front_end_of

# A piece is heard with these margins, which no front end looks past. The first two are whole
# numbers of the encoder's windows and of steps, so the pieces join as if heard at once.
_PIECE_S, _BEFORE_S, _AFTER_S = 1200, 30, 12


class Heard:
    """What has been heard of one recording so far, in the index's ``pending`` folder."""

    def __init__(self, pending: Path, key: str) -> None:
        self._pending, self._key = pending, key
        self.begun, self._outcome = pending / f"{key}.begun", pending / f"{key}.json"

    def piece(self, number: int) -> Path:
        """Name the file of one piece's records."""
        return self._pending / f"{self._key}.{number}.npy"

    def outcome(self) -> dict[str, Any] | None:
        """Return its ``error``, or its ``duration_s``, ``notes`` and ``num_pieces``; or None."""
        try:
            return json.loads(self._outcome.read_bytes())
        except (FileNotFoundError, ValueError):  # a power cut may leave it empty
            return None

    def finish(self, **outcome: Any) -> None:
        """Store the ``outcome``."""
        with replacing(self._outcome) as path:
            write_json(path, outcome)
        self.begun.unlink(missing_ok=True)

    def is_whole(self, number: int) -> bool:
        """Tell whether a piece has been stored."""
        try:
            np.load(self.piece(number), mmap_mode="r")
        except (OSError, ValueError, EOFError):
            return False
        return True

    def records(self) -> Iterator[np.ndarray]:
        """Yield the pieces of a recording that was heard to its end."""
        return (np.load(self.piece(n)) for n in range((self.outcome() or {})["num_pieces"]))

    def forget(self) -> None:
        """Remove its files."""
        count = (self.outcome() or {}).get("num_pieces", 0)
        for path in (self._outcome, self.begun, *map(self.piece, range(count))):
            path.unlink(missing_ok=True)


def hear(job: Job, model_dir: str, pending_dir: str, listing: str) -> None:
    """Hear a share of the files in a listing of (path, key, rough seconds) rows."""
    rows = json.loads(Path(listing).read_bytes())
    share = job.share(rows, [row[2] for row in rows])
    if not share:
        return
    front_end, model = front_end_of(Path(model_dir)), OddsModel(Path(model_dir), Path(model_dir))
    total_s, done_s, reported_s = sum(row[2] for row in share) + 1e-9, 0.0, time.monotonic()

    def report(heard_s: float) -> None:
        nonlocal reported_s
        if time.monotonic() - reported_s > 1:
            job.report(min(1.0, (done_s + heard_s) / total_s))
            reported_s = time.monotonic()

    for path, key, rough_s in share:
        if (heard := Heard(Path(pending_dir), key)).outcome() is None:
            heard.begun.touch()
            try:
                with open_recording(path, is_file=True) as recording:
                    count = _hear_pieces(recording, heard, front_end, model, report)
                    duration_s = recording.duration_s
                    heard.finish(duration_s=duration_s, notes=recording.notes, num_pieces=count)
            except InputError as error:
                heard.finish(error=str(error))
        done_s += rough_s


def _hear_pieces(
    recording: Recording,
    heard: Heard,
    front_end: AcousticModel,
    model: OddsModel,
    report: Callable[[float], None],
) -> int:
    """Store the pieces that are still missing, and return how many there are in all."""
    step_s = model.frames_per_step * FRAME_SHIFT_S
    own_steps = round(_PIECE_S / step_s)
    for number in itertools.count():
        if not heard.is_whole(number):
            start_s = max(0, number * _PIECE_S - _BEFORE_S)
            samples = recording.blocks(
                start_s, (number + 1) * _PIECE_S + _AFTER_S, front_end.rate_hz
            )
            blocks, heard_s = [np.empty((0, len(model.units)), np.float32)], float(start_s)
            for block in front_end.posteriors(samples):
                blocks.append(block)
                report(heard_s := heard_s + len(block) * FRAME_SHIFT_S)
            first = round((number * _PIECE_S - start_s) / step_s)
            with replacing(heard.piece(number)) as path, path.open("wb") as stream:
                np.save(stream, encode(np.concatenate(blocks), model)[first : first + own_steps])
        if len(np.load(heard.piece(number), mmap_mode="r")) < own_steps:
            break
    return number + 1
