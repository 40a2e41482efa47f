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
from postkws.scoring.score import METRICS, any_reference
from postkws.search.dtw.lanes import computed_rows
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
    """Return our speed against the peers', in three senses, and the accuracy of the fast mode.

    ``million_cells_per_second`` counts every cell of the job, whether it is computed, shared or
    skipped, so its ratios are those of whole jobs. Our time covers reading, distance tables, DP
    and hit picking. A peer is timed on its own call alone, for a seeded sample of the same queries
    over the same audio. ``single_vs_librosa`` searches for each query of that sample on its own.
    """
    posteriors = Posteriorgrams(exp_dir / set_name / "posteriors")
    queries = QuerySet.load(exp_dir / "queries" / "bin")
    order = np.random.default_rng(0).permutation(len(queries.queries))
    sample = [queries.queries[index] for index in order[:num_peer_queries]]

    def timed(chosen: Sequence[Query], options: SdtwOptions) -> tuple[float, HitList]:
        started_s = time.perf_counter()
        found = search_sdtw(posteriors, replace(queries, queries=chosen), options)
        return time.perf_counter() - started_s, found

    seconds, hits, singly_s = {}, {}, {}
    for mode in ("exact", "fast"):
        options = SdtwOptions(mode=mode)
        timed(sample[:1], options)  # compiles
        seconds[mode], hits[mode] = timed(queries.queries, options)
        singly_s[mode] = sum(timed([query], options)[0] for query in sample)
    peak_memory_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    depth = SdtwOptions(mode="fast").hits_per_keyword
    hits[f"exact, cut to the fast mode's {depth} hits"] = _first_hits(hits["exact"], depth)

    job_cells, sample_cells = (_num_cells(posteriors, one) for one in (queries.queries, sample))
    speeds = {mode: job_cells / s / 1e6 for mode, s in seconds.items()}
    for name, search in PEERS.items():
        searched = sample if name == "librosa" else sample[:1]
        speeds[name] = _peer_speed(search, posteriors, queries.vectors, searched)
    rows = [query.frames for query in queries.queries]
    computed_share = sum(computed_rows(rows)) / sum(map(len, rows))
    accuracy = _sto_accuracy(exp_dir / set_name, hits)
    mtwv = {mode: one["mtwv"] for mode, one in accuracy.items()}
    return {
        "hours": posteriors.duration_s / 3600,
        "num_keywords": len(queries.kwids),
        "num_queries": len(queries.queries),
        "num_peer_queries": len(sample),
        "seconds": seconds,
        "million_cells_per_second": speeds,
        "exact_vs_librosa": speeds["exact"] / speeds["librosa"],
        "fast_vs_librosa": speeds["fast"] / speeds["librosa"],
        "computed_share": computed_share,
        "computed_cells_vs_librosa": computed_share * speeds["exact"] / speeds["librosa"],
        "single_vs_librosa": {
            mode: sample_cells / s / 1e6 / speeds["librosa"] for mode, s in singly_s.items()
        },
        "mtwv": mtwv,
        "stwv": {mode: one["stwv"] for mode, one in accuracy.items()},
        "fast_mtwv_loss": mtwv["exact"] - mtwv["fast"] if mtwv else None,
        "peak_memory_mb": peak_memory_mb,
    }


def describe(figures: dict[str, Any]) -> str:
    """Return the figures of ``run_benchmark`` as text."""
    speeds, single = figures["million_cells_per_second"], figures["single_vs_librosa"]
    lines = [
        f"{figures['num_queries']} queries over {figures['hours']:.2f} h, on one core. "
        f"Peers search a sample: librosa {figures['num_peer_queries']} queries, the others 1.",
        f"{'x librosa':14}{'whole job':>11}{'one query':>11}",
        *(
            f"{name:14}{ratio:11.1f}{single.get(name, ratio):11.1f}"
            for name, speed in speeds.items()
            for ratio in [speed / speeds["librosa"]]
        ),
        f"librosa computes {speeds['librosa']:.0f} million cells a second. Exact mode computes "
        f"{figures['computed_share']:.0%} of the job's cells, and shares the rest; cell for cell, "
        f"it is {figures['computed_cells_vs_librosa']:.1f} times as fast.",
        f"Peak memory of our search: {figures['peak_memory_mb']:.0f} MB",
        *(
            f"With STO, {mode}: MTWV {mtwv:.4f}, STWV {figures['stwv'][mode]:.4f}"
            for mode, mtwv in figures["mtwv"].items()
        ),
    ]
    return "\n".join(lines)


def _first_hits(ranked: HitList, count: int) -> HitList:
    return ranked.take(np.concatenate([rows[:count] for rows in ranked.rows_by_keyword()]))


def _sto_accuracy(set_dir: Path, hits: dict[str, HitList]) -> dict[str, dict[str, float]]:
    """Score against the reference of any scored system; without one, return nothing."""
    if not any(map(METRICS.is_finished, set_dir.iterdir())):
        return {}
    reference, accuracy = any_reference(set_dir).load(), {}
    for mode, found in hits.items():
        summary, _ = measure(judge_hits(normalize(found, "sto"), reference))
        accuracy[mode] = {name: summary[name] or 0.0 for name in ("mtwv", "stwv")}
    return accuracy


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
