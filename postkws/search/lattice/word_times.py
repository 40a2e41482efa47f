"""Give the words of a Kaldi lattice their true times, as ``lattice-align-words`` does.

A decoder's lattice has the right words and the right frames along each path, but a word's label
may lie some arcs before or after its frames. The phones tell where each word begins, and the
n-th label of a path belongs to its n-th word.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from postkws.errors import InputError
from postkws.formats.kaldi.lattice import FINAL, KaldiArc, KaldiLattice
from postkws.formats.kaldi.transition_model import TransitionModel
from postkws.formats.kaldi.word_boundary import BEGIN, NONWORD, SINGLETON
from postkws.search.lattice.collapse import sort_states
from postkws.search.lattice.lattices import ARC

# Kaldi gives up on a lattice that grows by as much.
_MAX_GROWTH = 180
_NO_LABEL = 0


class Boundaries(NamedTuple):
    """For each transition id, whether a word begins with it, and whether a pause does."""

    begins_word: np.ndarray
    begins_pause: np.ndarray

    @classmethod
    def of(cls, model: TransitionModel, positions: Mapping[int, str]) -> "Boundaries":
        """Go by the position in a word of each of the model's phones."""
        position = np.array([positions.get(phone, "") for phone in model.phone.tolist()])
        is_first = np.isin(position, (BEGIN, SINGLETON))
        return cls(model.is_phone_start & is_first, model.is_phone_start & (position == NONWORD))


class _Stretch(NamedTuple):
    start: int
    end: int
    is_word: bool


class _Pending(NamedTuple):
    """What a path has read and not yet written: labels or whole stretches, and one begun."""

    labels: tuple[int, ...] = ()
    stretches: tuple[_Stretch, ...] = ()
    start: int = 0
    is_word: bool = False


def in_order(lattice: KaldiLattice, place: str) -> list[tuple[KaldiArc, int]]:
    """Return the arcs in topological order, each with its first frame.

    Raises:
        InputError: naming ``place``, if no path leads to a final state.
    """
    arcs = sorted(lattice.arcs, key=lambda arc: arc.source)
    if not any(arc.target == FINAL for arc in arcs):
        return []
    links = np.array([(arc.source, arc.target, len(arc.ids)) for arc in arcs])
    links[:, 1][links[:, 1] == FINAL] = links[:, :2].max() + 1
    states, numbers = np.unique(np.append(links[:, :2], lattice.start), return_inverse=True)
    links[:, :2] = numbers[:-1].reshape(-1, 2)
    order, frame = sort_states(links, numbers[-1], len(states))
    if len(states) - 1 not in order:
        raise InputError(f"{place}: has a cycle, or no path to a final state; decode it again")
    rank = np.full(len(states), -1)
    rank[order] = np.arange(len(order))
    ordered = np.argsort(rank[links[:, 0]], kind="stable")
    ordered = ordered[rank[links[ordered, 0]] >= 0]
    first_frames = frame[links[ordered, 0]].tolist()
    return [(arcs[at], first) for at, first in zip(ordered.tolist(), first_frames, strict=True)]


def timed_words(lattice: KaldiLattice, boundaries: Boundaries | None, place: str) -> np.ndarray:
    """Return ARC records in the lattice's own frames, with Kaldi's word ids.

    An arc of word 0 is a pause, or with no length only carries costs.

    Args:
        boundaries: None if each arc already has the frames of its word.

    Raises:
        InputError: naming ``place``, if the lattice has no path or would grow without bound.
    """
    arcs = in_order(lattice, place)
    if not arcs:
        return np.empty(0, ARC)
    if boundaries:
        return _sorted(_aligned(arcs, boundaries, place), 0, 1)
    end = 1 + max(max(arc.source, arc.target) for arc, _ in arcs)
    rows = []
    for arc, first in arcs:
        target = end if arc.target == FINAL else arc.target
        times = first, first + len(arc.ids)
        rows.append((arc.source, target, arc.word, *times, arc.graph_cost, arc.acoustic_cost))
    return _sorted(rows, lattice.start, end)


def _aligned(arcs: list[tuple[KaldiArc, int]], boundaries: Boundaries, place: str) -> list[tuple]:
    """Split each state by what is pending there. Node 0 is the start, and node 1 the end."""
    nodes: dict[int, dict[_Pending, int]] = defaultdict(dict)
    nodes[arcs[0][0].source][_Pending()] = 0
    nodes[FINAL][_Pending()] = 1
    num_nodes = 2
    rows = []
    for (arc, first), starts in zip(arcs, _starts_within(arcs, boundaries), strict=True):
        targets = nodes[arc.target]
        if arc.target == FINAL:
            starts.append((first + len(arc.ids), False))
        for pending, node in nodes[arc.source].items():
            written, left = _advance(pending, arc.word, starts)
            if arc.target == FINAL:
                # A search that was cut off may end in a word that has no label yet.
                written += [(_NO_LABEL, one.start, one.end) for one in left.stretches]
                left = _Pending()
            if left not in targets:
                targets[left] = num_nodes
                num_nodes += 1
            costs = arc.graph_cost, arc.acoustic_cost
            for word in written[:-1]:
                rows.append((node, num_nodes, *word, *costs))
                node, costs = num_nodes, (0.0, 0.0)
                num_nodes += 1
            last = written[-1] if written else (_NO_LABEL, 0, 0)
            rows.append((node, targets[left], *last, *costs))
        if num_nodes > 1000 + _MAX_GROWTH * len(arcs):
            raise InputError(
                f"{place}: its words lie too far from their frames; give the model and the "
                "word_boundary.int that decoded it, or prune it with lattice-prune"
            )
    return rows


def _starts_within(
    arcs: list[tuple[KaldiArc, int]], boundaries: Boundaries
) -> list[list[tuple[int, bool]]]:
    """Return, for each arc, the frames at which a word (True) or a pause (False) begins."""
    ids = np.concatenate([arc.ids for arc, _ in arcs])
    offsets = np.cumsum([0, *(len(arc.ids) for arc, _ in arcs)])
    (places,) = np.nonzero((boundaries.begins_word | boundaries.begins_pause)[ids])
    owners = np.searchsorted(offsets, places, side="right") - 1
    columns = owners, places - offsets[owners], boundaries.begins_word[ids[places]]
    starts: list[list[tuple[int, bool]]] = [[] for _ in arcs]
    for owner, offset, is_word in zip(*(column.tolist() for column in columns), strict=True):
        starts[owner].append((arcs[owner][1] + offset, is_word))
    return starts


def _advance(
    pending: _Pending, label: int, starts: list[tuple[int, bool]]
) -> tuple[list[tuple[int, int, int]], _Pending]:
    """Read one arc. Return the (label, start, end) that are now known, and what is left."""
    labels, stretches, start, is_word = pending
    if label:
        labels += (label,)
    for frame, begins_word in starts:
        if frame > start:
            stretches += (_Stretch(start, frame, is_word),)
        start, is_word = frame, begins_word
    written = []
    while stretches and (labels or not stretches[0].is_word):
        stretch, stretches = stretches[0], stretches[1:]
        if stretch.is_word:
            written.append((labels[0], stretch.start, stretch.end))
            labels = labels[1:]
        else:
            written.append((_NO_LABEL, stretch.start, stretch.end))
    return written, _Pending(labels, stretches, start, is_word)


def _sorted(rows: list[tuple], start: int, end: int) -> np.ndarray:
    """Number the nodes in topological order, up to the end, and sort the arcs by their source."""
    arcs = np.array(rows, ARC)
    arcs = arcs[np.argsort(arcs["source"], kind="stable")]
    links = np.column_stack([arcs["source"], arcs["target"], np.zeros(len(arcs))]).astype(np.int64)
    order, _ = sort_states(links, start, links.max() + 1)
    order = order[: np.argmax(order == end) + 1]
    node = np.full(links.max() + 1, -1)
    node[order] = np.arange(len(order))
    arcs["source"], arcs["target"] = node[arcs["source"]], node[arcs["target"]]
    arcs = arcs[(arcs["source"] >= 0) & (arcs["target"] >= 0)]
    return arcs[np.argsort(arcs["source"], kind="stable")]
