"""Keyword search by subsequence DTW (Sarı, Gündoğdu and Saraçlar 2015, section 2.2)."""

import logging
import math
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.acoustic.unit_stats import step_means
from postkws.hits import HITS, NO_LIMIT, CutTails, HitList
from postkws.jobs.launch import Runner
from postkws.jobs.worker import Job
from postkws.query.distances import find_distance
from postkws.query.queries import QUERIES, QuerySet
from postkws.search import spans
from postkws.search.dtw.lanes import MAX_STORED_ROWS, Extent, Stream
from postkws.search.dtw.segmental import Segments
from postkws.search.dtw.two_pass import COARSE_STEP_S, TwoPassStream
from postkws.search.dtw.vectors import BLOCK
from postkws.search.gathering import as_hit_list, by_keywords, keyword_bounds, parts_of, save_part
from postkws.search.windows import SearchWindow, batches, cut_windows
from postkws.store import Output

log = logging.getLogger(__name__)

# A batch's cost table and saved columns together stay under 400 MB.
_BATCH_CELLS = 90_000_000
_QUERY_SPAN = spans.record_type("keyword query segment start end", "level score")
# With NO_LIMIT, the threshold alone decides, as in the paper. Only a list with more hits than this,
# and more than so many for each keyword and hour, loses the tails of its longest keywords.
_WHOLE_LIST_HITS = 2_000_000
_MEAN_HITS_PER_HOUR = 50
MODES = ("exact", "fast", "segmental")


@dataclass(frozen=True)
class SdtwOptions:
    """How to search.

    Attributes:
        min_score: the paper's threshold, raised for each query until ``max_hits`` are left.
        mode: ``exact`` is Algorithm 1, ``fast`` runs it only around the hits of a coarse pass,
            and ``segmental`` is the baseline of Gündoğdu and Saraçlar.
    """

    min_score: float = -2.0
    max_hits: int = 100
    mode: str = "exact"

    @property
    def hits_per_query(self) -> int:
        """How many candidates each reading of a keyword keeps."""
        return math.ceil(0.6 * self.max_hits) if self.mode == "fast" else self.max_hits

    @property
    def hits_per_keyword(self) -> int:
        """How many hits are reported for a keyword."""
        # The coarse pass's later candidates are not the exact search's next best. Their low
        # scores would set the floor that normalisation counts from.
        return math.ceil(0.3 * self.max_hits) if self.mode == "fast" else self.max_hits


def search_sdtw(posteriors: Posteriorgrams, queries: QuerySet, options: SdtwOptions) -> HitList:
    """Search in this process. Scores are 1 - A/L: at most 1, and higher is better."""
    parts = _search_windows(posteriors, cut_windows(posteriors.segments), queries, options)
    return as_hit_list([_best(np.concatenate(list(parts)), options)], queries.kwids, posteriors)


def run_sdtw(
    queries_dir: Path, posteriors_dir: Path, out_dir: Path, options: SdtwOptions, runner: Runner
) -> None:
    """Search as a job array, and store the hits. They do not depend on the number of jobs."""
    posteriors, stored_queries = Posteriorgrams(posteriors_dir), QUERIES.open(queries_dir)
    posteriors.check_matches(stored_queries)
    output = Output(out_dir, HITS, asdict(options), [stored_queries, posteriors.stored])
    if output.is_current():
        return
    with output.writing() as work_dir:
        directories = {"queries_dir": queries_dir, "posteriors_dir": posteriors_dir}
        jobs = runner.run(_sdtw, work_dir, "sDTW", options=asdict(options), **directories)
        num_hits = runner.run_one(
            _gather,
            work_dir,
            "gathering hits",
            parts=parts_of(jobs),
            options=asdict(options),
            out_dir=work_dir,
            **directories,
        )
    log.info("%s: %d hits in %.2f h", out_dir, num_hits, posteriors.duration_s / 3600)
    if CutTails.beside(out_dir):
        log.info(
            "%s: the worst hits of its longest keywords are cut off; see docs/fusion.md", out_dir
        )


def longest_that_fit(counts: np.ndarray, total: int) -> int:
    """Return the highest limit on each of some counts that keeps their sum within a total."""
    if counts.sum() <= total:
        return NO_LIMIT
    return bisect_right(range(counts.max()), total, key=lambda n: counts.clip(max=n).sum()) - 1


def _sdtw(job: Job, queries_dir: str, posteriors_dir: str, options: dict[str, Any]) -> None:
    posteriors, queries = Posteriorgrams(Path(posteriors_dir)), QuerySet.load(Path(queries_dir))
    windows = cut_windows(posteriors.segments)
    share = job.share(windows, [window.num_frames for window in windows])
    parts = _search_windows(posteriors, share, queries, SdtwOptions(**options), job.report)
    for number, found in enumerate(parts):
        save_part(job, found, f"{number:06d}")


def _gather(
    job: Job,
    parts: list[str],
    queries_dir: str,
    posteriors_dir: str,
    options: dict[str, Any],
    out_dir: str,
) -> int:
    posteriors, kwids = Posteriorgrams(Path(posteriors_dir)), QuerySet.load(Path(queries_dir)).kwids
    settings, limit = SdtwOptions(**options), NO_LIMIT
    if settings.max_hits == NO_LIMIT:
        allowed = round(_MEAN_HITS_PER_HOUR * len(kwids) * posteriors.duration_s / 3600)
        counts = np.diff(keyword_bounds(parts, len(kwids)).sum(axis=0))
        limit = longest_that_fit(counts, max(_WHOLE_LIST_HITS, allowed))
    tails = CutTails(np.zeros(len(kwids)), np.full(len(kwids), np.inf))

    def blocks() -> Iterator[np.ndarray]:
        for block in by_keywords(parts, len(kwids)):
            found = _best(block, settings)
            is_cut = spans.ranks(found, "keyword") >= limit
            np.add.at(tails.total, found["keyword"][is_cut], found["score"][is_cut])
            np.minimum.at(tails.least, found["keyword"][is_cut], found["score"][is_cut])
            yield found[~is_cut]

    hits = as_hit_list(blocks(), kwids, posteriors)
    hits.save(Path(out_dir))
    if np.isfinite(tails.least).any():
        tails.save(Path(out_dir))
    return len(hits)


def _search_windows(
    posteriors: Posteriorgrams,
    windows: Sequence[SearchWindow],
    queries: QuerySet,
    options: SdtwOptions,
    report: Callable[[float], None] = lambda fraction: None,
) -> Iterator[np.ndarray]:
    """Yield each query's best hits, as _QUERY_SPAN records; with no limit, batch by batch."""
    sequences = [query.frames for query in queries.queries]
    best = [np.empty(0, _QUERY_SPAN) for _ in sequences]
    longest = max(map(len, sequences), default=0)
    cells_per_frame = len(queries.vectors) + 6 * longest // BLOCK + 3 * MAX_STORED_ROWS + 2
    groups = list(batches(windows, _BATCH_CELLS // cells_per_frame, overhead=BLOCK))
    for number, batch in enumerate(groups):
        stream = _prepare(posteriors, batch, queries, options.mode)
        origins = np.array([(window.segment, window.start) for window in batch])
        floors = [
            rows["level"][-1] if len(rows) == options.hits_per_query else options.min_score
            for rows in best
        ]
        for done, (index, found) in enumerate(
            stream.search(sequences, floors, options.hits_per_query)
        ):
            segment, origin = origins[found["document"]].T
            placed = spans.records(
                _QUERY_SPAN,
                segment=segment,
                start=origin + found["start"],
                end=origin + found["end"],
                level=found["level"],
                score=found["score"],
                query=index,
                keyword=queries.queries[index].keyword,
            )
            if len(best[index]):
                placed = np.concatenate([best[index], placed])
            best[index] = placed[np.argsort(-placed["level"], kind="stable")][
                : options.hits_per_query
            ]
            if done % 64 == 0:
                report((number + done / len(sequences)) / len(groups))
        del stream  # or two tables would be alive while the next one is built
        if options.max_hits == NO_LIMIT:
            yield np.concatenate([np.empty(0, _QUERY_SPAN), *best])
            best = [np.empty(0, _QUERY_SPAN) for _ in sequences]
    yield np.concatenate([np.empty(0, _QUERY_SPAN), *best])


def _prepare(
    posteriors: Posteriorgrams, windows: Sequence[SearchWindow], queries: QuerySet, mode: str
) -> Stream | TwoPassStream | Segments:
    extents = [Extent(w.num_frames, w.own_start - w.start, w.own_stop - w.start) for w in windows]
    costs = partial(find_distance(queries.distance), queries.vectors)
    blocks = (window.read(posteriors) for window in windows)
    if mode != "fast":
        return (Stream if mode == "exact" else Segments)(
            extents, map(costs, blocks), len(queries.vectors)
        )
    step = max(1, round(COARSE_STEP_S / posteriors.frame_shift_s))
    tables = ((costs(block), costs(step_means(block, step).astype(np.float32))) for block in blocks)
    return TwoPassStream(extents, tables, len(queries.vectors), step)


def _best(found: np.ndarray, options: SdtwOptions) -> np.ndarray:
    """Keep each query's best hits, then join the queries of each keyword."""
    ranked = found[np.lexsort((-found["level"], found["query"]))]
    best = spans.first_of_each(ranked, "query", options.hits_per_query)
    return spans.best_disjoint(best[best["score"] > options.min_score], options.hits_per_keyword)
