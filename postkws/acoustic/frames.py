"""A stored matrix of frames for each utterance: a plain Kaldi archive with an index of times."""

import json
import os
import weakref
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from postkws.formats.kaldi.ark import read_matrix_rows, write_matrix
from postkws.formats.kaldi.datadir import Utterance
from postkws.formats.kaldi.objects import Matrix
from postkws.formats.text import write_lines
from postkws.hits import Track
from postkws.jobs.worker import Job, join_files
from postkws.machine import open_for_reading
from postkws.store import Kind


class Segment(NamedTuple):
    """An utterance, where it lies in its recording, and where its frames lie in the archive."""

    name: str
    file: str
    channel: str
    start_s: float
    end_s: float
    num_frames: int
    offset: int

    @property
    def track(self) -> Track:
        """The recording and channel that it lies in."""
        return Track(self.file, self.channel)


class Frames:
    """Read access to ``NAME.ark`` in a finished directory; segments are in order of name."""

    def __init__(self, directory: Path, kind: Kind) -> None:
        self.stored = kind.open(directory)
        self.frame_shift_s: float = self.stored.info["frame_shift_s"]
        self.num_columns: int = self.stored.info["num_columns"]
        self.segments = _read_index(directory / "segments.jsonl")
        self._descriptor = open_for_reading(directory / f"{kind.name}.ark")
        weakref.finalize(self, os.close, self._descriptor)

    @property
    def num_frames(self) -> int:
        """The frames of all segments together."""
        return sum(segment.num_frames for segment in self.segments)

    @property
    def duration_s(self) -> float:
        """The length of all segments together."""
        return self.num_frames * self.frame_shift_s

    def read(
        self, segment: Segment, start_frame: int = 0, end_frame: int | None = None
    ) -> np.ndarray:
        """Return frames by columns as float32, from ``start_frame`` to before ``end_frame``."""
        rows = range(segment.num_frames)[max(0, start_frame) : end_frame]
        return read_matrix_rows(self._descriptor, segment.offset, rows, self.num_columns)


def write_part(job: Job, matrices: Iterable[tuple[Utterance | Segment, Matrix]]) -> None:
    """Write one job's matrices, for ``join_parts`` to collect."""
    segments = []
    with job.file("ark").open("wb") as stream:
        for place, matrix in matrices:
            offset, num_frames = write_matrix(stream, place.name, matrix)
            times_s = place.start_s, place.end_s or 0.0
            segments.append(Segment(place.name, *place.track, *times_s, num_frames, offset))
    _write_index(job.file("jsonl"), segments)


def join_parts(jobs: Sequence[Job], kind: Kind, work_dir: Path, out_dir: Path) -> list[Segment]:
    """Join the jobs' parts into ``NAME.ark``, ``NAME.scp`` and ``segments.jsonl``."""
    archive = work_dir / f"{kind.name}.ark"
    segments = sorted(
        segment._replace(offset=segment.offset + base)
        for job, base in zip(jobs, join_files(jobs, "ark", archive), strict=True)
        for segment in _read_index(job.file("jsonl"))
    )
    _write_index(work_dir / "segments.jsonl", segments)
    lines = (f"{s.name} {out_dir / archive.name}:{s.offset}" for s in segments)
    write_lines(work_dir / f"{kind.name}.scp", lines)
    return segments


def _write_index(path: Path, segments: Iterable[Segment]) -> None:
    write_lines(path, (json.dumps(segment, ensure_ascii=False) for segment in segments))


def _read_index(path: Path) -> list[Segment]:
    return [Segment(*json.loads(line)) for line in path.read_bytes().splitlines()]


def read_in_context(
    frames: Frames, segment: Segment, start: int, stop: int, context_frames: tuple[int, int]
) -> tuple[np.ndarray, slice]:
    """Return frames ``start`` to ``stop`` with their context, and where they lie within it."""
    lead = min(start, context_frames[0])
    block = frames.read(segment, start - lead, stop + context_frames[1])
    return block, slice(lead, lead + stop - start)
