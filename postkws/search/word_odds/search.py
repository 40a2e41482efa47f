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
from postkws.search.word_odds.kernels import local_odds, scan_windows
from postkws.search.word_odds.language import OddsModel
from postkws.search.word_odds.readings import Reading, weighted_readings
from postkws.search.word_odds.second_pass import UNIT_EVIDENCE, examine
from postkws.store import Output

log = logging.getLogger(__name__)

TEXT_EVIDENCE = ("text_probability", "is_phrase", "pair_count")
READING_EVIDENCE = ("exact_odds", "guess_weight", "is_guessed", "is_tolerant")
EVIDENCE_NAMES = ("odds", *TEXT_EVIDENCE, "plain_odds", *READING_EVIDENCE, *UNIT_EVIDENCE)

_READING_SPAN = spans.record_type("keyword reading segment start end")
# Readings times windows of one scan, which bounds the hits held at once.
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
    readings = weighted_readings(queries, keywords, model.units)
    return spot_readings(model, index, keywords, readings, max_hits, report)[0].ranked()


def spot_readings(
    model: OddsModel,
    index: OddsIndex,
    keywords: Sequence[PronouncedKeyword],
    readings: Sequence[Reading],
    max_hits: int,
    report: Callable[[float], None] = lambda fraction: None,
) -> tuple[Evidence, np.ndarray]:
    """Return the hits of ``spot`` in order of segment, and the number of each one's reading."""
    found = _scan(model, index, readings, max_hits, lambda fraction: report(0.6 * fraction))
    found = found[np.argsort(found["segment"], kind="stable")]
    found["score"] = np.log(found["score"])
    step, posteriors = model.frames_per_step, index.posteriors
    average_frames = model.stats.average_frames
    origins = dict(index.windows[:, :2].tolist())
    texts = [model.text_evidence(keyword.words) for keyword in keywords]
    table = np.empty((len(found), len(EVIDENCE_NAMES)))
    for row, (keyword, reading, number, start, end, odds) in enumerate(found.tolist()):
        segment, origin, own = posteriors.segments[number], origins[number], readings[reading]
        last = min(end + _STEPS_AROUND, -(-segment.num_frames // step))
        steps = index.steps[origin + max(0, start - _STEPS_AROUND) : origin + last]
        table[row, : -len(UNIT_EVIDENCE)] = (
            odds,
            *texts[keyword],
            *local_odds(steps, model.stay, own.units, own.is_tolerant),
            np.log(own.weight),
            bool(keywords[keyword].guesses),
            own.is_tolerant,
        )
        frames = posteriors.read(segment, start * step, end * step)
        table[row, -len(UNIT_EVIDENCE) :] = examine(
            frames, average_frames, own.units, model.silence
        )
        if row % 4096 == 0:
            report(0.6 + 0.4 * row / len(found))
    found["start"] *= step
    found["end"] *= step
    hits = spans.in_seconds(found, [keyword.kwid for keyword in keywords], posteriors)
    return Evidence(hits, EVIDENCE_NAMES, table), found["reading"]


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
    output = Output(out_dir, HITS, {"max_hits": max_hits, "evidence": EVIDENCE_NAMES}, inputs)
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
    readings: Sequence[Reading],
    max_hits: int,
    report: Callable[[float], None],
) -> np.ndarray:
    """Return _READING_SPAN records that count steps, scored by their odds times their weight."""
    units = np.concatenate([np.empty(0, np.int32), *(one.units for one in readings)])
    bounds = np.cumsum([0, *(len(one.units) for one in readings)])
    keyword_of = np.array([one.keyword for one in readings], int)
    weights = np.array([one.weight for one in readings])
    graph = units.astype(np.uint32), bounds, np.array([one.is_tolerant for one in readings], bool)
    floors, best = np.zeros(keyword_of.max(initial=0) + 1), np.empty(0, _READING_SPAN)
    at_once = max(1, _SCANS_AT_ONCE // max(100, len(keyword_of)))
    for first in range(0, len(index.windows), at_once):
        windows = index.windows[first : first + at_once]
        found = scan_windows(index.steps, windows, model.stay, *graph, floors[keyword_of] / weights)
        found = spans.named(found, "reading segment start end score", _READING_SPAN)
        found["keyword"] = keyword_of[found["reading"]]
        found["score"] *= weights[found["reading"]]
        best = spans.best_disjoint(np.concatenate([best, found]), max_hits)
        counts = np.bincount(best["keyword"], minlength=len(floors))
        floors[counts == max_hits] = best["score"][np.cumsum(counts)[counts == max_hits] - 1]
        report(first / len(index.windows))
    return best
