"""Join the spans that the jobs of a search found, a few keywords at a time, into a hit list."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.hits import HitList
from postkws.jobs.launch import Runner
from postkws.jobs.worker import Job
from postkws.search import spans

_BLOCK_ROWS = 1 << 20


def save_part(job: Job, found: np.ndarray, name: str = "0") -> None:
    """Leave some records with a ``keyword`` field for ``by_keywords``. A job may leave many."""
    np.save(job.file(f"{name}.npy"), found[np.argsort(found["keyword"], kind="stable")])


def parts_of(jobs: Sequence[Job], pattern: str = "*") -> list[Path]:
    """Return the files of ``save_part``, in order of job and name."""
    return [
        path for job in jobs for path in sorted(job.work_dir.glob(f"{job.number}.{pattern}.npy"))
    ]


def keyword_bounds(parts: Sequence[Path | str], num_keywords: int) -> np.ndarray:
    """Return parts by keywords + 1: where each keyword's records begin, and where the last end."""
    numbers = np.arange(num_keywords + 1)
    return np.array([np.load(one, mmap_mode="r")["keyword"].searchsorted(numbers) for one in parts])


def by_keywords(parts: Sequence[Path | str], num_keywords: int) -> Iterator[np.ndarray]:
    """Yield all parts' records, in blocks of whole keywords."""
    bounds = keyword_bounds(parts, num_keywords)
    block_of_keyword = np.sum(bounds, axis=0)[:-1] // _BLOCK_ROWS
    firsts = np.flatnonzero(np.diff(block_of_keyword, prepend=-1))
    for first, stop in zip(firsts, [*firsts[1:], num_keywords], strict=True):
        yield np.concatenate(
            [
                np.load(path, mmap_mode="r")[own[first] : own[stop]].copy()
                for path, own in zip(parts, bounds, strict=True)
            ]
        )


def as_hit_list(
    blocks: Iterable[np.ndarray],
    kwids: Sequence[str],
    posteriors: Posteriorgrams,
    frame_shift_s: float | None = None,
) -> HitList:
    """Return blocks of whole keywords' spans, in order of keyword, as ranked hits."""
    lists = [spans.in_seconds(one, kwids, posteriors, frame_shift_s).ranked() for one in blocks]
    return HitList.joined(lists)


def gather_hits(
    jobs: Sequence[Job],
    kwids: Sequence[str],
    posteriors: Posteriorgrams,
    max_hits: int,
    work_dir: Path,
    runner: Runner,
) -> int:
    """Store each keyword's best spans that do not overlap, and return how many there are."""
    return runner.run_one(
        _gather,
        work_dir,
        "gathering hits",
        parts=parts_of(jobs),
        kwids=kwids,
        posteriors_dir=posteriors.stored.path,
        max_hits=max_hits,
        out_dir=work_dir,
    )


def _gather(
    job: Job, parts: list[str], kwids: list[str], posteriors_dir: str, max_hits: int, out_dir: str
) -> int:
    blocks = (spans.best_disjoint(block, max_hits) for block in by_keywords(parts, len(kwids)))
    hits = as_hit_list(blocks, kwids, Posteriorgrams(Path(posteriors_dir)))
    hits.save(Path(out_dir))
    return len(hits)
