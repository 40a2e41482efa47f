"""The stored symbolic index: shards of a factor transducer, each with a side table of times."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pynini

from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.jobs.launch import Runner
from postkws.jobs.worker import Job
from postkws.search.symbolic.codebook import CODEBOOK, Codebook
from postkws.search.symbolic.transducers import factor_index
from postkws.search.windows import SearchWindow, batches, cut_windows
from postkws.store import Kind, Output, Stored

log = logging.getLogger(__name__)

SYMBOLIC_INDEX = Kind("symbolic_index", version=1, stage="4")
_SHARD_FRAMES = 720_000


class Runs(NamedTuple):
    """Stretches of frames with one symbol, and their mean distance from its centre."""

    symbols: np.ndarray
    costs: np.ndarray
    starts: np.ndarray
    ends: np.ndarray


def find_runs(symbols: np.ndarray, distances: np.ndarray, min_frames: int) -> Runs:
    """Collapse repeated symbols, leaving out runs that are too short to be a sound."""
    starts = np.flatnonzero(np.diff(symbols, prepend=-1))
    lengths = np.diff(starts, append=len(symbols))
    frames = np.flatnonzero(np.repeat(lengths >= min_frames, lengths))
    if not len(frames):
        return Runs(frames, distances[:0], frames, frames)
    firsts = np.flatnonzero(np.diff(symbols[frames], prepend=-1))
    counts = np.diff(firsts, append=len(frames))
    costs = np.add.reduceat(distances[frames], firsts) / counts
    return Runs(symbols[frames[firsts]], costs, frames[firsts], frames[firsts + counts - 1] + 1)


def read_shards(stored: Stored) -> Iterator[tuple[pynini.Fst, np.ndarray]]:
    """Yield each transducer with its table: (segment, start, end, is own) for each position."""
    for shard in range(stored.info["num_shards"]):
        yield pynini.Fst.read(stored.path / f"{shard}.fst"), np.load(stored.path / f"{shard}.npy")


def build_index(
    codebook_dir: Path, posteriors_dir: Path, out_dir: Path, min_symbol_s: float, runner: Runner
) -> None:
    """Store the shards; raise InputError if the codebook is for other units."""
    posteriors, codebook = Posteriorgrams(posteriors_dir), CODEBOOK.open(codebook_dir)
    posteriors.check_matches(codebook)
    min_frames = max(1, round(min_symbol_s / posteriors.frame_shift_s))
    output = Output(
        out_dir, SYMBOLIC_INDEX, {"min_frames": min_frames}, [codebook, posteriors.stored]
    )
    if output.is_current():
        return
    num_shards = len(_shards(posteriors))
    with output.writing() as work_dir:
        directories = {"codebook_dir": codebook_dir, "posteriors_dir": posteriors_dir}
        runner.run(_index, work_dir, "indexing", min_frames=min_frames, out=work_dir, **directories)
        Codebook.load(codebook_dir).save(work_dir)
        output.info.update(
            codebook.info, num_shards=num_shards, posteriors=posteriors.stored.digest
        )
        megabytes = sum(path.stat().st_size for path in work_dir.glob("*.*")) / 1e6
    log.info(
        "%s: %d shards, %.1f MB for %.2f h",
        out_dir,
        num_shards,
        megabytes,
        posteriors.duration_s / 3600,
    )


def _shards(posteriors: Posteriorgrams) -> list[list[SearchWindow]]:
    return list(batches(cut_windows(posteriors.segments), _SHARD_FRAMES))


def _index(job: Job, codebook_dir: str, posteriors_dir: str, out: str, min_frames: int) -> None:
    posteriors, codebook = Posteriorgrams(Path(posteriors_dir)), Codebook.load(Path(codebook_dir))
    for shard, windows in job.track(job.share(list(enumerate(_shards(posteriors))))):
        strings, tables = [], []
        for window in windows:
            runs = find_runs(*codebook.encode(window.read(posteriors)), min_frames)
            strings.append((runs.symbols, runs.costs))
            starts, ends = runs.starts + window.start, runs.ends + window.start
            segment = np.full(len(ends), window.segment)
            tables.append(np.column_stack([segment, starts, ends, window.owns(ends)]))
        Path(out, f"{shard}.fst").write_bytes(factor_index(strings).write_to_string())
        np.save(Path(out, f"{shard}.npy"), np.concatenate(tables).astype(np.int32))
