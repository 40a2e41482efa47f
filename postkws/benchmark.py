"""The speed of our search beside that of other DTW libraries."""

import resource
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.query.queries import Query, QuerySet
from postkws.search.distances import log_cosine
from postkws.search.sdtw import SdtwOptions, search_sdtw


def _librosa(query: np.ndarray, frames: np.ndarray, costs: np.ndarray) -> None:
    import librosa

    librosa.sequence.dtw(C=costs, subseq=True, backtrack=False)


PEERS: dict[str, Callable[[np.ndarray, np.ndarray, np.ndarray], None]] = {"librosa": _librosa}


def run_benchmark(exp_dir: Path, set_name: str, num_peer_queries: int) -> dict[str, Any]:
    """Return speeds in millions of query-by-audio cells a second, and their ratios.

    Ours covers reading, distance tables, DP and hit picking for every binary query. A peer is
    timed on its DP alone, for a seeded sample of the same queries over the same audio.
    """
    posteriors = Posteriorgrams(exp_dir / set_name / "posteriors")
    queries = QuerySet.load(exp_dir / "queries" / "bin")
    order = np.random.default_rng(0).permutation(len(queries.queries))
    sample = [queries.queries[index] for index in order[:num_peer_queries]]
    search_sdtw(posteriors, replace(queries, queries=sample[:1]), SdtwOptions())  # compiles
    started_s = time.perf_counter()
    search_sdtw(posteriors, queries, SdtwOptions())
    exact_s = time.perf_counter() - started_s
    peak_memory_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    speeds = {"exact": _num_cells(posteriors, queries.queries) / exact_s / 1e6}
    for name, search in PEERS.items():
        speeds[name] = _peer_speed(search, posteriors, queries.vectors, sample)
    return {
        "hours": posteriors.duration_s / 3600,
        "num_keywords": len(queries.kwids),
        "num_queries": len(queries.queries),
        "num_peer_queries": len(sample),
        "exact_seconds": exact_s,
        "million_cells_per_second": speeds,
        "exact_vs_librosa": speeds["exact"] / speeds["librosa"],
        "peak_memory_mb": peak_memory_mb,
    }


def describe(figures: dict[str, Any]) -> str:
    speeds = figures["million_cells_per_second"]
    lines = [
        f"{figures['num_queries']} queries over {figures['hours']:.2f} h, on one core. "
        f"Peers are timed on a sample of {figures['num_peer_queries']} queries, DP only.",
        f"{'':14}{'Mcells/s':>10}{'x librosa':>11}",
        *(
            f"{name:14}{speed:10.0f}{speed / speeds['librosa']:11.1f}"
            for name, speed in speeds.items()
        ),
        f"Peak memory of our search: {figures['peak_memory_mb']:.0f} MB",
    ]
    return "\n".join(lines)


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
