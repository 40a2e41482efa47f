"""The average posterior vector and duration of each unit, from training alignments."""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from postkws.acoustic.align.alignments import ALIGNMENTS, read_alignments
from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.errors import some
from postkws.store import Kind, Output, read_arrays

log = logging.getLogger(__name__)

UNIT_STATS = Kind("unit_stats", version=1, stage="3")
# Beside the statistics of the universal head: its sounds by the language's units, and how often
# one unit follows another in the words of the languages that it was trained on.
SOUND_MAP_FILE = "sound_map.npy"
UNIT_PAIRS_FILE = "unit_pairs.npy"
_POSTERIOR_FLOOR = 1e-5


@dataclass(frozen=True, eq=False)
class UnitStats:
    """Row ``u`` of each array describes unit ``u``.

    A unit that is never aligned gets a one-hot average and the median duration of the others.
    """

    average_posterior: np.ndarray
    average_frames: np.ndarray
    frame_counts: np.ndarray

    def log_priors(self, scale: float) -> np.ndarray:
        """Return ``scale`` times the log of each unit's smoothed share of the frames."""
        return scale * np.log(self.frame_counts / self.frame_counts.sum() + 1e-3)

    @classmethod
    def load(cls, directory: Path) -> "UnitStats":
        """Read a finished directory, or raise InputError."""
        UNIT_STATS.open(directory)
        return cls(**read_arrays(directory / "unit_stats.npz"))


def load_sound_map(directory: Path) -> np.ndarray | None:
    """Return the SOUND_MAP_FILE of some statistics, if they have one."""
    path = directory / SOUND_MAP_FILE
    return np.load(path) if path.exists() else None


def load_unit_pairs(directory: Path) -> np.ndarray | None:
    """Return the UNIT_PAIRS_FILE of some statistics, if they have one."""
    path = directory / UNIT_PAIRS_FILE
    return np.load(path) if path.exists() else None


def step_means(frames: np.ndarray, frames_per_step: int) -> np.ndarray:
    """Return the mean of each run of rows, steps by columns; the last run may be shorter."""
    starts = np.arange(0, len(frames), frames_per_step)
    return np.add.reduceat(frames, starts) / np.diff(starts, append=len(frames))[:, None]


def step_scores(frames: np.ndarray, frames_per_step: int, log_priors: np.ndarray) -> np.ndarray:
    """Return the log of each step's mean posterior, less the priors."""
    return np.log(step_means(frames, frames_per_step).clip(min=_POSTERIOR_FLOOR)) - log_priors


def compute_unit_stats(posteriors_dir: Path, alignments_dir: Path, out_dir: Path) -> None:
    """Store UnitStats; raise InputError if the alignments are of other posteriors."""
    posteriors = Posteriorgrams(posteriors_dir)
    output = Output(out_dir, UNIT_STATS, {}, [posteriors.stored, ALIGNMENTS.open(alignments_dir)])
    if output.is_current():
        return
    size = len(posteriors.units)
    # The extra last row takes the frames of unknown words, whose unit is -1.
    sums, frames, phones = np.zeros((size + 1, size)), np.zeros(size + 1), np.zeros(size + 1)
    for segment, alignment in read_alignments(alignments_dir, posteriors):
        starts = np.cumsum(alignment.lengths) - alignment.lengths
        np.add.at(
            sums, alignment.units, np.add.reduceat(posteriors.read(segment), starts, dtype=float)
        )
        np.add.at(frames, alignment.units, alignment.lengths)
        np.add.at(phones, alignment.units, 1)
    sums, frames, phones = sums[:size], frames[:size], phones[:size]
    is_seen = phones > 0
    durations = frames / phones.clip(min=1)
    stats = UnitStats(
        np.where(is_seen[:, None], sums / frames.clip(min=1)[:, None], np.eye(size)),
        np.where(is_seen, durations, np.median(durations[is_seen])),
        frames,
    )
    with output.writing() as work_dir:
        np.savez(work_dir / "unit_stats.npz", allow_pickle=False, **vars(stats))
        output.info.update(units=posteriors.units, frame_shift_s=posteriors.frame_shift_s)
    log.info("%s: %d units from %d frames", out_dir, is_seen.sum(), frames.sum())
    if unseen := [unit for unit, seen in zip(posteriors.units, is_seen, strict=True) if not seen]:
        log.warning("%s: no frame is aligned to %s; using defaults", alignments_dir, some(unseen))
