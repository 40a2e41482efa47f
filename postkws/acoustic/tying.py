"""Which output class each HMM state of a unit has, given the units on either side of it."""

import heapq
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from pathlib import Path

import numpy as np

from postkws.acoustic.align.hmm import UNKNOWN

_MIN_FRAMES_PER_CLASS = 100
_LEFT = 0
_RIGHT = 1


@dataclass(frozen=True, eq=False)
class Tying:
    """``table[left, unit, right, state]`` is a class. No class serves two units or two states."""

    table: np.ndarray

    @classmethod
    def independent(cls, num_units: int, states_per_unit: int) -> "Tying":
        """Return the tying in which contexts make no difference."""
        classes = np.arange(num_units * states_per_unit).reshape(1, num_units, 1, -1)
        return cls(np.broadcast_to(classes, (num_units,) * 3 + (states_per_unit,)))

    @classmethod
    def load(cls, directory: Path, num_units: int, states_per_unit: int) -> "Tying":
        """Read what ``save`` wrote; a model without that file has no contexts."""
        path = directory / "tying.npy"
        if not path.exists():
            return cls.independent(num_units, states_per_unit)
        return cls(np.load(path, allow_pickle=False))

    def save(self, path: Path) -> None:
        """Write the table as a plain numpy array."""
        with path.open("wb") as stream:
            np.save(stream, self.table, allow_pickle=False)

    @property
    def states_per_unit(self) -> int:
        """The length of each unit's left-to-right chain."""
        return self.table.shape[3]

    @property
    def num_untied(self) -> int:
        """How many classes there would be without contexts."""
        return self.table.shape[1] * self.states_per_unit

    @property
    def has_contexts(self) -> bool:
        """Whether any state has several classes."""
        return len(self.untied) > self.num_untied

    @cached_property
    def untied(self) -> np.ndarray:
        """The number, ``unit * states_per_unit + state``, of each class. It never falls."""
        last = self.table.max(axis=(0, 2)).ravel()
        return np.repeat(np.arange(len(last)), np.diff(last, prepend=-1))

    def pool(self, values: np.ndarray, combine: np.ufunc) -> np.ndarray:
        """Combine the columns of the classes that differ only in context."""
        if not self.has_contexts:
            return values
        return combine.reduceat(values, np.flatnonzero(np.diff(self.untied, prepend=-1)), axis=1)

    def classes_of(self, labels: np.ndarray, silence: int) -> np.ndarray:
        """Return the class of each frame of an alignment to untied states."""
        left, right = _neighbours(labels, self.states_per_unit, silence)
        unit, state = np.divmod(labels.clip(min=0), self.states_per_unit)
        return np.where(labels == UNKNOWN, UNKNOWN, self.table[left, unit, right, state])


def tie_states(
    frames: np.ndarray,
    labels: np.ndarray,
    untied: Tying,
    silence: int,
    num_classes: int,
    singleton_questions: bool,
) -> Tying:
    """Grow a decision tree for each state, always making the split that gains most likelihood.

    Contexts cross word boundaries, and silence has none. Growth ends at ``num_classes`` leaves
    in all, or when any further leaf would have too few frames.

    Args:
        labels: the untied state of each frame.
        singleton_questions: ask only whether a neighbour is one given unit. Otherwise, also ask
            about groups of units that sound alike.
    """
    num_units, num_states = untied.table.shape[1], untied.states_per_unit
    contexts, sums = _context_sums(frames, labels, num_units, num_states, silence)
    questions = np.eye(num_units, dtype=bool)
    if not singleton_questions:
        questions = np.vstack([questions, _groups(contexts[:, 2] // num_states, sums, num_units)])
    floor = 0.02 * frames.var(axis=0) + 1e-6
    # A leaf is a state, and a mask of the left and the right units that lead to it.
    leaves: dict[int, tuple[int, np.ndarray]] = {}
    splits: list[tuple[float, int, int, int]] = []
    numbers = count()

    def add_leaf(label: int, masks: np.ndarray) -> None:
        leaves[number := next(numbers)] = label, masks
        own = (contexts[:, 2] == label) & masks[0, contexts[:, 0]] & masks[1, contexts[:, 1]]
        if label // num_states != silence and own.any():
            gain, side, question = _best_split(contexts[own], sums[own], questions, floor)
            if gain > 0:
                heapq.heappush(splits, (-gain, number, side, question))

    for label in range(untied.num_untied):
        add_leaf(label, np.ones((2, num_units), bool))
    while splits and len(leaves) < num_classes:
        _, number, side, question = heapq.heappop(splits)
        label, masks = leaves.pop(number)
        for answer in (questions[question], ~questions[question]):
            narrowed = masks.copy()
            narrowed[side] &= answer
            add_leaf(label, narrowed)
    table = np.empty(untied.table.shape, np.int32)
    for number, (label, masks) in enumerate(sorted(leaves.values(), key=lambda leaf: leaf[0])):
        table[:, label // num_states, :, label % num_states][np.ix_(*masks)] = number
    return Tying(table)


def _neighbours(labels: np.ndarray, num_states: int, silence: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the unit before and the unit after that of each frame."""
    changes = np.diff(labels, prepend=UNKNOWN - 1) != 0
    starts = changes & ((labels % num_states == 0) | (labels == UNKNOWN))
    starts[:1] = True
    units = np.where(labels == UNKNOWN, silence, labels // num_states)[starts]
    padded, position = np.concatenate([[silence], units, [silence]]), np.cumsum(starts)
    return padded[position - 1], padded[position + 1]


def _context_sums(
    frames: np.ndarray, labels: np.ndarray, num_units: int, num_states: int, silence: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return each (left, right, label) that occurs, and its sums of 1, x and x²."""
    shape = num_units, num_units, num_units * num_states
    known = labels != UNKNOWN
    columns = (*_neighbours(labels, num_states, silence), labels)
    keys = np.ravel_multi_index([column[known] for column in columns], shape)
    keys, group = np.unique(keys, return_inverse=True)
    moments = (np.bincount(group, x[known] ** power) for power in (1, 2) for x in frames.T)
    sums = np.column_stack([np.bincount(group), *moments])
    return np.column_stack(np.unravel_index(keys, shape)), sums


def _groups(unit: np.ndarray, sums: np.ndarray, num_units: int) -> np.ndarray:
    """Return a mask of units for each merge of a bottom-up clustering of their mean features."""
    from scipy.cluster.hierarchy import linkage  # slow to import

    totals = np.zeros((num_units, sums.shape[1]))
    np.add.at(totals, unit, sums)
    means = totals[:, 1 : 1 + sums.shape[1] // 2] / totals[:, :1].clip(min=1)
    masks = list(np.eye(num_units, dtype=bool))
    for first, second, *_ in linkage(means, "ward"):
        masks.append(masks[int(first)] | masks[int(second)])
    return np.array(masks[num_units:])


def _best_split(
    contexts: np.ndarray, sums: np.ndarray, questions: np.ndarray, floor: np.ndarray
) -> tuple[float, int, int]:
    """Return the gain in log likelihood, the side and the question."""
    total = sums.sum(axis=0, keepdims=True)
    yes = np.vstack([questions[:, contexts[:, side]] @ sums for side in (_LEFT, _RIGHT)])
    gains = _likelihood(yes, floor) + _likelihood(total - yes, floor) - _likelihood(total, floor)
    gains[np.minimum(yes[:, 0], total[0, 0] - yes[:, 0]) < _MIN_FRAMES_PER_CLASS] = 0
    return float(gains.max()), *divmod(int(gains.argmax()), len(questions))


def _likelihood(sums: np.ndarray, floor: np.ndarray) -> np.ndarray:
    mean, square = np.split(sums[:, 1:] / sums[:, :1].clip(min=1), 2, axis=1)
    return -0.5 * sums[:, 0] * np.log(np.maximum(square - mean**2, floor)).sum(axis=1)
