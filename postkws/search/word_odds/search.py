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
from postkws.search.word_odds.kernels import all_local_odds, scan_windows
from postkws.search.word_odds.language import OddsModel
from postkws.search.word_odds.readings import Reading, weighted_readings
from postkws.search.word_odds.second_pass import UNIT_EVIDENCE, examine_all
from postkws.search.word_odds.speech import STRETCH, Speech, first_rows, in_batches, widened
from postkws.store import Output

log = logging.getLogger(__name__)

TEXT_EVIDENCE = ("text_probability", "is_phrase", "pair_count")
READING_EVIDENCE = ("exact_odds", "guess_weight", "is_guessed", "is_tolerant")
EVIDENCE_NAMES = ("odds", *TEXT_EVIDENCE, "plain_odds", *READING_EVIDENCE, *UNIT_EVIDENCE)

_READING_SPAN = spans.record_type("keyword reading segment start end")
# These bound the steps and the hits that are held at once.
_STEPS_AT_ONCE, _READING_STEPS_AT_ONCE = 100_000, 100_000_000
_STEPS_AROUND = 5
# Where the model hears nothing distinct, a path can idle in one unit and gather odds for minutes.
_MAX_MEAN_UNIT_S = 2.0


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
    found = find_places(model, index, readings, max_hits, lambda fraction: report(0.8 * fraction))
    found = found[np.argsort(found["segment"], kind="stable")]
    texts = [model.text_evidence(keyword.words) for keyword in keywords]
    table = measure_places(model, index, np.array(texts), readings, found)
    found["start"] *= model.frames_per_step
    found["end"] *= model.frames_per_step
    hits = spans.in_seconds(found, [keyword.kwid for keyword in keywords], index.posteriors)
    return Evidence(hits.with_scores(table[:, 0]), EVIDENCE_NAMES, table).ranked()


def find_places(
    model: OddsModel,
    speech: Speech,
    readings: Sequence[Reading],
    max_hits: int,
    report: Callable[[float], None] = lambda fraction: None,
) -> np.ndarray:
    """Return each keyword's best places that do not overlap, best first.

    Returns:
        Records of keyword, reading, segment, start and end in steps, and as the score the odds
        times the reading's weight.
    """
    keyword_of = np.array([one.keyword for one in readings], int)
    weights, graph = np.array([one.weight for one in readings]), _packed(readings)
    step_s = model.frames_per_step * model.frame_shift_s
    max_steps = np.diff(graph[1]) * _MAX_MEAN_UNIT_S / step_s
    floors, parts = np.zeros(keyword_of.max(initial=0) + 1), [np.empty(0, _READING_SPAN)]
    at_once = min(_STEPS_AT_ONCE, _READING_STEPS_AT_ONCE // max(1, len(readings)))
    batches = in_batches(speech.stretches(readings), at_once) if readings else []
    for number, batch in enumerate(batches):
        origins = first_rows(batch)[:-1] - batch["start"]
        rows = (origins + batch[name] for name in ("start", "stop", "own_start", "own_stop"))
        windows = np.column_stack([batch["segment"], origins, *rows])
        least = floors[keyword_of] / weights
        found = scan_windows(speech.read_steps(batch), windows, model.stay, *graph, least)
        found = spans.named(found, "reading segment start end score", _READING_SPAN)
        found = found[found["end"] - found["start"] <= max_steps[found["reading"]]]
        found["keyword"] = keyword_of[found["reading"]]
        found["score"] *= weights[found["reading"]]
        parts.append(found)
        if sum(map(len, parts[1:])) > max_hits * len(floors):
            parts = [best := spans.best_disjoint(np.concatenate(parts), max_hits)]
            counts = np.bincount(best["keyword"], minlength=len(floors))
            floors[counts == max_hits] = best["score"][np.cumsum(counts)[counts == max_hits] - 1]
        report(number / len(batches))
    return spans.best_disjoint(np.concatenate(parts), max_hits)


def measure_places(
    model: OddsModel,
    speech: Speech,
    texts: np.ndarray,
    readings: Sequence[Reading],
    found: np.ndarray,
) -> np.ndarray:
    """Return places by EVIDENCE_NAMES, given each keyword's TEXT_EVIDENCE as a row of ``texts``."""
    own = spans.records(STRETCH, segment=found["segment"], start=found["start"], stop=found["end"])
    graph, average_frames, first = _packed(readings), model.stats.average_frames, 0
    odds, sounds = [np.empty((0, 2))], [np.empty((0, len(UNIT_EVIDENCE)))]
    for batch in in_batches(own, _STEPS_AT_ONCE // 4):
        reading = found["reading"][first : (first := first + len(batch))].copy()
        around = widened(batch, _STEPS_AROUND, _STEPS_AROUND, speech)
        steps = speech.read_steps(around), first_rows(around)
        odds.append(all_local_odds(*steps, reading, model.stay, *graph))
        frames = speech.read_frames(batch)
        sounds.append(examine_all(*frames, reading, average_frames, *graph[:2], model.silence))
    facts = np.array([(np.log(one.weight), one.is_guessed, one.is_tolerant) for one in readings])
    return np.column_stack(
        [
            np.log(found["score"]),
            texts[found["keyword"]],
            np.concatenate(odds),
            facts.reshape(-1, 3)[found["reading"]],
            np.concatenate(sounds),
        ]
    )


def warm_up(model: OddsModel, speech: Speech, reading: Reading) -> None:
    """Run each kernel of a search once, on the start of the longest segment."""
    segment = int(speech.num_steps.argmax())
    size = min(100, int(speech.num_steps[segment]))
    if size * model.frames_per_step < len(reading.units):
        return
    steps = speech.read_steps(spans.records(STRETCH, segment=segment, stop=size))
    scan_windows(steps, np.zeros((1, 6), int), model.stay, *_packed([reading]), np.zeros(1))
    found = spans.best_disjoint(spans.records(_READING_SPAN, segment=segment, end=size, score=1), 1)
    measure_places(model, speech, np.zeros((1, len(TEXT_EVIDENCE))), [reading], found)
    if not isinstance(speech, OddsIndex):
        speech.stretches([reading])


def _packed(readings: Sequence[Reading]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return all units end to end, where each reading starts, and which are tolerant."""
    units = np.concatenate([np.empty(0, np.int32), *(one.units for one in readings)])
    bounds = np.cumsum([0, *(len(one.units) for one in readings)])
    return units.astype(np.uint32), bounds, np.array([one.is_tolerant for one in readings], bool)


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
    options = {"max_hits": max_hits, "evidence": EVIDENCE_NAMES, "bounds_wrong_sounds": True}
    output = Output(out_dir, HITS, options, inputs)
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
