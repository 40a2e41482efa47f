"""An index job: from audio, through posteriors, to records, kept a piece at a time."""

import json
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from postkws.errors import InputError
from postkws.formats.audio.channel_groups import AUTO, channel_groups
from postkws.formats.audio.media import FIRST_TRACK_ONLY
from postkws.formats.audio.recording import Recording, open_recording
from postkws.index.checkpoint import Checkpoint, Outcome
from postkws.index.shards import method_of
from postkws.jobs.worker import Job
from postkws.model.folder import Model

# A piece is computed with these margins, which no front end looks past. The first two are whole
# numbers of the encoder's windows and of steps, so the pieces join as if computed at once.
_PIECE_S = 1200
_BEFORE_S = 30
_AFTER_S = 12


class Task(NamedTuple):
    """A file to index, with the key of its checkpoint, a guess at its length, and a choice."""

    path: str
    key: str
    rough_s: float
    channels: str


def index_files(
    job: Job, model_dir: str, pending_dir: str, tasks_file: str, num_cores: int = 0
) -> None:
    """Leave a finished checkpoint for each of this job's share of the tasks in a JSON file.

    Args:
        num_cores: of all jobs together. Each takes its share by its speech, and at least one.
    """
    all_tasks = [Task(**fields) for fields in json.loads(Path(tasks_file).read_bytes())]
    tasks = job.share(all_tasks, [task.rough_s for task in all_tasks])
    if not tasks:
        return
    own_s, total_s = (sum(task.rough_s for task in some) for some in (tasks, all_tasks))
    num_threads = max(1, round(num_cores * own_s / max(total_s, 1e-9)))
    progress = _Progress(job, own_s)
    indexer = _Indexer(Model(Path(model_dir)), progress, num_threads)
    for task in tasks:
        checkpoint = Checkpoint(Path(pending_dir), task.key)
        if checkpoint.outcome() is None:
            checkpoint.begin()
            checkpoint.finish(indexer.index_file(task, checkpoint))
        progress.earlier_files_s += task.rough_s


class _Progress:
    def __init__(self, job: Job, total_s: float) -> None:
        self._job, self._total_s = job, max(total_s, 1e-9)
        self._reported_at_s = time.monotonic()
        self.earlier_files_s = 0.0

    def report(self, position_s: float) -> None:
        if time.monotonic() - self._reported_at_s > 1:
            self._job.report(min(1.0, (self.earlier_files_s + position_s) / self._total_s))
            self._reported_at_s = time.monotonic()


class _Indexer:
    def __init__(self, model: Model, progress: _Progress, num_threads: int) -> None:
        self._front_end, self._method = model.front_end, method_of(model)
        self._progress, self._num_threads = progress, num_threads
        self._piece_steps = round(_PIECE_S / self._method.step_s)

    def index_file(self, task: Task, checkpoint: Checkpoint) -> Outcome:
        """Store the pieces that are still missing, for each group of channels in turn."""
        num_pieces, first_pieces, duration_s, notes = 0, [], 0.0, []
        try:
            groups = channel_groups(task.path, task.channels)
            for group in groups or [()]:
                with open_recording(task.path, is_file=True, group=group) as recording:
                    first_pieces.append(num_pieces)
                    num_pieces = self._store_pieces(recording, checkpoint, num_pieces)
                    duration_s = max(duration_s, recording.duration_s)  # now its notes are whole
                    notes += recording.notes
        except InputError as error:
            return Outcome(error=str(error))
        if task.channels == AUTO:  # which found no other speech on the other tracks
            notes = [note for note in notes if FIRST_TRACK_ONLY not in note]
        return Outcome(
            duration_s=duration_s,
            notes=list(dict.fromkeys(notes)),
            num_pieces=num_pieces,
            channel_groups=[list(group) for group in groups],
            first_pieces=first_pieces,
        )

    def _store_pieces(self, recording: Recording, checkpoint: Checkpoint, first: int) -> int:
        """Return the number after the last piece, which is the first one that is not full."""
        number, is_at_the_end = first, False
        while not is_at_the_end:
            if checkpoint.piece_steps(number) is None:
                checkpoint.save_piece(number, self._records(recording, number - first))
            is_at_the_end = checkpoint.piece_steps(number) != self._piece_steps
            number += 1
        return number

    def _records(self, recording: Recording, piece: int) -> np.ndarray:
        own_start_s = piece * _PIECE_S
        start_s, end_s = max(0, own_start_s - _BEFORE_S), own_start_s + _PIECE_S + _AFTER_S
        samples = recording.blocks(start_s, end_s, self._front_end.rate_hz)
        blocks = self._front_end.class_posteriors(samples, self._num_threads)
        records = self._method.encode(self._reported(blocks, start_s))
        first_step = round((own_start_s - start_s) / self._method.step_s)
        return records[first_step : first_step + self._piece_steps]

    def _reported(self, blocks: Iterable[np.ndarray], position_s: float) -> Iterator[np.ndarray]:
        for block in blocks:
            position_s += len(block) * self._front_end.frame_shift_s
            self._progress.report(position_s)
            yield block
