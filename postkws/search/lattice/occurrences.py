"""The posterior probability of word strings in a lattice, with their times."""

from collections.abc import Iterable, Sequence

import numpy as np

from postkws.compiled import compiled
from postkws.search import spans
from postkws.search.lattice.lattices import NO_WORD, forward_backward

# Dropping less likely paths bounds the work, however dense the lattice.
MIN_POSTERIOR = 1e-6


class PhraseTree:
    """A prefix tree of word strings, each of which stands for a keyword with some weight."""

    def __init__(self, phrases: Iterable[tuple[Sequence[int], int, float]], num_words: int) -> None:
        self._num_words = num_words
        children: dict[int, int] = {}
        ends = []
        for words, keyword, weight in phrases:
            node = 0
            for word in words:
                node = children.setdefault(node * num_words + word, len(children) + 1)
            ends.append((node, keyword, weight))
        self._edges = np.array(sorted(children.items()), np.int64).reshape(-1, 2).T.copy()
        self._ends = np.array(sorted(ends)).reshape(-1, 3)
        self._end_bounds = np.searchsorted(self._ends[:, 0], np.arange(len(children) + 2))
        self._edge_bounds = np.searchsorted(
            self._edges[0], np.arange(len(children) + 2) * num_words
        )

    def search(
        self, arcs: np.ndarray, costs: np.ndarray, max_pause_frames: int, is_summed: bool = True
    ) -> np.ndarray:
        """Return SPAN records, scored by their posterior. Overlapping occurrences are summed.

        Unless ``is_summed``, the best path through an occurrence is instead set against the best
        of all: the exponential of equation 8 of Tejedor et al. (2008).
        """
        if not len(arcs):
            return np.empty(0, spans.SPAN)
        forward, backward = forward_backward(arcs["source"], arcs["target"], costs, is_summed)
        rows = _walk(
            arcs, costs, forward - backward[0], backward, self.tables, max_pause_frames, is_summed
        )
        return join_overlaps(self.hits(rows)[0], is_summed)

    @property
    def tables(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, int]:
        """The tree as kernels take it."""
        return self._edges[0], self._edges[1], self._edge_bounds, self._end_bounds, self._num_words

    def hits(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Turn rows of (tree node, start, end, posterior) into SPAN records, and their weights."""
        node, start, end, posterior = rows.T
        node = node.astype(np.int64)
        counts = self._end_bounds[node + 1] - self._end_bounds[node]
        ends = np.repeat(self._end_bounds[node + 1] - np.cumsum(counts), counts)
        keyword, weight = self._ends[ends + np.arange(counts.sum()), 1:].T
        start, end, posterior = (np.repeat(one, counts) for one in (start, end, posterior))
        found = spans.records(
            spans.SPAN, keyword=keyword, start=start, end=end, score=posterior * weight
        )
        return found, weight


def join_overlaps(found: np.ndarray, is_summed: bool) -> np.ndarray:
    """Join each SPAN record to the likeliest one of its keyword that covers much of it."""
    ranking = np.lexsort((found["end"], found["start"], -found["score"], found["keyword"]))
    return _join_overlaps(found[ranking], is_summed)


@compiled()
def _walk(
    arcs: np.ndarray,
    costs: np.ndarray,
    forward: np.ndarray,
    backward: np.ndarray,
    tree: tuple,
    max_pause_frames: int,
    is_summed: bool,
) -> np.ndarray:
    """Return rows of (tree node, start, end, posterior) for each phrase that ends on an arc."""
    edge_keys, edge_targets, edge_bounds, end_bounds, num_words = tree
    # A token is (tree node, start of its first word, end of its last, its paths' posterior).
    tokens = [[(0, 0, 0, 0.0) for _ in range(0)] for _ in range(len(forward))]
    found = {(0, 0, 0): 0.0}
    node = -1
    for index in range(len(arcs)):
        arc = arcs[index]
        if arc.source != node:
            if node >= 0:
                tokens[node].clear()
            node = arc.source
            tokens[node] = _merged(tokens[node], is_summed)
            tokens[node].append((0, 0, 0, np.exp(forward[node] + backward[node])))
        share = np.exp(backward[arc.target] - costs[index] - backward[node])
        for state, start, end, posterior in tokens[node]:
            posterior *= share
            if not posterior >= MIN_POSTERIOR:
                continue
            if arc.word == NO_WORD:
                if state and arc.end - end <= max_pause_frames:
                    tokens[arc.target].append((state, start, end, posterior))
                continue
            first, stop, key = (
                edge_bounds[state],
                edge_bounds[state + 1],
                state * num_words + arc.word,
            )
            edge = first + np.searchsorted(edge_keys[first:stop], key)
            if edge == stop or edge_keys[edge] != key:
                continue
            place = (edge_targets[edge], start if state else arc.start + 0, arc.end + 0)
            if end_bounds[place[0]] < end_bounds[place[0] + 1]:
                found[place] = _joined(found.get(place, 0.0), posterior, is_summed)
            if edge_bounds[place[0]] < edge_bounds[place[0] + 1]:
                tokens[arc.target].append((place[0], place[1], place[2], posterior))
    result = np.empty((len(found), 4))
    for row, (place, posterior) in enumerate(found.items()):
        result[row] = float(place[0]), float(place[1]), float(place[2]), posterior
    return result[1:]


@compiled()
def _joined(first: float, second: float, is_summed: bool) -> float:
    return first + second if is_summed else max(first, second)


@compiled()
def _merged(
    tokens: list[tuple[int, int, int, float]], is_summed: bool
) -> list[tuple[int, int, int, float]]:
    tokens.sort()
    merged = tokens[:1]
    for token in tokens[1:]:
        last = merged[-1]
        if token[:3] == last[:3]:
            merged[-1] = (last[0], last[1], last[2], _joined(last[3], token[3], is_summed))
        else:
            merged.append(token)
    return merged


@compiled()
def _join_overlaps(ranked: np.ndarray, is_summed: bool) -> np.ndarray:
    count = first = 0
    for row in range(len(ranked)):
        hit = ranked[row]
        if count and hit.keyword != ranked[count - 1].keyword:
            first = count
        for head in ranked[first:count]:
            overlap = min(hit.end, head.end) - max(hit.start, head.start)
            if 3 * overlap >= min(hit.end - hit.start, head.end - head.start):
                head.score = min(1.0, _joined(head.score, hit.score, is_summed))
                break
        else:
            hit.score = min(1.0, hit.score)
            ranked[count] = hit
            count += 1
    return ranked[:count]
