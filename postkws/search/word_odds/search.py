"""Scan an index for keywords, then look closely at the best places."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.combine.evidence import Evidence
from postkws.hits import HITS
from postkws.jobs.launch import Runner
from postkws.jobs.worker import Job
from postkws.lexicon.keywords import KEYWORDS, PronouncedKeyword, load_keywords
from postkws.query.queries import QUERIES, QuerySet
from postkws.search import spans
from postkws.search.word_odds.index import OddsIndex
from postkws.search.word_odds.kernels import ACOUSTIC_EVIDENCE, examine, scan_windows
from postkws.search.word_odds.language import OddsModel
from postkws.store import Output

log = logging.getLogger(__name__)

EVIDENCE_NAMES = ("odds", "text_probability", "is_phrase", "pair_count", *ACOUSTIC_EVIDENCE)
_QUERY_SPAN = spans.record_type("keyword query segment start end")
# Queries times windows of one scan, which bounds the hits held at once.
_SCANS_AT_ONCE = 500_000
_STEPS_AROUND = 5


def spot(
    model: OddsModel,
    index: OddsIndex,
    keywords: Sequence[PronouncedKeyword],
    queries: QuerySet,
    max_hits: int,
    report: Callable[[float], None] = lambda fraction: None,
) -> Evidence:
    """Return each keyword's best hits with their evidence. A score is the hit's log odds.

    The odds compare the keyword, standing between two word boundaries, with all other words.
    """
    found = _scan(model, index, queries, max_hits, lambda fraction: report(0.6 * fraction))
    found = found[np.argsort(found["segment"], kind="stable")]
    step, posteriors = model.frames_per_step, index.posteriors
    origins = dict(index.windows[:, :2].tolist())
    texts = [model.text_evidence(keyword.words) for keyword in keywords]
    table = np.empty((len(found), len(EVIDENCE_NAMES)))
    places = found[["keyword", "segment", "start", "end", "query"]]
    for row, (keyword, number, start, end, query) in enumerate(places.tolist()):
        segment, origin = posteriors.segments[number], origins[number]
        last = min(end + _STEPS_AROUND, -(-segment.num_frames // step))
        table[row, 1:4] = texts[keyword]
        table[row, 4:] = examine(
            posteriors.read(segment, start * step, end * step),
            index.steps[origin + max(0, start - _STEPS_AROUND) : origin + last],
            model.stay,
            model.stats.average_frames,
            queries.queries[query].rows,
            model.silence,
        )
        if row % 4096 == 0:
            report(0.6 + 0.4 * row / len(found))
    table[:, 0] = found["score"] = np.log(found["score"])
    found["start"] *= step
    found["end"] *= step
    hits = spans.in_seconds(found, queries.kwids, posteriors)
    return Evidence(hits, EVIDENCE_NAMES, table).ranked()


def run_word_odds(
    directories: dict[str, Path], out_dir: Path, max_hits: int, runner: Runner
) -> None:
    """Store hits and evidence.

    Args:
        directories: ``lang``, ``stats``, ``keywords``, ``queries``, ``posteriors`` and ``index``.
    """
    index = OddsIndex(directories["index"], Posteriorgrams(directories["posteriors"]))
    queries = QUERIES.open(directories["queries"])
    index.posteriors.check_matches(queries)
    inputs = [index.stored, KEYWORDS.open(directories["keywords"]), queries]
    output = Output(out_dir, HITS, {"max_hits": max_hits}, inputs)
    if output.is_current():
        return
    with output.writing() as work_dir:
        jobs = runner.run(_spot, work_dir, "spotting", directories=directories, max_hits=max_hits)
        evidence = Evidence.join([Evidence.read(job.file("part")) for job in jobs])
        evidence.save(work_dir)
    log.info("%s: %d hits", out_dir, len(evidence.hits))


def _spot(job: Job, directories: dict[str, str], max_hits: int) -> None:
    path = {name: Path(directory) for name, directory in directories.items()}
    index = OddsIndex(path["index"], Posteriorgrams(path["posteriors"]))
    queries = QuerySet.load(path["queries"])
    mine = set(job.share(range(len(queries.kwids))))
    share = replace(queries, queries=[query for query in queries.queries if query.keyword in mine])
    model, keywords = OddsModel(path["lang"], path["stats"]), load_keywords(path["keywords"])
    job.file("part").mkdir()
    spot(model, index, keywords, share, max_hits, job.report).save(job.file("part"))


def _scan(
    model: OddsModel,
    index: OddsIndex,
    queries: QuerySet,
    max_hits: int,
    report: Callable[[float], None],
) -> np.ndarray:
    """Return _QUERY_SPAN records that count steps, scored by their odds."""
    units = np.concatenate([np.empty(0, np.int32), *(query.rows for query in queries.queries)])
    bounds = np.cumsum([0, *(len(query.rows) for query in queries.queries)])
    keyword_of = np.array([query.keyword for query in queries.queries], int)
    floors, best = np.zeros(len(queries.kwids)), np.empty(0, _QUERY_SPAN)
    at_once = max(1, _SCANS_AT_ONCE // max(100, len(keyword_of)))
    for first in range(0, len(index.windows), at_once):
        windows = index.windows[first : first + at_once]
        found = scan_windows(
            index.steps, windows, model.stay, units.astype(np.uint32), bounds, floors[keyword_of]
        )
        found = spans.named(found, "query segment start end score", _QUERY_SPAN)
        found["keyword"] = keyword_of[found["query"]]
        best = spans.best_disjoint(np.concatenate([best, found]), max_hits)
        counts = np.bincount(best["keyword"], minlength=len(floors))
        floors[counts == max_hits] = best["score"][np.cumsum(counts)[counts == max_hits] - 1]
        report(first / len(index.windows))
    return best
