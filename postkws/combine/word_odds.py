"""The search of the recipe's ``best``: by word odds, or for a CTC model by its own posterior."""

import logging
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.combine.ctc_evidence import EVIDENCE_NAMES, gather_ctc_evidence, has_spikes
from postkws.combine.evidence import Evidence
from postkws.hits import HITS
from postkws.jobs.launch import Runner
from postkws.jobs.worker import Job
from postkws.lexicon.keywords import KEYWORDS, PronouncedKeyword, load_keywords
from postkws.query.queries import QUERIES
from postkws.search import spans
from postkws.search.word_odds.features import FEATURE_NAMES, feature_names
from postkws.search.word_odds.first_pass import CANDIDATE
from postkws.search.word_odds.index import OddsIndex
from postkws.search.word_odds.model import OddsModel
from postkws.search.word_odds.search import search
from postkws.search.word_odds.variants import VariantOptions, keyword_query
from postkws.store import Output

log = logging.getLogger(__name__)


def gather_evidence(
    model: OddsModel,
    index: OddsIndex,
    keywords: Sequence[PronouncedKeyword],
    max_hits: int,
    options: VariantOptions = VariantOptions(),  # noqa: B008 (it is frozen)
    report: Callable[[float], None] = lambda fraction: None,
) -> Evidence:
    """Return each keyword's best hits with their confidence features. A score is the log odds."""
    queries = [keyword_query(keyword, model, options) for keyword in keywords]
    names = feature_names(model)
    places, features = [np.empty(0, CANDIDATE)], [np.empty((0, len(names)))]
    for candidates in search(model, index, queries, max_hits):
        features.append(candidates.features())
        places.append(candidates.places)
        places[-1]["keyword"] = candidates.query_number
        if len(places) % 100 == 0:
            report(len(places) / len(queries))
    found, table = np.concatenate(places), np.concatenate(features)
    found["start"] *= model.frames_per_step
    found["end"] *= model.frames_per_step
    hits = spans.in_seconds(found, [keyword.kwid for keyword in keywords], index.posteriors)
    log_odds = table[:, names.index("odds")]
    return Evidence(hits.with_scores(log_odds), names, table).ranked()


def run_word_odds(
    directories: dict[str, Path], out_dir: Path, max_hits: int, runner: Runner
) -> None:
    """Store hits and evidence.

    Args:
        directories: ``lang``, ``stats``, ``keywords``, ``posteriors`` and ``index``; and
            ``queries``, of which only the settings for a phrase's variants are taken.
    """
    index = OddsIndex(directories["index"], Posteriorgrams(directories["posteriors"]))
    queries = QUERIES.open(directories["queries"])
    index.posteriors.check_matches(queries)
    inputs = [index.stored, KEYWORDS.open(directories["keywords"]), queries]
    names = EVIDENCE_NAMES if has_spikes(index.posteriors) else FEATURE_NAMES
    options = {"max_hits": max_hits, "evidence": names}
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
    model, keywords = OddsModel(path["lang"], path["stats"]), load_keywords(path["keywords"])
    settings = QUERIES.open(path["queries"]).options
    options = VariantOptions(
        settings.get("optional_silence", VariantOptions.optional_silence),
        settings.get("max_readings", VariantOptions.max_variants),
    )
    own = _with_only(keywords, set(job.share(range(len(keywords)))))
    job.file("part").mkdir()
    if has_spikes(index.posteriors):
        evidence = gather_ctc_evidence(
            index.posteriors, own, max_hits, options.max_variants, job.report
        )
    else:
        evidence = gather_evidence(model, index, own, max_hits, options, job.report)
    evidence.save(job.file("part"))


def _with_only(
    keywords: Sequence[PronouncedKeyword], numbers: Collection[int]
) -> list[PronouncedKeyword]:
    """Take away the others' pronunciations, so that every job's hits have the same list."""
    return [
        keyword if number in numbers else replace(keyword, pronunciations=(), guesses=())
        for number, keyword in enumerate(keywords)
    ]
