"""Architecture 3: the spotter's hits, checked against the best string of units (section 4.3)."""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.special import expit

from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.errors import InputError
from postkws.hits import HITS, HitList
from postkws.lexicon.lang import SILENCE
from postkws.query.queries import QUERIES, QuerySet
from postkws.search.subword.access import Pairs, match_costs, pack, spoken_strings
from postkws.search.subword.costs import ACCESS_COSTS, Costs
from postkws.search.subword.strings import UnitStrings
from postkws.store import Kind, Output, read_arrays

log = logging.getLogger(__name__)

CHECKER = Kind("checker", version=1, stage="7")
INPUTS = ("queries", "costs", "posteriors", "strings", "hits")
NUM_FOLDS = 2
# Of the columns of ``Candidates.measure`` with untuned costs, as fitted on English dev.
_DEFAULT_WEIGHTS = (0.64, 0.17, 1.0, -1.9)
# The spotter's surest hits at a place, among which the best word is chosen.
_MAX_RIVALS = 8


@dataclass(frozen=True, eq=False)
class Checker:
    """Costs trained on correct hits and on false alarms, and how much each measure counts.

    Keyword ``k`` takes the costs of fold ``k % NUM_FOLDS``, which the other keywords trained.
    Its hits therefore score no better on the training set than elsewhere.
    """

    correct_costs: np.ndarray
    false_costs: np.ndarray
    weights: np.ndarray

    @classmethod
    def untuned(cls, costs: Costs) -> "Checker":
        """Guess from the costs of ``onebest``: half of a false alarm's units are of other words."""
        said = np.exp(-costs.events)
        tables = costs.events, -np.log((said + said.mean(axis=0)) / 2)
        correct, false = (np.stack([table] * NUM_FOLDS) for table in tables)
        return cls(correct, false, np.array(_DEFAULT_WEIGHTS))


class Candidates:
    """The spotter's hits, each with the units decoded during it, from the INPUTS."""

    def __init__(self, directories: dict[str, Path]) -> None:
        posteriors = Posteriorgrams(directories["posteriors"])
        strings = UnitStrings(directories["strings"], posteriors)
        kinds = {"queries": QUERIES, "costs": ACCESS_COSTS, "hits": HITS}
        self.sources = [strings.stored, *(kind.open(directories[n]) for n, kind in kinds.items())]
        for stored in self.sources:
            posteriors.check_matches(stored)
        self.costs, queries = (
            Costs.load(directories["costs"]),
            QuerySet.load(directories["queries"]),
        )
        self.hits = hits = HitList.load(directories["hits"])
        if hits.kwids != queries.kwids:
            raise InputError(f"{directories['hits']}: is of other keywords; run stage 7 again")
        said = spoken_strings(queries, posteriors.units.index(SILENCE))
        keywords = np.array([keyword for keyword, _ in said])
        self._firsts = np.searchsorted(keywords, np.arange(len(queries.kwids) + 1))
        self._said, self._bounds = pack([units for _, units in said])
        self._decoded = strings.unit
        self._during = strings.between(hits.tracks, hits.track, hits.start_s, hits.end_s)

    def pairs(self, rows: np.ndarray) -> Pairs:
        """Pair some hits' decoded units with their keywords' first pronunciations."""
        rows = rows[np.diff(self._firsts)[self.hits.keyword[rows]] > 0]
        bounds = self._bounds[self._firsts[self.hits.keyword[rows]]]
        return Pairs(self._said, bounds, self._decoded, self._during[rows])

    def measure(self, checker: Checker) -> np.ndarray:
        """Return four columns for each hit.

        They are G_FA - G_correct; 1 if both sets of costs choose its keyword among those spotted
        there; the log of the spotter's score; and a constant.
        """
        table = np.ones((len(self.hits), len(_DEFAULT_WEIGHTS)))
        table[:, 2] = np.log(self.hits.score.clip(min=1e-30))
        for fold in range(NUM_FOLDS):
            own = np.flatnonzero(self.hits.keyword % NUM_FOLDS == fold)
            at, rival = self._rivals(own)
            costs = []
            for events in (checker.false_costs[fold], checker.correct_costs[fold]):
                costs.append(self._costs(own, own, events))
                table[own[at[self._costs(own[at], rival, events) < costs[-1][at]]], 1] = 0
            table[own, 0] = np.nan_to_num(costs[0] - costs[1])
        return table

    def _costs(self, place: np.ndarray, word: np.ndarray, costs: np.ndarray) -> np.ndarray:
        """Return the cost of the keywords of the hits ``word`` during the hits ``place``."""
        firsts, counts = (
            column[self.hits.keyword[word]] for column in (self._firsts, np.diff(self._firsts))
        )
        least = np.full(len(place), np.nan)
        for variant in range(counts.max(initial=0)):
            rows = np.flatnonzero(counts > variant)
            pairs = self._said, self._bounds[firsts[rows] + variant], self._decoded
            least[rows] = np.fmin(
                least[rows], match_costs(*pairs, self._during[place[rows]], costs)
            )
        return least

    def _rivals(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Pair each place in ``rows`` with the best hits that cover that hit's middle unit."""
        lengths = np.diff(self._during).ravel()
        hit = np.repeat(np.arange(len(lengths)), lengths)
        position = np.arange(len(hit)) + np.repeat(self._during[:, 1] - np.cumsum(lengths), lengths)
        order = np.lexsort((-self.hits.score[hit], position))
        hit, position = hit[order], position[order]
        middle = self._during[rows].sum(axis=1) // 2
        slots = np.searchsorted(position, middle)[:, None] + np.arange(_MAX_RIVALS)
        row, column = np.nonzero(slots < np.searchsorted(position, middle, "right")[:, None])
        return row, hit[slots[row, column]]


def check_hits(directories: dict[str, Path], checker_dir: Path | None, out_dir: Path) -> None:
    """Store the spotter's hits with the probability that the checker, or an untuned one, gives."""
    candidates = Candidates(directories)
    inputs = [*candidates.sources, CHECKER.open(checker_dir) if checker_dir else None]
    output = Output(out_dir, HITS, {}, inputs)
    if output.is_current():
        return
    checker = Checker.untuned(candidates.costs)
    if checker_dir:
        checker = Checker(**read_arrays(checker_dir / "checker.npz"))
    log_odds = candidates.measure(checker) @ checker.weights
    with output.writing() as work_dir:
        candidates.hits.with_scores(expit(log_odds)).ranked().save(work_dir)
    log.info("%s: %d hits", out_dir, len(log_odds))
