"""The two passes of the word-odds search over a keyword's own states."""

import numpy as np
from numba import njit

from postkws.search.word_odds.language import AFTER, BEFORE, PLAIN_AFTER, PLAIN_BEFORE, PLAIN_SCALE

# Paths that have fallen this far behind the background do not recover.
_PRUNING_ODDS = 1e-13
_MIN_ODDS = 1e-3
_PEAK_STEPS = 4
_POSTERIOR_FLOOR = 1e-5

ACOUSTIC_EVIDENCE = (
    "plain_odds",
    "length",
    "has_pause",
    "unit_mean",
    "unit_worst",
    "peak_mean",
    "peak_worst",
    "peak_first",
    "peak_last",
    "peak_linear",
    "units_missing",
    "frame_mean",
    "clarity",
    "rate",
    "rate_spread",
)


@njit(cache=True, fastmath=True)
def scan(
    steps: np.ndarray, stay: np.ndarray, units: np.ndarray, min_odds: float
) -> list[tuple[int, int, float]]:
    """Return the (first step, end step, odds) of each peak of the forward algorithm."""
    weights, starts = np.zeros(len(units) + 1), np.zeros(len(units) + 1, np.int64)
    peaks = [(0, 0, 0.0) for _ in range(0)]
    active, height = 0, 0.0
    for step in range(len(steps)):
        weights[0], starts[0] = steps[step, BEFORE], step
        active = min(active + 1, len(units))
        for state in range(active, 0, -1):
            unit = units[state - 1]
            stayed, entered = weights[state] * stay[unit], weights[state - 1] * (1 - stay[unit])
            weights[state] = (stayed + entered) * steps[step, unit]
            starts[state] = starts[state - 1] if entered > stayed else starts[state]
        while active and weights[active] < _PRUNING_ODDS:
            weights[active] = 0.0
            active -= 1
        odds = weights[-1] * steps[step, AFTER]
        if odds <= min_odds:
            continue
        if peaks and step + 1 - peaks[-1][1] <= _PEAK_STEPS:
            first, end, total = peaks[-1]
            peaks[-1] = (
                (starts[-1], step + 1, total + odds)
                if odds > height
                else (first, end, total + odds)
            )
            height = max(height, odds)
        else:
            peaks.append((starts[-1], step + 1, odds))
            height = odds
    return peaks


@njit(cache=True)
def scan_windows(
    steps: np.ndarray,
    windows: np.ndarray,
    stay: np.ndarray,
    units: np.ndarray,
    bounds: np.ndarray,
    floors: np.ndarray,
) -> np.ndarray:
    """Return rows of (query, segment, first step, end step, odds) above each query's floor."""
    found = [(0.0, 0.0, 0.0, 0.0, 0.0) for _ in range(0)]
    for window in range(len(windows)):
        segment, origin, start, stop, own_start, own_stop = windows[window]
        for query in range(len(floors)):
            for first, end, odds in scan(
                steps[start:stop], stay, units[bounds[query] : bounds[query + 1]], _MIN_ODDS
            ):
                if odds > floors[query] and own_start < start + end <= own_stop:
                    offset = float(start - origin)
                    found.append((float(query), float(segment), offset + first, offset + end, odds))
    return np.array(found) if found else np.empty((0, 5))


@njit(cache=True)
def _align(scores: np.ndarray, min_frames: int) -> np.ndarray:
    """Return the frame at which each unit starts, then the end; ``scores`` is frames by units."""
    num_frames, num_states = len(scores), scores.shape[1] * min_frames
    best = np.full(num_states + 1, -np.inf)
    best[0] = 0.0
    has_entered = np.zeros((num_frames, num_states + 1), np.bool_)
    for frame in range(num_frames):
        for state in range(num_states, 0, -1):
            has_entered[frame, state] = best[state - 1] > best[state]
            best[state] = (
                max(best[state - 1], best[state]) + scores[frame, (state - 1) // min_frames]
            )
        best[0] = -np.inf
    edges = np.full(scores.shape[1] + 1, num_frames)
    state = num_states
    for frame in range(num_frames - 1, -1, -1):
        edges[(state - 1) // min_frames] = frame
        state -= has_entered[frame, state]
    return edges


@njit(cache=True)
def examine(
    frames: np.ndarray,
    steps: np.ndarray,
    stay: np.ndarray,
    average_frames: np.ndarray,
    units: np.ndarray,
    silence: int,
) -> np.ndarray:
    """Return ACOUSTIC_EVIDENCE of one hit, given its frames, and its steps with a few around."""
    plain = steps.copy()
    for step in range(len(steps)):
        plain[step, :BEFORE] *= steps[step, PLAIN_SCALE]
        plain[step, BEFORE], plain[step, AFTER] = (
            steps[step, PLAIN_BEFORE],
            steps[step, PLAIN_AFTER],
        )
    plain_odds = 1e-12
    for peak in scan(plain, stay, units, 0.0):
        plain_odds += peak[2]

    scores, clarity = np.empty((len(frames), len(units))), 0.0
    for frame in range(len(frames)):
        clarity += np.log(max(frames[frame].max(), _POSTERIOR_FLOOR)) / len(frames)
        for at in range(len(units)):
            scores[frame, at] = np.log(max(frames[frame, units[at]], _POSTERIOR_FLOOR))
    edges = _align(scores, 2 if len(frames) >= 2 * len(units) else 1)
    lengths = np.diff(edges)
    means, peaks, rates = np.empty(len(units)), np.empty(len(units)), np.empty(len(units))
    for at in range(len(units)):
        own = scores[edges[at] : edges[at + 1], at]
        means[at], peaks[at] = own.mean(), own.max()
        rates[at] = np.log(lengths[at] / average_frames[units[at]])
    rates = rates[units != silence] if (units != silence).any() else rates
    return np.array(
        [
            np.log(plain_odds),
            np.log(len(rates)),
            1.0 * (len(rates) < len(units)),
            means.mean(),
            means.min(),
            peaks.mean(),
            peaks.min(),
            peaks[0],
            peaks[-1],
            np.exp(peaks).mean(),
            float((peaks < -2).sum()),
            (means * lengths).sum() / len(frames),
            clarity,
            rates.mean(),
            rates.std(),
        ]
    )
