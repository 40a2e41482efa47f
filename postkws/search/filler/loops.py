"""Viterbi over a loop of fillers and keywords (equations 1 to 7), a block of steps at a time.

Fillers can spell any keyword at no extra cost, so no keyword ever leads the loop. The fillers'
values therefore do not depend on the keywords, and the two halves run one after the other.

With tied states, fillers stay context-free: each state is the mixture of its classes. A keyword
can then beat them, so it is given a handicap that keeps its score below 1.
"""

from dataclasses import dataclass

import numpy as np

from postkws.acoustic.states import States
from postkws.acoustic.tying import Tying
from postkws.compiled import compiled
from postkws.query.queries import QuerySet
from postkws.search import spans

# A hit is final once no better one has ended for this long.
HOLD_S = 0.24
# With these, a keyword that loses 3 nats a second to the fillers scores one half. The power
# keeps the order of equation 6, and spreads the scores as sum-to-one normalisation needs.
_FILLER_COST_PER_S = 25.0
_POWER = 6
IMPOSSIBLE = -1e4
# With tied states: the weight of the scores, and the keywords' handicap in nats a step.
_TIED_WEIGHT = 0.6
_TIED_HANDICAP = 0.09
# Paths this close are equal. Rounding, which differs with the block size, then decides nothing.
_TIE = 1e-3
# Flat posteriors fit any keyword as well as the fillers. In speech, a step's best unit is over
# this many nats above the mean, and keywords pay for each nat that it falls short. A model from
# little data is never that sure, so it is held to a share of its own usual contrast.
_MIN_CONTRAST = 2.0
_FLATNESS_COST = 2.0
_SHARE_OF_USUAL_CONTRAST = 0.4
# The score is an average over time, so a keyword stretched over a long pause would score well.
# It has a longest duration, of which only a share counts.
_MAX_UNIT_S = 0.25
_MAX_EXTRA_S = 0.5
_COUNTED_SHARE = 0.3


@dataclass(frozen=True)
class FillerOptions:
    """``beam`` is in nats behind the best filler state. The best score is 1."""

    beam: float = 20.0
    min_score: float = 0.004


class FillerLoop:
    """Every unit as a filler. Scores are log likelihoods times ``likelihood_scale``."""

    def __init__(
        self, tying: Tying, likelihood_scale: float = 1.0, min_contrast: float = 0.0
    ) -> None:
        self._tying, self._scale, self._min_contrast = tying, likelihood_scale, min_contrast
        self._weights = np.full(tying.num_untied + 1, IMPOSSIBLE)
        self._weights[-1] = 0.0  # the best end of a filler, from which the next ones start

    @classmethod
    def of(cls, states: States) -> "FillerLoop":
        """Return a fresh loop over a model's states."""
        if states.tying.states_per_unit > 1:
            return cls(states.tying, states.likelihood_scale)
        usual = float(np.median(_contrasts(states.average_unit_scores)))
        return cls(states.tying, min_contrast=min(_MIN_CONTRAST, _SHARE_OF_USUAL_CONTRAST * usual))

    def advance(self, scores: np.ndarray) -> np.ndarray:
        """Return the keyword-independent values of steps, given their scores by class.

        A row has each class's score, then with tied states each filler state's, and last the
        weight of the best filler end. All count from the best state, so none grows with time.
        """
        fillers = columns = scores
        if self._tying.has_contexts:
            fillers = _TIED_WEIGHT * self._mixtures(scores)
            columns = np.hstack([_TIED_WEIGHT * scores, fillers]) - _TIED_HANDICAP
        gains, ends = _loop_fillers(fillers, self._weights, self._tying.states_per_unit)
        if self._min_contrast:
            gains += _FLATNESS_COST * (self._min_contrast - _contrasts(scores)).clip(min=0)
        return np.column_stack([columns - gains[:, None], ends]).astype(np.float32)

    def _mixtures(self, scores: np.ndarray) -> np.ndarray:
        tying, best = self._tying, self._tying.pool(scores, np.maximum)
        sums = tying.pool(np.exp((scores - best[:, tying.untied]) / self._scale), np.add)
        return best + self._scale * np.log(sums / np.bincount(tying.untied))


def num_values(tying: Tying) -> int:
    """Return the width of a row from ``FillerLoop.advance``."""
    return len(tying.untied) + tying.has_contexts * tying.num_untied + 1


class KeywordLoop:
    """The keywords' states. Hits are SPAN records that count steps, not frames.

    The score is equation 6, turned so that 1 is a match as good as the fillers': their cost over
    the keyword's. Likelihoods are scaled so that the fillers cost the same in every second.
    """

    def __init__(
        self, queries: QuerySet, tying: Tying, step_s: float, options: FillerOptions
    ) -> None:
        ordered = sorted(queries.queries, key=lambda query: query.keyword)
        chains = [_columns(query.rows, tying) for query in ordered]
        keywords = [query.keyword for query in ordered]
        self._graph = (
            np.concatenate([np.empty(0, int), *chains]).astype(np.uint32),
            np.cumsum([0, *map(len, chains)]),
            np.searchsorted(keywords, np.arange(len(queries.kwids) + 1)),
            (_MAX_EXTRA_S + _MAX_UNIT_S * np.array([len(one.rows) for one in ordered])) / step_s,
        )
        self._limits = options.beam, options.min_score, _FILLER_COST_PER_S * step_s
        self._hold_steps = round(HOLD_S / step_s)
        self.restart()

    def restart(self) -> None:
        """Forget all paths and held hits, and count steps from 0 again."""
        columns, chain_bounds, keyword_bounds, _ = self._graph
        self._tokens = np.zeros(len(columns)), np.zeros(len(columns), np.int64)
        self._depths = np.zeros(len(chain_bounds) - 1, np.int64)
        # For each keyword, the start, end and score of its latest hit, and 1 while that is held.
        self._latest = np.zeros((len(keyword_bounds) - 1, 4))
        self._step, self._entry = 0, 0.0

    def advance(self, values: np.ndarray) -> np.ndarray:
        """Take rows from ``FillerLoop.advance``, and return the hits that became final."""
        entries = np.append(self._entry, values[:, -1])
        state = *self._tokens, self._depths, self._latest
        found = _loop_keywords(
            values, entries, self._step, *self._graph, *state, *self._limits, self._hold_steps
        )
        self._step, self._entry = self._step + len(values), entries[-1]
        return spans.named(found, "keyword start end score")

    def finish(self) -> np.ndarray:
        """Return the hits that are still held, and start afresh."""
        held = np.flatnonzero(self._latest[:, 3])
        start, end, score, _ = self._latest[held].T
        found = spans.records(spans.SPAN, keyword=held, start=start, end=end, score=score)
        self.restart()
        return found


def _contrasts(scores: np.ndarray) -> np.ndarray:
    return scores.max(axis=1) - scores.mean(axis=1)


def _columns(units: np.ndarray, tying: Tying) -> np.ndarray:
    """Return the column of each state. The outer units' contexts are unknown, as a filler's are."""
    size = tying.states_per_unit
    columns = units[:, None] * size + np.arange(size)
    if tying.has_contexts:
        columns += len(tying.untied)
        columns[1:-1] = tying.table[units[:-2], units[1:-1], units[2:]]
    return columns.ravel()


@compiled()
def _loop_fillers(
    scores: np.ndarray, weights: np.ndarray, states_per_unit: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return how much the best state gained at each step, and how far behind the best end is."""
    gains, ends = np.empty(len(scores)), np.empty(len(scores))
    states = weights[:-1]
    for step in range(len(scores)):
        for state in range(len(states) - 1, -1, -1):
            source = states[state - 1] if state % states_per_unit else weights[-1]
            states[state] = max(states[state], source) + scores[step, state]
        gains[step] = states.max()
        states -= gains[step]
        ends[step] = weights[-1] = states[states_per_unit - 1 :: states_per_unit].max()
    return gains, ends


@compiled()
def _loop_keywords(
    values: np.ndarray,
    entries: np.ndarray,
    first_step: int,
    columns: np.ndarray,
    chain_bounds: np.ndarray,
    keyword_bounds: np.ndarray,
    max_steps: np.ndarray,
    weights: np.ndarray,
    starts: np.ndarray,
    depths: np.ndarray,
    latest: np.ndarray,
    beam: float,
    min_score: float,
    step_cost: float,
    hold_steps: int,
) -> np.ndarray:
    """Only the first ``depths[chain]`` states of a chain are within the beam, and are computed."""
    found = [(0.0, 0.0, 0.0, 0.0) for _ in range(0)]
    for keyword in range(len(latest)):
        hit_start, hit_end, hit_score, is_held = latest[keyword]
        for row in range(len(values)):
            end = first_step + row + 1
            score, start = -1.0, 0.0
            for chain in range(keyword_bounds[keyword], keyword_bounds[keyword + 1]):
                first, stop = chain_bounds[chain], chain_bounds[chain + 1]
                top = first + depths[chain]
                if top < stop:
                    weights[top] = IMPOSSIBLE
                    top += 1
                weight, began = entries[row], end - 1
                for state in range(first, top):
                    old_weight, old_began = weights[state], starts[state]
                    enters = weight > old_weight + _TIE
                    weights[state] = (weight if enters else old_weight) + values[
                        row, columns[state]
                    ]
                    starts[state] = began if enters else old_began
                    weight, began = old_weight, old_began
                while top > first and weights[top - 1] < -beam:
                    top -= 1
                depths[chain] = top - first
                if top == stop and end - starts[top - 1] <= max_steps[chain]:
                    loss = max(0.0, entries[row + 1] - weights[top - 1] - _TIE)
                    steps = min(end - starts[top - 1], _COUNTED_SHARE * max_steps[chain])
                    own = 1 / (1 + loss / (step_cost * steps)) ** _POWER
                    if own > score:
                        score, start = own, float(starts[top - 1])
            if score >= min_score and score > 0:
                is_rival = 2 * (hit_end - start) > min(hit_end - hit_start, end - start)
                if not is_rival or score >= hit_score:
                    if is_held and not is_rival:
                        found.append((float(keyword), hit_start, hit_end, hit_score))
                    hit_start = start if is_rival else max(start, hit_end)
                    hit_end, hit_score, is_held = float(end), score, 1.0
            if is_held and end - hit_end >= hold_steps:
                found.append((float(keyword), hit_start, hit_end, hit_score))
                is_held = 0.0
        latest[keyword] = hit_start, hit_end, hit_score, is_held
    return np.array(found) if found else np.empty((0, 4))
