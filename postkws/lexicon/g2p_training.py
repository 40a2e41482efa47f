"""Train the joint-sequence G2P model (after Bisani and Ney, 2008, with one letter a graphone).

Expectation-maximisation finds which phones each letter stands for. A Kneser-Ney n-gram is then
counted over those pairs.
"""

from collections import defaultdict
from itertools import pairwise
from pathlib import Path

import numpy as np

from postkws.formats.kaldi.lexicon import Pronunciation, Pronunciations
from postkws.lexicon.g2p_automaton import Automaton

_ORDER = 7
_PASSES = 8
# Graphones 0 and 1 are the start and the end of a word.
_START = 0
_END = 1
# Without this factor on a graphone that has not exactly one phone, EM prefers such odd ones.
_ODD_LENGTH_WEIGHT = 0.3


def train_g2p(lexicon: Pronunciations, model_dir: Path) -> None:
    """Write ``g2p.json`` and ``g2p.npz``."""
    entries = [(word, units) for word in sorted(lexicon) for units in lexicon[word]]
    graphones: dict[tuple[str, Pronunciation], int] = {("<", ()): _START, (">", ()): _END}
    words = [
        [_START, *(graphones.setdefault(pair, len(graphones)) for pair in pairs), _END]
        for pairs in align_letters(entries)
    ]
    _count_ngrams(words, [("", ()), ("", ()), *list(graphones)[2:]]).save(model_dir)


def align_letters(
    entries: list[tuple[str, Pronunciation]],
) -> list[list[tuple[str, Pronunciation]]]:
    """Return each entry as its letters, each with the phones that it stands for.

    Entries with far more phones a letter than is usual, such as abbreviations, are left out.
    """
    most = max(2, int(np.ceil(np.percentile([len(p) / len(w) for w, p in entries], 95))))
    by_shape = defaultdict(list)
    for word, units in entries:
        if len(units) <= most * len(word):
            by_shape[len(word), len(units)].append((word, units))
    numbers: dict[Pronunciation, int] = {}
    codes = [_graphone_codes(group, most, numbers) for group in by_shape.values()]
    known = np.unique(np.concatenate([np.unique(code) for code in codes]))
    tables = [np.searchsorted(known, code).astype(np.int32) for code in codes]
    bias = np.where(np.arange(most + 1) == 1, 1.0, _ODD_LENGTH_WEIGHT)
    letter, probabilities = np.unique(known >> 32, return_inverse=True)[1], 1.0 * (known >= 0)
    for _ in range(_PASSES):
        counts = np.zeros(len(known))
        for table in tables:
            expected = _expected(probabilities[table] * bias)
            counts += np.bincount(table.ravel(), expected.ravel(), len(known))
        probabilities = (counts / np.bincount(letter, counts).clip(1e-30)[letter] + 1e-12) * (
            known >= 0
        )
    return [
        [(letter, units[a:b]) for letter, a, b in zip(word, edges, edges[1:], strict=False)]
        for group, table in zip(by_shape.values(), tables, strict=True)
        for (word, units), edges in zip(
            group, _best_edges(probabilities[table] * bias), strict=True
        )
    ]


def _graphone_codes(
    group: list[tuple[str, Pronunciation]], most: int, numbers: dict[Pronunciation, int]
) -> np.ndarray:
    """Return words by letters by first phone by number of phones; -1 passes the word's end."""
    size = len(group[0][1])
    places = [(first, n) for first in range(size + 1) for n in range(most + 1)]
    phones = np.array(
        [
            [
                numbers.setdefault(units[a : a + n], len(numbers)) if a + n <= size else -1
                for a, n in places
            ]
            for _, units in group
        ]
    ).reshape(len(group), 1, size + 1, most + 1)
    return np.array([list(map(ord, word)) for word, _ in group])[:, :, None, None] << 32 | phones


def _expected(weights: np.ndarray) -> np.ndarray:
    """Return the posterior of each choice in a table of ``_graphone_codes``, given its weight."""
    num_words, num_letters, size, width = weights.shape
    before, after = np.zeros((2, num_words, num_letters + 1, size + width))
    before[:, 0, 0] = after[:, -1, size - 1] = 1
    for at in range(num_letters):
        back = num_letters - 1 - at
        for n in range(width):
            before[:, at + 1, n : n + size] += before[:, at, :size] * weights[:, at, :, n]
            after[:, back, :size] += after[:, back + 1, n : n + size] * weights[:, back, :, n]
    later = np.stack([after[:, 1:, n : n + size] for n in range(width)], axis=-1)
    totals = after[:, 0, 0].clip(min=1e-300)[:, None, None, None]
    return before[:, :-1, :size, None] * weights * later / totals


def _best_edges(weights: np.ndarray) -> list[list[int]]:
    """Return, for each word, how many phones lie before each letter, and then their number."""
    num_words, num_letters, size, width = weights.shape
    after, choices = np.full((num_words, size + width), -np.inf), []
    after[:, size - 1] = 0
    for at in reversed(range(num_letters)):
        later = np.stack([after[:, n : n + size] for n in range(width)], axis=-1)
        totals = (np.log(weights[:, at].clip(min=1e-300)) + later).round(6)
        choices.append(width - 1 - totals[..., ::-1].argmax(axis=-1))  # ties go to the first letter
        after[:, :size] = totals.max(axis=-1)
    edges = [np.zeros(num_words, int)]
    for choice in reversed(choices):
        edges.append(edges[-1] + choice[np.arange(num_words), edges[-1]])
    return np.transpose(edges).tolist()


def _count_ngrams(words: list[list[int]], graphones: list[tuple[str, Pronunciation]]) -> Automaton:
    """Estimate an interpolated, modified Kneser-Ney model. Each n-gram is a state; 0 is none."""
    size, tokens = len(graphones), np.concatenate(words)
    position = np.concatenate([np.arange(len(word)) for word in words])
    levels, ending_at, num_states = [], np.zeros(len(tokens), np.int64), 1
    for order in range(1, _ORDER + 1):
        at = np.flatnonzero(position >= order - 1)
        keys, first, number, counts = np.unique(
            ending_at[at - 1] * size + tokens[at], True, True, True
        )
        keeps_counts = (position[at[first]] == order - 1) | (order == _ORDER)
        levels.append((keys, ending_at[at[first]], counts, keeps_counts))
        ending_at[at] = num_states + number
        num_states += len(keys)
    keys, shorter, counts, keeps_counts = map(np.concatenate, zip(*levels, strict=True))
    counts = np.where(keeps_counts, counts, np.bincount(shorter, minlength=num_states)[1:])
    counts[keys % size == _START] = 0
    bounds = np.cumsum([0, *(len(level[0]) for level in levels)])
    rows_by_order = [slice(*pair) for pair in pairwise(bounds)]
    discounts = np.concatenate([_discounts(counts[rows]) for rows in rows_by_order])
    history = keys // size
    totals = np.bincount(history, counts, num_states)
    left_over = np.where(totals, np.bincount(history, discounts, num_states) / totals.clip(1), 1)
    probability = np.append(1 / (size - 1), (counts - discounts) / totals[history].clip(1))
    for rows in rows_by_order:
        probability[1:][rows] += left_over[history[rows]] * probability[shorter[rows]]
    costs, is_end = -np.log(probability[1:]).astype(np.float32), keys % size == _END
    final_costs = np.full(num_states, np.inf, np.float32)
    final_costs[history[is_end]] = costs[is_end]
    targets = np.arange(1, num_states, dtype=np.int32)
    backoffs = -np.log(left_over).astype(np.float32), np.append(-1, shorter).astype(np.int32)
    return Automaton(graphones, 1 + _START, keys, costs, targets, *backoffs, final_costs)


def _discounts(counts: np.ndarray) -> np.ndarray:
    """Return what each n-gram of one order gives up, by Chen and Goodman's estimates."""
    times = np.bincount(counts.clip(max=5), minlength=6) + 1.0
    seen = np.arange(1, 4)
    estimate = seen - (seen + 1) * times[1] / (times[1] + 2 * times[2]) * times[2:5] / times[1:4]
    return np.append(0, estimate.clip(0.3, seen - 0.02))[counts.clip(max=3)]
