"""Guess how a word is said, with a joint-sequence grapheme-to-phoneme (G2P) model."""

import math
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path

import numpy as np

from postkws.formats.kaldi.lexicon import Pronunciation, Pronunciations
from postkws.lexicon.g2p_automaton import Automaton

_MAX_PATHS = 100
_BEAM = 14.0

Guesses = dict[Pronunciation, float]
# The cost of the best path to each state with each string of phones.
_Paths = dict[tuple[int, Pronunciation], float]


class G2p:
    """The model in a stored language. ``letters`` are those that it has learnt."""

    def __init__(self, model_dir: Path) -> None:
        self._automaton = Automaton.load(model_dir)
        by_letters = defaultdict(list)
        for number, (letters, _) in enumerate(self._automaton.graphones):
            by_letters[letters].append(number)
        self._graphones_of = {letters: np.array(own) for letters, own in by_letters.items()}
        self._longest = max(map(len, by_letters))
        self.letters = frozenset("".join(by_letters))
        self._costs = lru_cache(1 << 14)(self._decode)

    def predict(self, words: Iterable[str], num_variants: int) -> Pronunciations:
        """Return the likeliest pronunciations of words that use only ``letters``, best first."""
        weighted = self.weighted(words, num_variants)
        return {word: list(guesses) for word, guesses in weighted.items()}

    def weighted(self, words: Iterable[str], num_variants: int) -> dict[str, Guesses]:
        """Return what ``predict`` does, with weights that sum to 1 for each word."""
        best = {word: self._costs(word)[:num_variants] for word in words}
        return {word: _shares(dict(costs)) for word, costs in best.items() if costs}

    def _decode(self, word: str) -> list[tuple[Pronunciation, float]]:
        """Return strings of phones with their costs, best first, by a beam search."""
        reached: list[_Paths] = [{} for _ in range(len(word) + 1)]
        reached[0][self._automaton.start, ()] = 0.0
        for at in range(len(word)):
            paths = dict(sorted(reached[at].items(), key=lambda path: path[1])[:_MAX_PATHS])
            for stop in range(at + 1, min(at + self._longest, len(word)) + 1):
                if paths and word[at:stop] in self._graphones_of:
                    self._extend(paths, self._graphones_of[word[at:stop]], reached[stop])
        costs: Guesses = {}
        for (state, phones), cost in reached[-1].items():
            if phones and (total := cost + self._final_cost(state)) < costs.get(phones, math.inf):
                costs[phones] = total
        return sorted(costs.items(), key=lambda guess: guess[1])[:_MAX_PATHS]

    def _extend(self, paths: _Paths, choices: np.ndarray, longer: _Paths) -> None:
        model, places = self._automaton, list(paths)
        path = np.repeat(np.arange(len(places)), len(choices))
        graphone = np.tile(choices, len(places))
        state = np.array([state for state, _ in places], np.int64)[path]
        cost, found = np.array(list(paths.values()))[path], []
        while len(path):
            keys = state * len(model.graphones) + graphone
            arc = np.searchsorted(model.keys, keys).clip(max=len(model.keys) - 1)
            has_arc = model.keys[arc] == keys
            columns = path, graphone, model.targets[arc], cost + model.costs[arc]
            found.append([column[has_arc] for column in columns])
            cost, state = cost + model.backoff_costs[state], model.backoff_targets[state]
            goes_on = (state >= 0) & (~has_arc | model.backs_off_freely)
            path, graphone, cost = path[goes_on], graphone[goes_on], cost[goes_on]
            state = state[goes_on].astype(np.int64)
        path, graphone, state, cost = map(np.concatenate, zip(*found, strict=True))
        best = np.argsort(cost, kind="stable")[: 2 * _MAX_PATHS]
        best = best[cost[best] <= cost.min(initial=np.inf) + _BEAM]
        for row in zip(*(c[best].tolist() for c in (path, graphone, state, cost)), strict=True):
            place = row[2], places[row[0]][1] + model.graphones[row[1]][1]
            longer[place] = min(row[3], longer.get(place, math.inf))

    def _final_cost(self, state: int) -> float:
        model, best, backed_off = self._automaton, math.inf, 0.0
        while state >= 0 and (best == math.inf or model.backs_off_freely):
            best = min(best, backed_off + float(model.final_costs[state]))
            backed_off += float(model.backoff_costs[state])
            state = int(model.backoff_targets[state])
        return best


def _shares(costs: Guesses) -> Guesses:
    odds = {units: math.exp(min(costs.values()) - cost) for units, cost in costs.items()}
    return {units: own / sum(odds.values()) for units, own in odds.items()}
