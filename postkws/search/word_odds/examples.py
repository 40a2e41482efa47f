"""What spoken examples may say: strings of units as they are decoded, and words of the lexicon."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from postkws.acoustic.unit_stats import step_scores
from postkws.compiled import compiled
from postkws.search.word_odds.model import OddsModel

# How many strings are drawn from an example, how many with no noise, and how many are kept.
_DRAWS = 24
_CLEAN_DRAWS = 5
_STRINGS_OF_AN_EXAMPLE = 4
_CHANGE_COST = 0.6
_DRAW_NOISE = 0.3
_MAX_WORDS = 3
_MIN_WORD_WEIGHT = 0.05
_SCORE_SCALE = 0.5
_NEW_WORD_PROBABILITY = 0.1

Units = tuple[int, ...]


def example_scores(frames: np.ndarray, model: OddsModel) -> np.ndarray:
    """Return steps by log posteriors, given frames by posteriors."""
    return step_scores(frames, model.frames_per_step, np.zeros(1))


def best_string(scores: np.ndarray) -> Units:
    """Return the units of the best path through steps by log scores."""
    totals = np.zeros(scores.shape[1])
    best_before, has_stayed = [], []
    for row in scores:
        after_a_change = totals.max() - _CHANGE_COST
        best_before.append(int(totals.argmax()))
        has_stayed.append(totals > after_a_change)
        totals = np.maximum(totals, after_a_change) + row
    unit, units = int(totals.argmax()), []
    for step in reversed(range(len(scores))):
        if step == 0 or not has_stayed[step][unit]:
            units.append(unit)
            unit = best_before[step]
    return tuple(reversed(units))


def decoded_strings(examples: Sequence[np.ndarray], silence: int) -> dict[Units, float]:
    """Return the best strings under seeded noise, with their shares; none if one is silent."""
    weights: dict[Units, float] = {}
    for scores in examples:
        rng, counts = np.random.default_rng(0), Counter[Units]()
        for draw in range(_DRAWS):
            noise = rng.gumbel(size=scores.shape)
            string = best_string(scores if draw < _CLEAN_DRAWS else scores + _DRAW_NOISE * noise)
            if sounds := tuple(unit for unit in string if unit != silence):
                counts[sounds] += 1
        if not counts:
            return {}
        kept = dict(counts.most_common(_STRINGS_OF_AN_EXAMPLE))
        for units, count in kept.items():
            weights[units] = weights.get(units, 0) + count / sum(kept.values()) / len(examples)
    return dict(sorted(weights.items(), key=lambda pair: -pair[1]))


def likely_words(
    examples: Sequence[np.ndarray], decoded: Sequence[Units], model: OddsModel
) -> list[tuple[str, Units, float]]:
    """Return the known words that all examples may say, with their units and their probability.

    They compete with each other, and with the ``decoded`` strings as new words.
    """
    words, strings, priors = model.vocabulary.words, [], []
    for entry_units, probability in model.vocabulary.entries():
        strings.append(tuple(entry_units))
        priors.append(probability)
    word_edge = -1
    for units in decoded:
        spelling_probability = model.spelling[(word_edge, *units), (*units, word_edge)].prod()
        priors.append(_NEW_WORD_PROBABILITY * spelling_probability)
        strings.append(units)
    all_units, bounds = np.concatenate(strings), np.cumsum([0, *map(len, strings)])
    fits = sum(_forced(one.astype(float), all_units, bounds, model.silence) for one in examples)
    totals = _SCORE_SCALE * fits + np.log(np.clip(priors, 1e-300, 1))
    weights = np.exp(totals - np.logaddexp.reduce(totals))[: len(words)]
    best = np.argsort(-weights, kind="stable")[:_MAX_WORDS].tolist()
    return [
        (words[n], strings[n], float(weights[n])) for n in best if weights[n] >= _MIN_WORD_WEIGHT
    ]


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
