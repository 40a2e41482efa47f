"""Occurrences of word strings as Kaldi's index has them (Can and Saraçlar 2011).

The arcs of each word are gathered into clusters by their times. All paths through the same
clusters are one hit, with their summed posterior, earliest start and latest end.
"""

import numpy as np

from postkws.compiled import compiled
from postkws.search import spans
from postkws.search.lattice.lattices import NO_WORD, forward_backward
from postkws.search.lattice.occurrences import PhraseTree, join_overlaps

# Kaldi prunes nothing, so this is far below what its decoder's beam lets through.
_MIN_POSTERIOR = 1e-9
# Kaldi rounds the costs of its index to this, which can turn a YES into a NO.
_COST_STEP = 1 / 1024
_HASH_FACTOR = 1_000_003


def search_clusters(
    tree: PhraseTree,
    arcs: np.ndarray,
    clusters: np.ndarray,
    costs: np.ndarray,
    max_pause_frames: int,
) -> np.ndarray:
    """Return SPAN records, scored by their posterior. Only the hits of proxies are joined.

    Args:
        clusters: from ``cluster_arcs``.
        max_pause_frames: of one arc between two words of a phrase.
    """
    if not len(arcs):
        return np.empty(0, spans.SPAN)
    forward, backward = forward_backward(arcs["source"], arcs["target"], costs, True)
    rows = _walk(
        arcs, clusters, costs, forward - backward[0], backward, tree.tables, max_pause_frames
    )
    rows[:, 3] = np.exp((np.log(rows[:, 3].clip(max=1)) / _COST_STEP).round() * _COST_STEP)
    found, weight = tree.hits(rows)
    return np.concatenate([found[weight == 1], join_overlaps(found[weight != 1], True)])


def cluster_arcs(arcs: np.ndarray) -> np.ndarray:
    """Return a number for each arc, which those of one word share if they are one occurrence."""
    return _clusters(arcs, np.lexsort((arcs["end"], arcs["start"], arcs["word"])))


@compiled()
def _clusters(arcs: np.ndarray, order: np.ndarray) -> np.ndarray:
    """A word's heads are its earliest arcs that do not overlap. Others join the closest one."""
    clusters = np.zeros(len(arcs), np.int64)
    first = 0
    while first < len(order):
        stop = first + 1
        heads = [order[first]]
        while stop < len(order) and arcs[order[stop]].word == arcs[order[first]].word:
            if arcs[heads[-1]].end <= arcs[order[stop]].start:
                heads.append(order[stop])
            stop += 1
        earliest = 0
        for index in order[first:stop]:
            arc = arcs[index]
            while earliest + 1 < len(heads) and arcs[heads[earliest]].end <= arc.start:
                earliest += 1
            most = 0
            for number in range(earliest, len(heads)):
                head = arcs[heads[number]]
                if head.start >= arc.end:
                    break
                overlap = min(arc.end, head.end) - max(arc.start, head.start)
                if overlap > most:
                    most, clusters[index] = overlap, number
        first = stop
    return clusters


@compiled()
def _walk(
    arcs: np.ndarray,
    clusters: np.ndarray,
    costs: np.ndarray,
    forward: np.ndarray,
    backward: np.ndarray,
    tree: tuple,
    max_pause_frames: int,
) -> np.ndarray:
    """Return rows of (tree node, start, end, posterior) for each phrase and its clusters."""
    edge_keys, edge_targets, edge_bounds, end_bounds, num_words = tree
    # A token is (tree node, hash of its clusters, earliest start, its paths' posterior).
    tokens = [[(0, 0, 0, 0.0) for _ in range(0)] for _ in range(len(forward))]
    found = {(0, 0): (0, 0, 0.0)}
    node = -1
    for index in range(len(arcs)):
        arc = arcs[index]
        if arc.source != node:
            if node >= 0:
                tokens[node].clear()
            node = arc.source
            tokens[node] = _merged(tokens[node])
            tokens[node].append((0, 0, 0, np.exp(forward[node] + backward[node])))
        share = np.exp(backward[arc.target] - costs[index] - backward[node])
        for state, path, start, posterior in tokens[node]:
            posterior *= share
            if not posterior >= _MIN_POSTERIOR:
                continue
            if arc.word == NO_WORD:
                if state and arc.end - arc.start <= max_pause_frames:
                    tokens[arc.target].append((state, path, start, posterior))
                continue
            first, stop = edge_bounds[state], edge_bounds[state + 1]
            key = state * num_words + arc.word
            edge = first + np.searchsorted(edge_keys[first:stop], key)
            if edge == stop or edge_keys[edge] != key:
                continue
            start = start if state else arc.start + 0
            state, path = edge_targets[edge], path * _HASH_FACTOR + clusters[index]
            if end_bounds[state] < end_bounds[state + 1]:
                if (state, path) not in found:
                    found[state, path] = start, 0, 0.0
                earliest, latest, total = found[state, path]
                found[state, path] = min(earliest, start), max(latest, arc.end), total + posterior
            if edge_bounds[state] < edge_bounds[state + 1]:
                tokens[arc.target].append((state, path, start, posterior))
    result = np.empty((len(found), 4))
    for row, ((state, _), (start, end, posterior)) in enumerate(found.items()):
        result[row] = float(state), float(start), float(end), posterior
    return result[1:]


@compiled()
def _merged(tokens: list[tuple[int, int, int, float]]) -> list[tuple[int, int, int, float]]:
    tokens.sort()
    merged = tokens[:1]
    for token in tokens[1:]:
        last = merged[-1]
        if token[:2] == last[:2]:
            merged[-1] = (last[0], last[1], last[2], last[3] + token[3])
        else:
            merged.append(token)
    return merged
