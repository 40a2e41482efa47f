"""The symbolic search with every frame indexed, as the paper has it, so that durations count.

The query is a chain with an arc for each of its frames, and the confusion model allows every
substitution. A path through Q ∘ CM ∘ I is then fixed by the frame at which it starts, and its
cost is a sum that needs no transducer. A test compares that sum with the composition.
"""

import logging
from pathlib import Path

import numpy as np

from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.compiled import compiled
from postkws.hits import HITS
from postkws.jobs.launch import Runner
from postkws.jobs.worker import Job
from postkws.query.queries import QUERIES, QuerySet
from postkws.search import spans
from postkws.search.gathering import gather_hits, save_part
from postkws.search.symbolic.codebook import CODEBOOK, Codebook
from postkws.search.windows import cut_windows
from postkws.store import Output

log = logging.getLogger(__name__)


def running_costs(codebook: Codebook, frames: np.ndarray) -> np.ndarray:
    """Return symbols by frames + 1: the cost of taking all frames before each for that symbol."""
    symbols, centre_distances = codebook.encode(frames)
    costs = codebook.symbol_distances()[:, symbols] + centre_distances
    return np.pad(costs.cumsum(axis=1), ((0, 0), (1, 0)))


@compiled(fastmath=True)
def path_costs(running: np.ndarray, symbols: np.ndarray, durations: np.ndarray) -> np.ndarray:
    """Return the cost of a query that starts at each frame, as far as it fits."""
    costs = np.zeros(max(0, running.shape[1] - durations.sum()))
    offset = 0
    for symbol, duration in zip(symbols, durations):  # noqa: B905 (numba has no strict)
        before, after = running[symbol, offset:], running[symbol, offset + duration :]
        for start in range(len(costs)):
            costs[start] += after[start] - before[start]
        offset += duration
    return costs


def search_every_frame(
    queries_dir: Path,
    codebook_dir: Path,
    posteriors_dir: Path,
    out_dir: Path,
    min_score: float,
    max_hits: int,
    runner: Runner,
) -> None:
    """Store the hits. A score is exp(-cost per frame), so 1 is best.

    Raises:
        InputError: if the directories are of different units.
    """
    posteriors = Posteriorgrams(posteriors_dir)
    codebook, queries = CODEBOOK.open(codebook_dir), QUERIES.open(queries_dir)
    posteriors.check_matches(codebook)
    posteriors.check_matches(queries)
    options = {"min_score": min_score, "max_hits": max_hits}
    output = Output(out_dir, HITS, options, [queries, codebook, posteriors.stored])
    if output.is_current():
        return
    with output.writing() as work_dir:
        directories = queries_dir, codebook_dir, posteriors_dir
        jobs = runner.run(_search, work_dir, "symbolic search", directories=directories, **options)
        kwids = QuerySet.load(queries_dir).kwids
        num_hits = gather_hits(jobs, kwids, posteriors, max_hits, work_dir, runner)
    log.info("%s: %d hits", out_dir, num_hits)


def _search(job: Job, directories: list[str], min_score: float, max_hits: int) -> None:
    queries_dir, codebook_dir, posteriors_dir = map(Path, directories)
    queries, codebook = QuerySet.load(queries_dir), Codebook.load(codebook_dir)
    posteriors = Posteriorgrams(posteriors_dir)
    symbol_of_vector, _ = codebook.encode(queries.vectors)
    own_keywords = set(job.share(range(len(queries.kwids))))
    own_queries = [query for query in queries.queries if query.keyword in own_keywords]
    max_mean_cost = -np.log(max(min_score, 1e-30))
    parts = []
    for window in job.track(cut_windows(posteriors.segments)):
        running = running_costs(codebook, window.read(posteriors))
        found = [np.empty(0, spans.SPAN)]
        for query in own_queries:
            num_frames = query.durations.sum()
            costs = path_costs(running, symbol_of_vector[query.rows], query.durations) / num_frames
            (firsts,) = np.nonzero(costs <= max_mean_cost)
            if len(firsts):
                starts, scores = window.start + firsts, np.exp(-costs[firsts])
                columns = {"start": starts, "end": starts + num_frames, "score": scores}
                found.append(spans.records(spans.SPAN, **columns, keyword=query.keyword))
        best = spans.best_disjoint(np.concatenate(found), max_hits)
        parts.append(spans.of_window(best, window))
    save_part(job, spans.best_of_parts(parts, max_hits))
