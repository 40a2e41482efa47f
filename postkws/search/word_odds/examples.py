"""What spoken examples may say: strings of units as they are heard, and words of the lexicon."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from postkws.acoustic.unit_stats import step_scores
from postkws.compiled import compiled
from postkws.search.word_odds.language import OddsModel

# How many strings are drawn from an example, and how many of them are kept.
_DRAWS, _STRINGS_OF_AN_EXAMPLE = 24, 4
_CHANGE_COST, _DRAW_NOISE = 0.6, 0.3
_MAX_WORDS, _MIN_WORD_WEIGHT = 3, 0.05
_SCORE_SCALE, _NEW_WORD_PROBABILITY = 0.5, 0.1

Units = tuple[int, ...]


def example_scores(frames: np.ndarray, model: OddsModel) -> np.ndarray:
    """Return steps by log posteriors, given frames by posteriors."""
    return step_scores(frames, model.frames_per_step, np.zeros(1))


def best_string(scores: np.ndarray) -> Units:
    """Return the units of the best path through steps by log scores."""
    total, stays, best = np.zeros(scores.shape[1]), [], []
    for row in scores:
        best.append(int(total.argmax()))
        stays.append(total > total.max() - _CHANGE_COST)
        total = np.maximum(total, total.max() - _CHANGE_COST) + row
    unit, units = int(total.argmax()), []
    for step in reversed(range(len(scores))):
        if not step or not stays[step][unit]:
            units.append(unit)
            unit = best[step]
    return tuple(units[::-1])


def heard_strings(examples: Sequence[np.ndarray], silence: int) -> dict[Units, float]:
    """Return the best strings under seeded noise, with their shares; none if one is silent."""
    weights: dict[Units, float] = {}
    for scores in examples:
        rng, counts = np.random.default_rng(0), Counter[Units]()
        for draw in range(_DRAWS):
            noise = _DRAW_NOISE * (draw > _DRAWS // 6) * rng.gumbel(size=scores.shape)
            counts[tuple(unit for unit in best_string(scores + noise) if unit != silence)] += 1
        del counts[()]
        if not (kept := dict(counts.most_common(_STRINGS_OF_AN_EXAMPLE))):
            return {}
        for units, count in kept.items():
            weights[units] = weights.get(units, 0) + count / sum(kept.values()) / len(examples)
    return dict(sorted(weights.items(), key=lambda pair: -pair[1]))


def likely_words(
    examples: Sequence[np.ndarray], heard: Sequence[Units], model: OddsModel
) -> list[tuple[str, Units, float]]:
    """Return the known words that all examples may say, with their units and their probability.

    They compete with each other, and with the ``heard`` strings as new words.
    """
    known = [(word, tuple(units)) for word, own in model.lexicon.items() for units in own]
    priors = [model.probabilities[word] for word, _ in known]
    priors += [_NEW_WORD_PROBABILITY * model.spelling[(-1, *u), (*u, -1)].prod() for u in heard]
    strings = [*(units for _, units in known), *heard]
    packed = np.concatenate(strings), np.cumsum([0, *map(len, strings)])
    fits = sum(_forced(scores.astype(float), *packed, model.silence) for scores in examples)
    totals = _SCORE_SCALE * fits + np.log(np.clip(priors, 1e-300, 1))
    weights = np.exp(totals - np.logaddexp.reduce(totals))[: len(known)]
    best = np.argsort(-weights, kind="stable")[:_MAX_WORDS].tolist()
    return [(*known[at], float(weights[at])) for at in best if weights[at] >= _MIN_WORD_WEIGHT]


@compiled()
def _forced(scores: np.ndarray, units: np.ndarray, bounds: np.ndarray, silence: int) -> np.ndarray:
    """Return the score of each string's best path through all steps, with any silence around it."""
    result = np.empty(len(bounds) - 1)
    for string in range(len(result)):
        first, size = bounds[string], bounds[string + 1] - bounds[string]
        best = np.full(size + 2, -1e9)
        best[0] = 0
        for step in range(len(scores)):
            for state in range(size + 1, 0, -1):
                unit = units[first + state - 1] if state <= size else silence
                best[state] = max(best[state], best[state - 1]) + scores[step, unit]
            best[0] += scores[step, silence]
        result[string] = max(best[size], best[size + 1])
    return result
