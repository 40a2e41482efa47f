"""Cluster centres that turn posterior vectors into symbols."""

import logging
import math
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from postkws.acoustic.align.alignments import ALIGNMENTS, read_alignments
from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.acoustic.quantize import k_means
from postkws.query.distances import euclidean
from postkws.store import Kind, Output, read_arrays

log = logging.getLogger(__name__)

CODEBOOK = Kind("codebook", version=1, stage="4")
_MAX_CLUSTERED_FRAMES = 100_000


@dataclass(frozen=True, eq=False)
class Codebook:
    """Centres, and the symbol that each stands for. Several centres may share a symbol."""

    centres: np.ndarray
    symbols: np.ndarray

    @property
    def num_symbols(self) -> int:
        """One more than the highest symbol."""
        return int(self.symbols.max()) + 1

    def encode(self, frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the symbol of each frame's nearest centre, and the Euclidean distance to it."""
        distances = euclidean(frames, self.centres)
        return self.symbols[distances.argmin(axis=1)], distances.min(axis=1)

    def symbol_distances(self) -> np.ndarray:
        """Return the distance between the closest centres of each two symbols."""
        table = np.full((self.num_symbols, self.num_symbols), np.inf)
        np.minimum.at(
            table, np.ix_(self.symbols, self.symbols), euclidean(self.centres, self.centres)
        )
        np.fill_diagonal(table, 0)
        return table

    def save(self, directory: Path) -> None:
        """Write ``codebook.npz``."""
        np.savez(directory / "codebook.npz", allow_pickle=False, **vars(self))

    @classmethod
    def load(cls, directory: Path) -> "Codebook":
        """Read what ``save`` wrote, into a codebook's directory or an index."""
        return cls(**read_arrays(directory / "codebook.npz"))


def cluster_frames(posteriors: Posteriorgrams, num_clusters: int, seed: int) -> Codebook:
    """Run k-means on an even sample of the frames to be searched: the paper's Sym."""
    step = 1 + posteriors.num_frames // _MAX_CLUSTERED_FRAMES
    frames = np.concatenate([posteriors.read(one)[::step].copy() for one in posteriors.segments])
    centres = k_means(frames, num_clusters, seed)
    return Codebook(centres, np.arange(len(centres)))


def cluster_units(
    utterances: Iterable[tuple[np.ndarray, np.ndarray]], centres_per_unit: int, seed: int
) -> Codebook:
    """Run hierarchical k-means on the frames of each unit: the paper's Sym-Sup.

    Args:
        utterances: frames, each with the unit that it is aligned to.
    """
    frames_of: dict[int, list[np.ndarray]] = {}
    for frames, units in utterances:
        for unit in np.unique(units[units >= 0]).tolist():
            frames_of.setdefault(unit, []).append(frames[units == unit])
    centres = {
        unit: k_means(np.concatenate(parts), centres_per_unit, seed, hierarchical=True)
        for unit, parts in sorted(frames_of.items())
    }
    symbols = np.repeat(list(centres), [len(rows) for rows in centres.values()])
    return Codebook(np.concatenate(list(centres.values())), symbols)


def make_codebook(
    posteriors_dir: Path, alignments_dir: Path | None, out_dir: Path, size: float, seed: int
) -> None:
    """Store ``size`` centres for each unit: of its own frames if aligned, else of all together."""
    posteriors = Posteriorgrams(posteriors_dir)
    inputs = [posteriors.stored, ALIGNMENTS.open(alignments_dir) if alignments_dir else None]
    output = Output(out_dir, CODEBOOK, {"size": size, "seed": seed}, inputs)
    if output.is_current():
        return
    if alignments_dir:
        aligned = read_alignments(alignments_dir, posteriors)
        codebook = cluster_units(
            ((posteriors.read(s), a.frame_units) for s, a in aligned), math.ceil(size), seed
        )
    else:
        codebook = cluster_frames(posteriors, round(size * len(posteriors.units)), seed)
    with output.writing() as work_dir:
        codebook.save(work_dir)
        output.info.update(units=posteriors.units, frame_shift_s=posteriors.frame_shift_s)
    log.info("%s: %d centres", out_dir, len(codebook.centres))
