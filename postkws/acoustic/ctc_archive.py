"""A CTC model's spikes, kept beside the recipe's posteriors, in which the blanks are filled.

The file has a record of ``ctc_records`` for each frame, in the order of the posteriors' archive.
"""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from postkws.acoustic.ctc_records import encode
from postkws.acoustic.recogniser.labels import BLANK, DELIMITER
from postkws.jobs.worker import Job, join_files

RECORDS_FILE = "ctc.u8"
INFO_KEY = "ctc"
_PART = "ctc"


class UnitLabels(NamedTuple):
    """How the recipe's units are written in a model's labels. A unit that it lacks has none."""

    of_unit: Sequence[Sequence[int]]
    num_labels: int
    has_delimiter: bool

    @classmethod
    def one_each(cls, num_units: int, silence: int, has_delimiter: bool) -> "UnitLabels":
        """Return those of imported posteriors, whose silence may be the delimiter."""
        of_unit = [[DELIMITER + 1 + unit] for unit in range(num_units)]
        of_unit[silence] = [DELIMITER] * has_delimiter
        return cls(of_unit, DELIMITER + 1 + num_units, has_delimiter)

    def to_labels(self, spikes: np.ndarray) -> np.ndarray:
        """Turn frames by units, whose rows lack the blank's share, into frames by labels."""
        frames = np.zeros((len(spikes), self.num_labels), np.float32)
        for unit, labels in enumerate(self.of_unit):
            if labels:
                frames[:, labels[0]] = spikes[:, unit]
        frames[:, BLANK] = (1 - frames.sum(axis=1)).clip(min=0)
        return frames

    def to_units(self, frames: np.ndarray) -> np.ndarray:
        """Go the other way. Units that start with the same label share it."""
        firsts = np.array([labels[0] if labels else BLANK for labels in self.of_unit])
        shares = (firsts != BLANK) / np.bincount(firsts)[firsts]
        return frames[:, firsts] * shares.astype(np.float32)


class RecordWriter:
    """One job's part of the file."""

    def __init__(self, job: Job, labels: UnitLabels, frame_shift_s: float) -> None:
        self._path, self._form = job.file(_PART), (frame_shift_s, labels.has_delimiter)
        self._path.write_bytes(b"")

    def add(self, blocks: Iterable[np.ndarray]) -> None:
        """Append an utterance, given as blocks of frames by labels."""
        with self._path.open("ab") as stream:
            stream.write(encode(blocks, *self._form).tobytes())


def join_records(jobs: Sequence[Job], work_dir: Path) -> None:
    """Join the jobs' parts."""
    join_files(jobs, _PART, work_dir / RECORDS_FILE)
