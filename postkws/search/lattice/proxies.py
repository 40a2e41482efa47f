"""Proxy keywords: strings of known words that sound like an OOV keyword (Chen et al. 2013).

These are the cheapest paths of keyword ∘ edits ∘ lexicon⁻¹. A beam search over the lexicon's
prefix tree finds them, as composing the whole of it for each keyword takes far longer.
"""

import heapq
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from postkws.acoustic.align.hmm import WordUnits
from postkws.compiled import compiled
from postkws.query.queries import shared_length

_GAP_COST = 3.0
_WORD_COST = 0.5
# Training posteriors are sharper than those of new speech, so their log odds are shrunk.
_SUBSTITUTION_SCALE = 0.6


class Proxy(NamedTuple):
    cost: float
    words: tuple[int, ...]


def substitution_costs(average_posterior: np.ndarray) -> np.ndarray:
    """Return the cost of hearing each unit (column) for each unit said (row); a match is free."""
    log_posterior = np.log(average_posterior.clip(min=1e-5))
    costs = _SUBSTITUTION_SCALE * (np.diag(log_posterior)[:, None] - log_posterior).clip(min=0.5)
    np.fill_diagonal(costs, 0)
    return costs


class ProxyFinder:
    def __init__(self, lexicon: Mapping[int, WordUnits], substitutions: np.ndarray) -> None:
        entries = sorted(
            (tuple(units), word) for word, variants in lexicon.items() for units in variants
        )
        self._words = np.array([word for _, word in entries], np.int64)
        self._units = np.array([unit for units, _ in entries for unit in units], np.int64)
        self._bounds = np.cumsum([0, *(len(units) for units, _ in entries)])
        pairs = pairwise([(), *(units for units, _ in entries)])
        self._shared = np.array([shared_length(*pair) for pair in pairs], np.int64)
        self._substitutions = substitutions

    def find(self, units: Sequence[int], beam: float, count: int) -> list[Proxy]:
        """Return the ``count`` cheapest proxies within ``beam`` of the best.

        The beam also bounds the cost of the edits within each word.
        """
        costs = self._substitutions[list(units)]
        matches = _match_words(costs, self._units, self._bounds, self._shared, beam)
        *places, edit_cost = matches.T
        begin, end, entry = (column.astype(np.int64) for column in places)
        words, cost = self._words[entry], edit_cost + _WORD_COST
        to_end = np.append(np.full(len(units), np.inf), 0.0)
        for at in reversed(range(len(units))):
            to_end[at] = (cost + to_end[end])[begin == at].min(initial=np.inf)
        # What each word adds to the cheapest completion; the heap then yields proxies in order.
        with np.errstate(invalid="ignore"):
            regret = cost + to_end[end] - to_end[begin]
        choices = []
        for at in range(len(units)):
            rows = np.flatnonzero((begin == at) & (regret <= beam))
            rows = rows[np.argsort(regret[rows], kind="stable")[:count]]
            choices.append(
                list(
                    zip(
                        regret[rows].tolist(), end[rows].tolist(), words[rows].tolist(), strict=True
                    )
                )
            )
        return [
            Proxy(to_end[0] + extra, string)
            for string, extra in _cheapest(choices, beam, count).items()
        ]


def _cheapest(
    choices: list[list[tuple[float, int, int]]], beam: float, count: int
) -> dict[tuple[int, ...], float]:
    """Walk the (regret, end, word) choices at each position, cheapest string first."""
    found: dict[tuple[int, ...], float] = {}
    # Total regret, the position (negated, so that ties finish first), the choice there, the words.
    heap: list[tuple[float, int, int, tuple[int, ...]]] = [(0.0, 0, 0, ())] if choices[0] else []
    for _ in range(20 * count):
        if not heap or len(found) == count or heap[0][0] > beam:
            break
        total, minus_at, choice, words = heapq.heappop(heap)
        regret, end, word = choices[-minus_at][choice]
        if choice + 1 < len(choices[-minus_at]):
            other = total - regret + choices[-minus_at][choice + 1][0]
            heapq.heappush(heap, (other, minus_at, choice + 1, words))
        if end == len(choices):
            found.setdefault((*words, word), total)
        else:
            heapq.heappush(heap, (total, -end, 0, (*words, word)))
    return found


@compiled()
def _match_words(
    costs: np.ndarray, units: np.ndarray, bounds: np.ndarray, shared: np.ndarray, beam: float
) -> np.ndarray:
    """Return rows of (begin, end, lexicon entry, edit cost) for stretches of the keyword."""
    size = len(costs)
    table = np.empty((np.diff(bounds).max() + 1, size + 1))
    rows = [(0.0, 0.0, 0.0, 0.0) for _ in range(0)]
    for begin in range(size):
        table[0, begin:] = _GAP_COST * np.arange(size + 1 - begin)
        depth, is_dead = 0, False  # table is filled to depth, for the previous entry's units
        for entry in range(len(shared)):
            if is_dead and shared[entry] >= depth:
                continue
            depth, is_dead = min(depth, shared[entry]), False
            while not is_dead and bounds[entry] + depth < bounds[entry + 1]:
                unit, old, new = units[bounds[entry] + depth], table[depth], table[depth + 1]
                least = new[begin] = old[begin] + _GAP_COST
                for at in range(begin, size):
                    new[at + 1] = min(
                        old[at] + costs[at, unit], min(old[at + 1], new[at]) + _GAP_COST
                    )
                    least = min(least, new[at + 1])
                depth, is_dead = depth + 1, least > beam
            for end in range(begin + 1, begin + 1 if is_dead else size + 1):
                if table[depth, end] <= beam:
                    rows.append((float(begin), float(end), float(entry), table[depth, end]))
    return np.array(rows) if rows else np.empty((0, 4))
