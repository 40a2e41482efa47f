"""Search a stored symbolic index."""

import logging
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import pywrapfst

from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.hits import HITS, LEAST_HITS
from postkws.jobs.launch import Runner
from postkws.jobs.worker import Job
from postkws.query.queries import QUERIES, QuerySet
from postkws.search import spans
from postkws.search.gathering import gather_hits, save_part
from postkws.search.symbolic.codebook import Codebook
from postkws.search.symbolic.index import SYMBOLIC_INDEX, read_shards
from postkws.search.symbolic.transducers import compose, confusion_model, n_best, query_acceptor
from postkws.store import Output

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class SymbolicOptions:
    """``confusions`` is how many of its nearest symbols may stand for a symbol of the query."""

    confusions: int = 6
    min_score: float = 0.6
    max_hits: int = 100


def confusion_costs(codebook: Codebook, num_confusions: int) -> np.ndarray:
    """Return the distances between symbols, infinite beyond each one's nearest few."""
    distances = codebook.symbol_distances()
    rank = distances.argsort(axis=1, kind="stable").argsort(axis=1)
    return np.where(rank <= num_confusions, distances, np.inf)


def search_symbolic(
    queries_dir: Path,
    index_dir: Path,
    posteriors_dir: Path,
    out_dir: Path,
    options: SymbolicOptions,
    runner: Runner,
) -> None:
    """Store the hits. A score is exp(-cost per query symbol), so 1 is best."""
    posteriors, index = Posteriorgrams(posteriors_dir), SYMBOLIC_INDEX.open(index_dir)
    stored_queries = QUERIES.open(queries_dir)
    posteriors.check_matches(stored_queries)
    posteriors.check_source_of(index)
    output = Output(out_dir, HITS, asdict(options), [stored_queries, index])
    if output.is_current():
        return
    with output.writing() as work_dir:
        directories = {"queries_dir": queries_dir, "index_dir": index_dir}
        jobs = runner.run(
            _symbolic, work_dir, "symbolic search", options=asdict(options), **directories
        )
        kwids = QuerySet.load(queries_dir).kwids
        num_hits = gather_hits(jobs, kwids, posteriors, options.max_hits, work_dir, runner)
    log.info("%s: %d hits", out_dir, num_hits)


def _symbolic(job: Job, queries_dir: str, index_dir: str, options: dict[str, Any]) -> None:
    settings, queries = SymbolicOptions(**options), QuerySet.load(Path(queries_dir))
    stored, codebook = SYMBOLIC_INDEX.open(Path(index_dir)), Codebook.load(Path(index_dir))
    confusions = confusion_model(confusion_costs(codebook, settings.confusions))
    symbol_of_vector, _ = codebook.encode(queries.vectors)
    strings: dict[int, list[list[int]]] = {k: [] for k in job.share(range(len(queries.kwids)))}
    for query in queries.queries:
        if query.keyword in strings:
            symbols = symbol_of_vector[query.rows].tolist()
            strings[query.keyword].append([symbol for symbol, _ in groupby(symbols)])

    best = dict.fromkeys(strings, np.empty(0, spans.SPAN))
    for shard, (index, table) in enumerate(read_shards(stored)):
        for number, (keyword, readings) in enumerate(strings.items()):
            matches = [
                (compose(query_acceptor(one), confusions, index), len(one)) for one in readings
            ]
            wanted = settings
            if len(best[keyword]) == settings.max_hits:
                wanted = replace(settings, min_score=best[keyword]["score"][-1])
            found = best_places(matches, table, wanted)
            found["keyword"] = keyword
            both = np.concatenate([best[keyword], found])
            best[keyword] = spans.best_disjoint(both, settings.max_hits)
            if number % 64 == 0:
                job.report((shard + number / len(strings)) / stored.info["num_shards"])
    save_part(job, np.concatenate([np.empty(0, spans.SPAN), *best.values()]))


def best_places(
    matches: Sequence[tuple[pywrapfst.MutableFst, int]], table: np.ndarray, options: SymbolicOptions
) -> np.ndarray:
    """Return one keyword's best spans that do not overlap, as if every path had been listed.

    Many paths share a place, so N grows until the paths left out could no longer count.

    Args:
        matches: for each reading, its composition and its number of symbols.
        table: the shard's, as from ``read_shards``.
    """
    count = 2 * min(options.max_hits, LEAST_HITS)
    while True:
        parts, best_left_out = [np.empty(0, spans.SPAN)], 0.0
        for composed, num_symbols in matches:
            first, length, cost = np.array(list(n_best(composed, count))).reshape(-1, 3).T
            segment, start, _, _ = table[first.astype(int)].T
            _, _, end, is_own = table[(first + length - 1).astype(int)].T
            score = np.exp(-cost / num_symbols)
            found = spans.records(spans.SPAN, segment=segment, start=start, end=end, score=score)
            parts.append(found[(is_own > 0) & (score >= options.min_score)])
            if len(found) == count:
                best_left_out = max(best_left_out, score.min())
        kept = spans.best_disjoint(np.concatenate(parts), options.max_hits)
        floor = kept["score"][-1] if len(kept) == options.max_hits else max(0.0, options.min_score)
        if best_left_out <= floor:
            return kept
        count *= 4
