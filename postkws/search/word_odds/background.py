"""What speech sounds like without the keyword: any string of known words, new words and pauses.

One forward and one backward pass give, for each step, the weight of a word boundary there. They
do not depend on any keyword, so they are stored, and a search only runs the keyword's own states.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numba import njit

from postkws.acoustic.align.hmm import WordUnits

PAUSE_PROBABILITY = 0.15
_NEW_WORD_PROBABILITY = 0.1
_UNSEEN_COUNT = 0.3


class Loop(NamedTuple):
    """A loop of words, read in one direction. Node 0 of the prefix tree is the word boundary.

    Attributes:
        parent, unit: of each node of the tree.
        ending: the probability of the words that end at each node.
        spelling: a unit bigram for new words. Its last row starts one and its last column ends it.
    """

    parent: np.ndarray
    unit: np.ndarray
    ending: np.ndarray
    spelling: np.ndarray


def word_probabilities(
    vocabulary: Sequence[str], sentences: Sequence[Sequence[str]]
) -> dict[str, float]:
    """Return smoothed unigram probabilities, which sum to 1 over the vocabulary."""
    counts = Counter(word for words in sentences for word in words)
    total = sum(counts[word] + _UNSEEN_COUNT for word in vocabulary)
    return {word: (counts[word] + _UNSEEN_COUNT) / total for word in vocabulary}


def build_loops(
    lexicon: Mapping[str, WordUnits],
    probabilities: Mapping[str, float],
    num_units: int,
    silence: int,
) -> tuple[Loop, Loop]:
    """Return the forward loop and its mirror image. Every word teaches spelling."""
    counts = np.full((num_units + 1, num_units + 1), 0.1)
    for units in (units for variants in lexicon.values() for units in variants):
        np.add.at(counts, ([num_units, *units], [*units, num_units]), 1)
    counts[:, silence] = counts[-1, -1] = 0
    spelling = counts / counts.sum(axis=1, keepdims=True)
    new_share = _NEW_WORD_PROBABILITY if probabilities else 1.0
    spelling[-1] *= (1 - PAUSE_PROBABILITY) * new_share
    entries = [([silence], PAUSE_PROBABILITY)] + [
        (list(units), (1 - PAUSE_PROBABILITY) * (1 - new_share) * probability / len(lexicon[word]))
        for word, probability in probabilities.items()
        for units in lexicon[word]
    ]
    mirrored = [(units[::-1], probability) for units, probability in entries]
    return _loop(entries, spelling), _loop(mirrored, spelling.T.copy())


def boundary_weights(
    loops: tuple[Loop, Loop], likelihoods: np.ndarray, stay: np.ndarray
) -> np.ndarray:
    """Return, for each step, the logs of three weights, given likelihoods as steps by units.

    They are: a boundary before the step, the step's scale, and a boundary after it. A word's
    first, times its likelihoods each over the scale, times its last, is its odds against all
    that the loop can say.
    """
    before, scales = _sweep(*loops[0], likelihoods, stay)
    after, mirror_scales = _sweep(*loops[1], likelihoods[::-1].copy(), stay)
    to_come = np.append(0, np.cumsum(mirror_scales - scales[::-1])[:-1])
    return np.column_stack([before[:-1], scales, (after[:-1] + to_come - before[-1])[::-1]])


def _loop(entries: list[tuple[list[int], float]], spelling: np.ndarray) -> Loop:
    nodes: dict[tuple[int, int], int] = {}
    ending: dict[int, float] = defaultdict(float)
    for units, probability in sorted(entries):
        node = 0
        for unit in units:
            node = nodes.setdefault((node, unit), len(nodes) + 1)
        ending[node] += probability
    parent, unit = np.array([(0, 0), *nodes], np.uint32).T.copy()
    return Loop(parent, unit, np.array([ending[node] for node in range(len(parent))]), spelling)


@njit(cache=True, fastmath=True)
def _sweep(
    parent: np.ndarray,
    unit: np.ndarray,
    ending: np.ndarray,
    spelling: np.ndarray,
    likelihoods: np.ndarray,
    stay: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the log weights of the boundaries around the steps, and the log scales."""
    num_steps, num_units = likelihoods.shape
    boundary, scales = np.zeros(num_steps + 1), np.zeros(num_steps)
    old, new = np.zeros(len(parent)), np.zeros(len(parent))
    spelt, entered = np.zeros(num_units + 1), np.zeros(num_units + 1)
    old[0] = spelt[-1] = 1.0
    scale = 1.0
    for step in range(num_steps):
        staying, entering = likelihoods[step] * stay / scale, likelihoods[step] * (1 - stay) / scale
        total = ended = 0.0
        for node in range(1, len(parent)):
            weight = old[node] * staying[unit[node]] + old[parent[node]] * entering[unit[node]]
            new[node] = weight
            total += weight
            ended += weight * ending[node]
        entered[:] = 0
        for source in range(num_units + 1):
            for target in range(num_units):
                entered[target] += spelt[source] * spelling[source, target]
        for target in range(num_units):
            spelt[target] = spelt[target] * staying[target] + entered[target] * entering[target]
            total += spelt[target]
            ended += spelt[target] * spelling[target, -1]
        new[0] = spelt[-1] = ended
        old, new, scale = new, old, total
        boundary[step + 1], scales[step] = np.log(ended / total), np.log(total)
    return boundary, scales
