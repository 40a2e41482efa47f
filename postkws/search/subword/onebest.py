"""Architecture 1: lexical access in windows of the best string of units (section 4.1.2)."""

import logging
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.compiled import compiled
from postkws.hits import HITS
from postkws.jobs.launch import Runner
from postkws.jobs.worker import Job
from postkws.lexicon.lang import SILENCE
from postkws.query.queries import QUERIES, QuerySet
from postkws.search import spans
from postkws.search.gathering import gather_hits, save_part
from postkws.search.subword.access import cost_table, extra_column, pack, spoken_strings
from postkws.search.subword.costs import ACCESS_COSTS, Costs
from postkws.search.subword.strings import UnitStrings
from postkws.store import Output

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class OnebestOptions:
    """The paper's three thresholds, and our one departure from it.

    Attributes:
        max_cost: in nats for each unit of the keyword; None for a default that suits ``is_ratio``.
        max_overlap: the share of a hit that cheaper ones of other keywords may cover.
        beam: in nats above the cheapest hit in the same stretch of speech.
        is_ratio: take off each cost what its decoded unit costs anywhere, so that G is a log
            likelihood ratio. Otherwise a short window is cheap for being short.
    """

    max_cost: float | None = None
    max_overlap: float = 1.0
    beam: float = 50.0
    is_ratio: bool = True
    max_hits: int = 100


class _Scale(NamedTuple):
    """The default ``max_cost``, and how G becomes the log odds against a hit."""

    max_cost: float
    weight: float
    offset: float


_PLAIN = _Scale(1.9, 1.0, 0.0)
_RATIO = _Scale(-0.3, 0.45, 7.0)


class LexicalAccess:
    """Finds keywords, given as by ``spoken_strings``, with the ``Costs`` of a decoder."""

    def __init__(
        self, strings: list[tuple[int, tuple[int, ...]]], costs: Costs, options: OnebestOptions
    ) -> None:
        self._keyword = np.array([keyword for keyword, _ in strings], int)
        self._units, self._bounds = pack([units for _, units in strings])
        self._costs, self._options = costs.events.copy(), options
        self._scale = _RATIO if options.is_ratio else _PLAIN
        if options.is_ratio:
            self._costs[:, :-1] -= np.tile(costs.anywhere, 3)

    def search(self, decoded: np.ndarray) -> np.ndarray:
        """Return spans of positions in one string of units. Scores fall from 1 as G rises."""
        options, scale = self._options, self._scale
        max_cost = scale.max_cost if options.max_cost is None else options.max_cost
        string, start, end, cost = _windows(
            self._units, self._bounds, decoded, self._costs, max_cost
        ).T
        keyword, score = (
            self._keyword[string.astype(int)],
            expit(-scale.weight * cost - scale.offset),
        )
        found = spans.records(spans.SPAN, keyword=keyword, start=start, end=end, score=score)
        found = found[cost <= cost.min(initial=np.inf) + options.beam]
        found = spans.best_disjoint(found, options.max_hits)
        if options.max_overlap >= 1:
            return found
        found = found[np.argsort(-found["score"], kind="stable")]
        return found[_uncovered(found["start"], found["end"], len(decoded), options.max_overlap)]


def search_onebest(
    directories: dict[str, Path], out_dir: Path, options: OnebestOptions, runner: Runner
) -> None:
    """Store hits, given the ``queries``, ``costs``, ``posteriors`` and ``strings`` directories."""
    posteriors = Posteriorgrams(directories["posteriors"])
    inputs = [QUERIES.open(directories["queries"]), ACCESS_COSTS.open(directories["costs"])]
    for stored in inputs:
        posteriors.check_matches(stored)
    inputs.append(UnitStrings(directories["strings"], posteriors).stored)
    output = Output(out_dir, HITS, asdict(options), inputs)
    if output.is_current():
        return
    with output.writing() as work_dir:
        jobs = runner.run(
            _onebest, work_dir, "lexical access", directories=directories, options=asdict(options)
        )
        kwids = QuerySet.load(directories["queries"]).kwids
        num_hits = gather_hits(jobs, kwids, posteriors, options.max_hits, work_dir, runner)
    log.info("%s: %d hits", out_dir, num_hits)


def _onebest(job: Job, directories: dict[str, str], options: dict[str, Any]) -> None:
    path = {name: Path(directory) for name, directory in directories.items()}
    strings = UnitStrings(path["strings"], Posteriorgrams(path["posteriors"]))
    said = spoken_strings(QuerySet.load(path["queries"]), strings.posteriors.units.index(SILENCE))
    settings = OnebestOptions(**options)
    access = LexicalAccess(said, Costs.load(path["costs"]), settings)
    runs = list(pairwise(strings.runs().tolist()))

    def parts() -> Iterator[np.ndarray]:
        for first, stop in job.track(job.share(runs, [stop - first for first, stop in runs])):
            found = access.search(strings.unit[first:stop])
            head, tail = (
                strings.spans[first + found["start"]],
                strings.spans[first + found["end"] - 1],
            )
            found["segment"], found["start"], found["end"] = (
                head["segment"],
                head["start"],
                tail["end"],
            )
            yield found

    save_part(job, spans.best_of_parts(parts(), settings.max_hits))


@compiled()
def _windows(
    units: np.ndarray, bounds: np.ndarray, decoded: np.ndarray, costs: np.ndarray, max_cost: float
) -> np.ndarray:
    """Return rows of (string, first, stop, cost) for the windows cheap enough.

    One pass from any start bounds the cost of all windows with each end, and rules out most.
    """
    found = [(0.0, 0.0, 0.0, 0.0) for _ in range(0)]
    for number in range(len(bounds)):
        said = units[bounds[number, 0] : bounds[number, 1]]
        shortest, limit = len(said) // 2 + 1, max_cost * len(said)
        longest, untried = shortest + len(said), 0
        least = cost_table(said, decoded[:0], costs)[0]
        for row in range(len(decoded)):
            extra = extra_column(decoded, row, len(costs))
            plain = decoded[row] + len(costs)  # what it is at the start of a window
            diagonal = above = 0.0
            for at in range(len(said)):
                own, old = costs[said[at]], least[at + 1]
                above = min(
                    min(diagonal + own[decoded[row]], old + min(own[extra], own[plain])),
                    above + own[-1],
                )
                least[at + 1], diagonal = above, old
            if above > limit:
                continue
            for first in range(max(untried, row + 1 - longest), row + 2 - shortest):
                table = cost_table(said, decoded[first : first + longest], costs)
                for size in range(shortest, len(table)):
                    if table[size, -1] <= limit:
                        cost = table[size, -1]
                        found.append((float(number), float(first), float(first + size), cost))
                untried = first + 1
    return np.array(found) if found else np.empty((0, 4))


@compiled()
def _uncovered(start: np.ndarray, end: np.ndarray, size: int, max_overlap: float) -> np.ndarray:
    """Tell which spans, given best first, are not covered too far by better ones that stay."""
    is_taken, is_kept = np.zeros(size, np.bool_), np.zeros(len(start), np.bool_)
    for row in range(len(start)):
        is_kept[row] = is_taken[start[row] : end[row]].mean() <= max_overlap
        if is_kept[row]:
            is_taken[start[row] : end[row]] = True
    return is_kept
