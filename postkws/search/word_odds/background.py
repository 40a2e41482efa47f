"""What speech sounds like without the keyword: any string of known words, new words and pauses.

One forward and one backward pass give, for each step, the weight of a word boundary there. They
do not depend on any keyword, so they are stored, and a search only runs the keyword's own states.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from postkws.compiled import compiled
from postkws.search.word_odds.vocabulary import Vocabulary

PAUSE_PROBABILITY = 0.15
_NEW_WORD_PROBABILITY = 0.1
_UNSEEN_COUNT = 0.3
# A word is dropped when its share of all paths falls below this, so a large lexicon costs little.
_MIN_SHARE = 1e-9
# A word list has so many rare words that they must go sooner.
_MIN_SHARE_WITH_A_LIST = 1e-6


class Loop(NamedTuple):
    """A loop of words, read in one direction. Node 0 of the prefix tree is the word boundary.

    Attributes:
        children: where each node's children start, as they follow one another; then the end.
        unit: of each node.
        ending, below: the probability of the words that end at each node, and that pass it.
        spelling: a unit bigram for new words. Its last row starts one and its last column ends it.
        min_share: of all paths, under which a word is dropped.
    """

    children: np.ndarray
    unit: np.ndarray
    ending: np.ndarray
    below: np.ndarray
    spelling: np.ndarray
    min_share: float


def word_probabilities(
    vocabulary: Sequence[str], sentences: Sequence[Sequence[str]]
) -> dict[str, float]:
    """Return smoothed unigram probabilities, which sum to 1 over the vocabulary."""
    counts = Counter(word for words in sentences for word in words)
    total = sum(counts[word] + _UNSEEN_COUNT for word in vocabulary)
    return {word: (counts[word] + _UNSEEN_COUNT) / total for word in vocabulary}


def spelling_bigram(
    vocabulary: Vocabulary, num_units: int, silence: int, prior: np.ndarray | None = None
) -> np.ndarray:
    """Return each unit's followers' probabilities. The last row and column are the word's edge.

    Args:
        prior: counts of the same shape, which stand in for a lexicon that is small or empty.
    """
    string = np.insert(vocabulary.units.astype(int), vocabulary.bounds, num_units)
    counts = np.full((num_units + 1, num_units + 1), 0.1)
    if prior is not None:
        counts = counts / 3 + prior
    pairs = string[:-1] * len(counts) + string[1:]
    counts += np.bincount(pairs, minlength=counts.size).reshape(counts.shape)
    counts[:, silence] = counts[-1, -1] = 0
    return counts / counts.sum(axis=1, keepdims=True)


def build_loops(vocabulary: Vocabulary, bigram: np.ndarray, silence: int) -> tuple[Loop, Loop]:
    """Return the forward loop and its mirror image, given the ``spelling_bigram`` of new words."""
    spelling = bigram.copy()
    new_share = _NEW_WORD_PROBABILITY if vocabulary.words else 1.0
    spelling[-1] *= (1 - PAUSE_PROBABILITY) * new_share
    known_share = (1 - PAUSE_PROBABILITY) * (1 - new_share)
    entries = [([silence], PAUSE_PROBABILITY)]
    entries += [(units, known_share * share) for units, share in vocabulary.entries()]
    mirrored = [(units[::-1], probability) for units, probability in entries]
    min_share = _MIN_SHARE_WITH_A_LIST if vocabulary.list_script else _MIN_SHARE
    return _loop(entries, spelling, min_share), _loop(mirrored, spelling.T.copy(), min_share)


def boundary_weights(
    loops: tuple[Loop, Loop], likelihoods: np.ndarray, stay: np.ndarray
) -> np.ndarray:
    """Return, for each step, the logs of three weights, given likelihoods as steps by units.

    They are: a boundary before the step, the step's scale, and a boundary after it. A word's
    first, times its likelihoods each over the scale, times its last, is its odds against all
    that the loop can say.
    """
    forward, backward = loops
    before, scales = _sweep(*forward, likelihoods, stay)
    mirrored_after, mirrored_scales = _sweep(*backward, likelihoods[::-1].copy(), stay)
    # The two passes scale each step differently; this takes the backward one to the other's scale.
    rescaling = np.append(0, np.cumsum(mirrored_scales - scales[::-1])[:-1])
    total = before[-1]
    after = (mirrored_after[:-1] + rescaling - total)[::-1]
    return np.column_stack([before[:-1], scales, after])


def _loop(entries: list[tuple[list[int], float]], spelling: np.ndarray, min_share: float) -> Loop:
    """Number the nodes by depth and then by prefix, which puts a node's children together."""
    lengths = np.array([len(units) for units, _ in entries])
    all_units = np.array([unit for units, _ in entries for unit in units])
    probabilities = np.array([probability for _, probability in entries])
    starts = np.cumsum(lengths) - lengths
    node_of_entry = np.zeros(len(entries), int)
    arcs: list[np.ndarray] = []  # into each depth's nodes, as parent * len(spelling) + unit
    below: list[np.ndarray] = [np.ones(1)]
    for depth in range(lengths.max()):
        longer = np.flatnonzero(lengths > depth)
        taken = node_of_entry[longer] * len(spelling) + all_units[starts[longer] + depth]
        distinct, arc_of_entry = np.unique(taken, return_inverse=True)
        num_nodes = sum(map(len, below))
        node_of_entry[longer] = num_nodes + arc_of_entry
        arcs.append(distinct)
        below.append(np.bincount(arc_of_entry, probabilities[longer]))
    parent, unit = np.divmod(np.concatenate(arcs), len(spelling))
    children = 1 + np.searchsorted(parent, np.arange(len(parent) + 2))
    ending = np.bincount(node_of_entry, probabilities, len(parent) + 1)
    unit_of_node = np.append(0, unit).astype(np.uint32)
    tree = children.astype(np.uint32), unit_of_node, ending, np.concatenate(below)
    return Loop(*tree, spelling, min_share)


@compiled(fastmath=True)
def _sweep(
    children: np.ndarray,
    unit: np.ndarray,
    ending: np.ndarray,
    below: np.ndarray,
    spelling: np.ndarray,
    min_share: float,
    likelihoods: np.ndarray,
    stay: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the log weights of the boundaries around the steps, and the log scales."""
    num_steps, num_units = likelihoods.shape
    boundary, scales = np.zeros(num_steps + 1), np.zeros(num_steps)
    weights, active = np.zeros(len(unit)), np.zeros(len(unit), np.uint32)
    before = np.zeros(len(unit))  # the weights of the active nodes, in their order
    staying, entering = np.zeros(num_units), np.zeros(num_units)
    spelt, entered = np.zeros(num_units + 1), np.zeros(num_units + 1)
    before[0] = spelt[-1] = scale = 1.0
    num_active = 1
    for step in range(num_steps):
        # New words: each unit stays, or is entered by the bigram.
        entered[:] = 0
        for source in range(num_units + 1):
            for target in range(num_units):
                entered[target] += spelt[source] * spelling[source, target]
        total = ended = 0.0
        for column in range(num_units):
            staying[column] = likelihoods[step, column] * stay[column] / scale
            entering[column] = likelihoods[step, column] * (1 - stay[column]) / scale
            spelt[column] = spelt[column] * staying[column] + entered[column] * entering[column]
            total += spelt[column]
            ended += spelt[column] * spelling[column, -1]
        # Known words: each active node stays, and then enters its children.
        paid = total  # with each word's probability counted in advance
        for at in range(1, num_active):
            node = active[at]
            weights[node] = before[at] * staying[unit[node]] + 1e-300  # 0 marks an idle node
            paid += weights[node] * below[node]
        floor, most, num_reached = min_share * paid, entering.max(), num_active
        for at in range(num_active):
            if before[at] * most * below[active[at]] < floor:
                continue
            for node in range(children[active[at]], children[active[at] + 1]):
                weight = before[at] * entering[unit[node]]
                if weights[node] > 0:
                    weights[node] += weight
                elif weight * below[node] > floor:
                    weights[node], active[num_reached] = weight, node
                    num_reached += 1
        # Prune, and gather the weight of the words that end here.
        num_active = 1
        for at in range(1, num_reached):
            node = active[at]
            weight, weights[node] = weights[node], 0.0
            if weight * below[node] > floor:
                active[num_active], before[num_active] = node, weight
                num_active += 1
                total += weight
                ended += weight * ending[node]
        before[0] = spelt[-1] = ended
        scale = total
        boundary[step + 1], scales[step] = np.log(ended / total), np.log(total)
    return boundary, scales
