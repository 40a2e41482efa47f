"""An index job: from audio, through posteriors, to records, kept a piece at a time."""

import json
import math
import time
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from postkws.errors import InputError
from postkws.formats.audio.channel_groups import AUTO, plan_hearing
from postkws.formats.audio.envelopes import muting
from postkws.formats.audio.media import FIRST_TRACK_ONLY
from postkws.formats.audio.recording import Recording, open_recording
from postkws.index.checkpoint import Checkpoint, Outcome
from postkws.index.shards import method_of
from postkws.jobs.worker import Job
from postkws.machine import allotted_cores
from postkws.model.folder import Model

# A whole number of steps, for every model.
PIECE_S = 600
# The pieces of each group of channels are numbered from a multiple of this.
_PIECES_OF_A_GROUP = 100_000


class Task(NamedTuple):
    """A file to index, or some pieces of one.

    Attributes:
        key: of its checkpoint.
        rough_s: a guess at the length of these pieces.
        channels: the choice by which its channels are grouped.
        stop_piece: None for the task that goes on to the file's end, and gives its outcome.
    """

    path: str
    key: str
    rough_s: float
    channels: str
    first_piece: int = 0
    stop_piece: int | None = None

    def in_pieces(self) -> list["Task"]:
        """Cut a whole file's task, so that several jobs can share it."""
        last = max(0, math.ceil(self.rough_s / PIECE_S) - 1)
        whole = [
            self._replace(rough_s=PIECE_S, first_piece=n, stop_piece=n + 1) for n in range(last)
        ]
        return [*whole, self._replace(rough_s=self.rough_s - last * PIECE_S, first_piece=last)]


def _joined(tasks: Sequence[Task]) -> Iterator[Task]:
    """One job's pieces of a file follow one another, and are decoded in one pass."""
    for _, own in groupby(tasks, lambda task: task.key):
        pieces = list(own)
        rough_s = sum(piece.rough_s for piece in pieces)
        yield pieces[0]._replace(rough_s=rough_s, stop_piece=pieces[-1].stop_piece)


def index_files(
    job: Job,
    model_dir: str,
    pending_dir: str,
    tasks_file: str,
    num_cores: int = 0,
    device: str = "cpu",
) -> None:
    """Leave a finished checkpoint for each of this job's share of the tasks in a JSON file.

    Args:
        num_cores: of all jobs together. Each takes its share by its speech, and at least one.
            With 0, each takes those that a scheduler gave it.
    """
    all_tasks = [Task(**fields) for fields in json.loads(Path(tasks_file).read_bytes())]
    tasks = list(_joined(job.share(all_tasks, [task.rough_s for task in all_tasks])))
    if not tasks:
        return
    own_s, total_s = (sum(task.rough_s for task in some) for some in (tasks, all_tasks))
    num_threads = max(1, round(num_cores * own_s / max(total_s, 1e-9)))
    if not num_cores and device == "cpu":
        num_threads = allotted_cores() or 1
    progress = _Progress(job, own_s)
    model = Model(Path(model_dir), is_checked=False)
    model.front_end.device = device
    indexer = _Indexer(model, progress, num_threads)
    for task in tasks:
        checkpoint = Checkpoint(Path(pending_dir), task.key)
        if checkpoint.finished() is None:
            checkpoint.begin()
            if outcome := indexer.index_file(task, checkpoint):
                checkpoint.finish(outcome)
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


class _Source(NamedTuple):
    """A group of channels, where it only repeats another, and the second at which a task starts."""

    recording: Recording
    muted: np.ndarray | None
    first_s: float


class _Indexer:
    def __init__(self, model: Model, progress: _Progress, num_threads: int) -> None:
        self._front_end, self._method = model.front_end, method_of(model)
        self._progress, self._num_threads = progress, num_threads
        self._front_end.load()  # or its failure would count as that of each file
        self._piece_steps = round(PIECE_S / self._method.step_s)

    def index_file(self, task: Task, checkpoint: Checkpoint) -> Outcome | None:
        """Store the pieces that are still missing, for each group of channels in turn."""
        pieces, duration_s, notes = [], 0.0, []
        try:
            hearing = plan_hearing(task.path, task.channels)
            for number, group in enumerate(hearing.groups or [()]):
                first = (number + 1) * _PIECES_OF_A_GROUP
                with open_recording(task.path, is_file=True, group=group) as recording:
                    source = _Source(
                        recording, hearing.muted.get(group), task.first_piece * PIECE_S
                    )
                    count = self._store_pieces(source, task, checkpoint, first)
                    if task.stop_piece is None:
                        duration_s = max(duration_s, recording.duration_s)
                        notes += recording.notes  # they are whole once its duration is known
                        pieces.append([first, min(count, int(recording.duration_s / PIECE_S) + 1)])
        except InputError as error:
            return Outcome(error=str(error))
        if task.stop_piece is not None:
            return None
        if task.channels == AUTO:  # which found no other speech on the other tracks
            notes = [note for note in notes if FIRST_TRACK_ONLY not in note]
        groups = [list(group) for group in hearing.groups]
        return Outcome("", duration_s, list(dict.fromkeys(notes)), groups, pieces)

    def _store_pieces(self, source: _Source, task: Task, checkpoint: Checkpoint, first: int) -> int:
        """Return the count of pieces up to the last, which is the first that is not full."""
        piece, is_at_the_end = task.first_piece, False
        while piece != task.stop_piece and not (is_at_the_end and task.stop_piece is None):
            if checkpoint.piece_steps(first + piece) is None:
                checkpoint.save_piece(first + piece, self._records(source, piece))
            is_at_the_end = checkpoint.piece_steps(first + piece) != self._piece_steps
            piece += 1
        return piece

    def _records(self, source: _Source, piece: int) -> np.ndarray:
        own_start_s, rate_hz = piece * PIECE_S, self._front_end.rate_hz
        before_s, after_s = self._front_end.context_s
        start_s, end_s = max(0, own_start_s - before_s), own_start_s + PIECE_S + after_s
        samples = source.recording.blocks(start_s, end_s, rate_hz)
        if source.muted is not None:
            samples = muting(samples, source.muted, start_s, rate_hz)
        blocks = self._front_end.class_posteriors(samples, self._num_threads)
        records = self._method.encode(self._reported(blocks, start_s - source.first_s))
        first_step = round((own_start_s - start_s) / self._method.step_s)
        return records[first_step : first_step + self._piece_steps]

    def _reported(self, blocks: Iterable[np.ndarray], position_s: float) -> Iterator[np.ndarray]:
        for block in blocks:
            position_s += len(block) * self._front_end.frame_shift_s
            self._progress.report(max(0.0, position_s))
            yield block
