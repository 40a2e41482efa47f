"""Forced alignment: the best path of a transcript's left-to-right HMM through frame scores."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from postkws.compiled import compiled

# A word as the unit numbers of each pronunciation. With none, it matches any sound.
WordUnits = Sequence[Sequence[int]]

UNKNOWN = -1
MAX_TRELLIS_CELLS = 1 << 30
_PAUSE_COST = 2.0
_UNKNOWN_COST_PER_FRAME = 2.0


@dataclass(frozen=True, eq=False)
class Path:
    """An alignment, as one value a frame.

    Attributes:
        unit: the unit, or UNKNOWN within a word that has no pronunciation.
        substate: the state within the unit.
        phone: a number that changes wherever a new unit starts.
        word: the position in the transcript, or -1 in a pause.
    """

    unit: np.ndarray
    substate: np.ndarray
    phone: np.ndarray
    word: np.ndarray


class Graph:
    """A transcript's HMM: every pronunciation, with an optional pause around each word."""

    def __init__(self, words: Sequence[WordUnits], silence: int, states_per_unit: int) -> None:
        self._states_per_unit = states_per_unit
        self._rows: list[tuple[int, int, int, int]] = []
        self._sources: list[list[int]] = []
        ends = [-1]  # -1 is the start of the utterance
        for position, pronunciations in enumerate(words):
            ends = [*ends, self._add_chain([silence], ends, -1)]
            variants = pronunciations or [[UNKNOWN]]
            ends = [self._add_chain(units, ends, position) for units in variants]
        ends = [*ends, self._add_chain([silence], ends, -1)]
        self._finals = np.array([state for state in ends if state >= 0])
        self._states, self.num_states = np.array(self._rows), len(self._rows)

    def classes(self, states_per_class: int) -> np.ndarray:
        """Return each state's column in scores that have one or all states of each unit."""
        unit, substate = self._states[:, 0], self._states[:, 1]
        column = unit * states_per_class + np.minimum(substate, states_per_class - 1)
        return np.where(unit == UNKNOWN, UNKNOWN, column)

    def align(self, scores: np.ndarray, columns: np.ndarray) -> Path | None:
        """Return the best path, or None if there are too few frames or too many cells.

        Args:
            scores: log scores, frames by classes.
            columns: the column of each state, as from ``classes``.
        """
        if not 0 < len(scores) * len(columns) <= MAX_TRELLIS_CELLS:
            return None
        anything = scores.max(axis=1, keepdims=True) - _UNKNOWN_COST_PER_FRAME
        is_pause_start = (self._states[:, 3] < 0) & (self._states[:, 1] == 0)
        states = _viterbi(
            np.hstack([scores, anything]).astype(np.float32),  # UNKNOWN indexes the last column
            columns,
            np.cumsum([0, *map(len, self._sources)]),
            np.array([source for sources in self._sources for source in sources]),
            _PAUSE_COST * is_pause_start,
            self._finals,
        )
        return Path(*self._states[states].T) if len(states) else None

    def _add_chain(self, units: Sequence[int], sources: list[int], word: int) -> int:
        for unit in units:
            phone = len(self._rows)
            for substate in range(self._states_per_unit):
                self._rows.append((unit, substate, phone, word))
                self._sources.append(sources[:255])
                sources = [len(self._rows) - 1]
        return sources[0]


@compiled()
def _viterbi(
    scores: np.ndarray,
    columns: np.ndarray,
    bounds: np.ndarray,
    sources: np.ndarray,
    entry_cost: np.ndarray,
    finals: np.ndarray,
) -> np.ndarray:
    num_frames, num_states = len(scores), len(columns)
    choice = np.zeros((num_frames, num_states), np.uint8)  # 0 stays; k is the k-th source
    # The extra last item is the start of the utterance, which source -1 reaches.
    previous, current = np.full(num_states + 1, -np.inf), np.full(num_states + 1, -np.inf)
    previous[-1] = 0.0
    for frame in range(num_frames):
        for state in range(num_states):
            best = previous[state]
            for arc in range(bounds[state], bounds[state + 1]):
                if previous[sources[arc]] - entry_cost[state] > best:
                    best = previous[sources[arc]] - entry_cost[state]
                    choice[frame, state] = arc - bounds[state] + 1
            current[state] = best + scores[frame, columns[state]]
        previous, current = current, previous
        current[-1] = -np.inf
    state = finals[np.argmax(previous[finals])]
    path = np.empty(num_frames if previous[state] > -np.inf else 0, np.int64)
    for frame in range(len(path) - 1, -1, -1):
        path[frame] = state
        if choice[frame, state]:
            state = sources[bounds[state] + choice[frame, state] - 1]
    return path
