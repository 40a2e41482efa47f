"""The spotter's two passes over a keyword's own states."""

import numpy as np
from numba import njit

# Paths that have fallen this far behind the background do not recover.
_PRUNING_ODDS = 1e-13
_PEAK_STEPS = 4


@njit(cache=True, fastmath=True)
def scan(
    staying: np.ndarray,
    entering: np.ndarray,
    before: np.ndarray,
    after: np.ndarray,
    units: np.ndarray,
    min_odds: float,
) -> list[tuple[int, int, float]]:
    """Return the (first step, end step, odds) of each peak of the forward algorithm.

    Args:
        staying, entering: steps by units; scaled likelihoods times transition probabilities.
        before, after: the weight of a word boundary on each side of each step.
    """
    weights, starts = np.zeros(len(units) + 1), np.zeros(len(units) + 1, np.int64)
    peaks = [(0, 0, 0.0) for _ in range(0)]
    active, height = 0, 0.0
    for step in range(len(before)):
        weights[0], starts[0] = before[step], step
        active = min(active + 1, len(units))
        for state in range(active, 0, -1):
            stayed = weights[state] * staying[step, units[state - 1]]
            entered = weights[state - 1] * entering[step, units[state - 1]]
            weights[state] = stayed + entered
            starts[state] = starts[state - 1] if entered > stayed else starts[state]
        while active and weights[active] < _PRUNING_ODDS:
            weights[active] = 0.0
            active -= 1
        odds = weights[-1] * after[step]
        if odds < min_odds:
            continue
        if peaks and step + 1 - peaks[-1][1] <= _PEAK_STEPS:
            first, end, total = peaks[-1]
            peaks[-1] = (starts[-1], step + 1, total + odds) if odds > height else (first, end, total + odds)
            height = max(height, odds)
        else:
            peaks.append((starts[-1], step + 1, odds))
            height = odds
    return peaks


@njit(cache=True)
def align(log_posteriors: np.ndarray, units: np.ndarray, min_frames: int) -> np.ndarray:
    """Return the frame at which each unit starts, then the end, on the best path through all frames."""
    num_states = len(units) * min_frames
    score = np.full(num_states + 1, -np.inf)
    score[0] = 0.0
    has_entered = np.zeros((len(log_posteriors), num_states + 1), np.bool_)
    for frame in range(len(log_posteriors)):
        for state in range(num_states, 0, -1):
            has_entered[frame, state] = score[state - 1] > score[state]
            score[state] = max(score[state - 1], score[state]) + log_posteriors[frame, units[(state - 1) // min_frames]]
        score[0] = -np.inf
    edges = np.full(len(units) + 1, len(log_posteriors))
    state = num_states
    for frame in range(len(log_posteriors) - 1, -1, -1):
        edges[(state - 1) // min_frames] = frame
        state -= has_entered[frame, state]
    return edges
