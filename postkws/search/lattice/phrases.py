"""The word strings that stand for each keyword in lattices: itself, or its proxies."""

import json
import logging
import math
from dataclasses import asdict, dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from postkws.acoustic.unit_stats import UNIT_STATS, UnitStats
from postkws.jobs.launch import Runner
from postkws.jobs.worker import Job
from postkws.lexicon.keywords import KEYWORDS, load_keywords
from postkws.lexicon.lang import LangDirectory
from postkws.query.queries import QUERIES, QuerySet, unit_strings
from postkws.search.lattice.proxies import ProxyFinder, substitution_costs
from postkws.store import Kind, Output, Stored

log = logging.getLogger(__name__)

PHRASES = Kind("phrases", version=1, stage="6")
_MAX_READINGS = 10

# Words joined by spaces, and the weight of a hit of them.
Phrases = dict[str, float]


@dataclass(frozen=True)
class ProxyOptions:
    beam: float = 6.0
    max_proxies: int = 500  # 0 leaves OOV keywords to another search


def open_phrases(directory: Path) -> Stored:
    """Open a directory of phrases or of queries; raise InputError if it is neither."""
    return (QUERIES if QUERIES.marker(directory).exists() else PHRASES).open(directory)


def load_phrases(directory: Path) -> dict[str, Phrases]:
    """Read stored phrases; or stored queries, as the strings to find in lattices of units."""
    stored = open_phrases(directory)
    if stored.kind == PHRASES:
        return json.loads((directory / "phrases.json").read_bytes())
    queries, units = QuerySet.load(directory), stored.info["units"]
    phrases: dict[str, Phrases] = {kwid: {} for kwid in queries.kwids}
    for query in queries.queries:
        phrases[queries.kwids[query.keyword]][" ".join(units[row] for row in query.rows)] = 1.0
    return phrases


def make_phrases(
    keywords_dir: Path,
    lang_dir: Path,
    stats_dir: Path,
    out_dir: Path,
    options: ProxyOptions,
    runner: Runner,
) -> None:
    """Store each keyword's own words, and the weighted proxies of the OOV ones."""
    inputs = [
        KEYWORDS.open(keywords_dir),
        LangDirectory(lang_dir).stored,
        UNIT_STATS.open(stats_dir),
    ]
    output = Output(out_dir, PHRASES, asdict(options), inputs)
    if output.is_current():
        return
    with output.writing() as work_dir:
        directories = {"keywords_dir": keywords_dir, "lang_dir": lang_dir, "stats_dir": stats_dir}
        phrases: dict[str, Phrases] = {}
        for job in runner.run(
            _proxies, work_dir, "proxies", options=asdict(options), **directories
        ):
            phrases |= json.loads(job.file("json").read_bytes())
        (work_dir / "phrases.json").write_text(json.dumps(phrases))
    num_empty = sum(not strings for strings in phrases.values())
    log.info(
        "%s: %d word strings; %d keywords have none",
        out_dir,
        sum(map(len, phrases.values())),
        num_empty,
    )


def _proxies(
    job: Job, keywords_dir: str, lang_dir: str, stats_dir: str, options: dict[str, Any]
) -> None:
    settings, units = ProxyOptions(**options), UNIT_STATS.open(Path(stats_dir)).info["units"]
    lexicon = LangDirectory(Path(lang_dir)).spoken_words(units)
    words = list(lexicon)
    costs = substitution_costs(UnitStats.load(Path(stats_dir)).average_posterior)
    finder = ProxyFinder(dict(enumerate(lexicon.values())), costs)
    keywords = load_keywords(Path(keywords_dir))
    result = {}
    for keyword in job.track(job.share(keywords, [0.01 + bool(k.oov_count) for k in keywords])):
        # An imported lattice may know even the words that our lexicon does not.
        phrases = {" ".join(keyword.words): 1.0} if keyword.words else {}
        needs_proxies = keyword.oov_count and settings.max_proxies
        readings = islice(unit_strings(keyword, False), _MAX_READINGS if needs_proxies else 0)
        proxies = [
            proxy
            for reading in readings
            if set(reading) <= set(units)
            for proxy in finder.find(
                [units.index(u) for u in reading], settings.beam, settings.max_proxies
            )
        ]
        for cost, string in sorted(proxies)[: settings.max_proxies]:
            phrases.setdefault(" ".join(words[word] for word in string), round(math.exp(-cost), 9))
        result[keyword.kwid] = phrases
    job.file("json").write_text(json.dumps(result))
