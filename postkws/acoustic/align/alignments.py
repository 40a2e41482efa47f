"""The stored frame alignments of a set, whether imported or forced."""

import logging
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from postkws.acoustic.frames import Segment
from postkws.acoustic.posteriorgrams import Posteriorgrams, write_unit_table
from postkws.errors import InputError
from postkws.formats.kaldi.ark import read_int_vectors, write_int_vector
from postkws.formats.text import write_lines
from postkws.store import Kind, Output

log = logging.getLogger(__name__)

ALIGNMENTS = Kind("alignments", version=1, stage="2")


class Alignment(NamedTuple):
    """The unit of each phone (-1 if unknown), and how many frames it lasts."""

    units: np.ndarray
    lengths: np.ndarray

    @classmethod
    def from_frames(cls, unit: np.ndarray, phone: np.ndarray) -> "Alignment":
        """Group frames, given the unit of each and a number that changes with each new phone."""
        starts = np.flatnonzero(np.diff(phone, prepend=np.nan))
        return cls(unit[starts], np.diff(starts, append=len(unit)))

    @property
    def frame_units(self) -> np.ndarray:
        """The unit of each frame."""
        return np.repeat(self.units, self.lengths)


def read_alignments(
    directory: Path, posteriors: Posteriorgrams
) -> Iterator[tuple[Segment, Alignment]]:
    """Yield the aligned segments of ``posteriors``, in order."""
    posteriors.check_matches(ALIGNMENTS.open(directory))
    segments = {segment.name: segment for segment in posteriors.segments}
    all_lengths = read_int_vectors(f"ark:{directory / 'lengths.ark'}")
    all_ids = read_int_vectors(f"ark:{directory / 'ali.ark'}")
    for (name, ids), (_, lengths) in zip(all_ids, all_lengths, strict=True):
        if name not in segments or segments[name].num_frames != len(ids):
            raise InputError(
                f"{directory}: {name} does not match {posteriors.stored.path}; run stage 2 again"
            )
        yield segments[name], Alignment(ids[np.cumsum(lengths) - 1] - 1, lengths)


def save_alignments(
    alignments: Iterable[tuple[str, Alignment]],
    posteriors: Posteriorgrams,
    output: Output,
    work_dir: Path,
) -> None:
    """Write ``ali.ark`` (phone ids; 0 is unknown), ``lengths.ark`` and ``skipped.txt``."""
    by_name = dict(alignments)
    if not by_name:
        raise InputError(
            f"{output.directory}: no utterance of {posteriors.stored.path} has an alignment; "
            "check that the files share their utterance ids and their lexicon"
        )
    with (work_dir / "ali.ark").open("wb") as ids, (work_dir / "lengths.ark").open("wb") as lengths:
        for name, alignment in sorted(by_name.items()):
            write_int_vector(ids, name, alignment.frame_units + 1)
            write_int_vector(lengths, name, alignment.lengths)
    unaligned = [segment.name for segment in posteriors.segments if segment.name not in by_name]
    write_lines(work_dir / "skipped.txt", (f"{name}\tnot aligned" for name in unaligned))
    write_unit_table(work_dir, posteriors.units)
    output.info.update(units=posteriors.units, frame_shift_s=posteriors.frame_shift_s)
    log.info("%s: %d utterances aligned", output.directory, len(by_name))
    if unaligned:
        log.warning("%s: %d not aligned", output.directory / "skipped.txt", len(unaligned))
