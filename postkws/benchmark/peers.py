"""The speed of our search beside that of other DTW libraries."""

import resource
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.combine.normalize import normalize
from postkws.hits import HitList
from postkws.query.distances import log_cosine
from postkws.query.queries import Query, QuerySet
from postkws.scoring.measures import judge_hits, measure
from postkws.scoring.score import METRICS, reference_of
from postkws.search.dtw.search import SdtwOptions, search_sdtw


def _librosa(query: np.ndarray, frames: np.ndarray, costs: np.ndarray) -> None:
    import librosa

    librosa.sequence.dtw(C=costs, subseq=True, backtrack=False)


def _dtaidistance(query: np.ndarray, frames: np.ndarray, costs: np.ndarray) -> None:
    from dtaidistance.subsequence.dtw import subsequence_alignment

    subsequence_alignment(query, frames, use_c=True)


def _tslearn(query: np.ndarray, frames: np.ndarray, costs: np.ndarray) -> None:
    with warnings.catch_warnings(action="ignore"):  # of optional packages that it lacks
        from tslearn.metrics import dtw_subsequence_path

    dtw_subsequence_path(query, frames)


# librosa takes a ready table of costs. The other two can only compute Euclidean ones themselves.
PEERS: dict[str, Callable[[np.ndarray, np.ndarray, np.ndarray], None]] = {
    "librosa": _librosa,
    "dtaidistance": _dtaidistance,
    "tslearn": _tslearn,
}


def run_benchmark(exp_dir: Path, set_name: str, num_peer_queries: int) -> dict[str, Any]:
    """Return speeds in millions of query-by-audio cells a second, and their ratios.

    Ours covers reading, distance tables, DP and hit picking for every binary query. A peer is
    timed on its own call alone, for a seeded sample of the same queries over the same audio.
    """
    posteriors = Posteriorgrams(exp_dir / set_name / "posteriors")
    queries = QuerySet.load(exp_dir / "queries" / "bin")
    order = np.random.default_rng(0).permutation(len(queries.queries))
    sample = [queries.queries[index] for index in order[:num_peer_queries]]
    seconds, hits = {}, {}
    for mode in ("exact", "fast"):
        options = SdtwOptions(mode=mode)
        search_sdtw(posteriors, replace(queries, queries=sample[:1]), options)  # compiles
        started_s = time.perf_counter()
        hits[mode] = search_sdtw(posteriors, queries, options)
        seconds[mode] = time.perf_counter() - started_s
    peak_memory_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    speeds = {
        mode: _num_cells(posteriors, queries.queries) / s / 1e6 for mode, s in seconds.items()
    }
    for name, search in PEERS.items():
        searched = sample if name == "librosa" else sample[:1]
        speeds[name] = _peer_speed(search, posteriors, queries.vectors, searched)
    mtwv = _sto_mtwvs(exp_dir / set_name, hits)
    return {
        "hours": posteriors.duration_s / 3600,
        "num_keywords": len(queries.kwids),
        "num_queries": len(queries.queries),
        "num_peer_queries": len(sample),
        "seconds": seconds,
        "million_cells_per_second": speeds,
        "exact_vs_librosa": speeds["exact"] / speeds["librosa"],
        "fast_vs_librosa": speeds["fast"] / speeds["librosa"],
        "mtwv": mtwv,
        "fast_mtwv_loss": mtwv["exact"] - mtwv["fast"] if mtwv else None,
        "peak_memory_mb": peak_memory_mb,
    }


def describe(figures: dict[str, Any]) -> str:
    """Return the figures of ``run_benchmark`` as text."""
    speeds = figures["million_cells_per_second"]
    lines = [
        f"{figures['num_queries']} queries over {figures['hours']:.2f} h, on one core. "
        f"Peers search a sample: librosa {figures['num_peer_queries']} queries, the others 1.",
        f"{'':14}{'Mcells/s':>10}{'x librosa':>11}",
        *(
            f"{name:14}{speed:10.0f}{speed / speeds['librosa']:11.1f}"
            for name, speed in speeds.items()
        ),
        f"Peak memory of our search: {figures['peak_memory_mb']:.0f} MB",
    ]
    lines += [f"MTWV with STO, {mode}: {value:.4f}" for mode, value in figures["mtwv"].items()]
    return "\n".join(lines)


def _sto_mtwvs(set_dir: Path, hits: dict[str, HitList]) -> dict[str, float]:
    """Score against the reference of any scored system; without one, return nothing."""
    scored = (path for path in sorted(set_dir.iterdir()) if METRICS.is_finished(path))
    if (directory := next(scored, None)) is None:
        return {}
    reference = reference_of(directory).load()
    judged = {mode: judge_hits(normalize(found, "sto"), reference) for mode, found in hits.items()}
    return {mode: measure(one)[0]["mtwv"] or 0.0 for mode, one in judged.items()}


def _num_cells(posteriors: Posteriorgrams, queries: Sequence[Query]) -> int:
    lengths = np.array([segment.num_frames for segment in posteriors.segments])
    sizes = (int(query.durations.sum()) for query in queries)
    return sum(size * int(lengths[lengths >= size].sum()) for size in sizes)


def _peer_speed(
    search: Callable[[np.ndarray, np.ndarray, np.ndarray], None],
    posteriors: Posteriorgrams,
    vectors: np.ndarray,
    queries: Sequence[Query],
) -> float:
    search(np.ones((2, 2)), np.ones((4, 2)), np.ones((2, 4)))  # compiles
    elapsed_s = 0.0
    for segment in posteriors.segments:
        frames = posteriors.read(segment).astype(float)
        table = log_cosine(vectors, frames)
        for rows in (query.frames for query in queries):
            if len(rows) <= len(frames):
                arguments = vectors[rows].astype(float), frames, table[rows]
                started_s = time.perf_counter()
                search(*arguments)
                elapsed_s += time.perf_counter() - started_s
    return _num_cells(posteriors, queries) / elapsed_s / 1e6
