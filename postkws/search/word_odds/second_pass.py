"""The second pass: align a hit frame by frame, and measure each of its units."""

import numpy as np

from postkws.compiled import compiled
from postkws.search.word_odds.kernels import row_maxima

_POSTERIOR_FLOOR = np.float32(1e-5)

UNIT_FEATURES = (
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


@compiled()
def _align(scores: np.ndarray, min_frames: int) -> np.ndarray:
    """Return the frame at which each unit starts, then the end; ``scores`` is frames by units."""
    num_frames, num_states = len(scores), scores.shape[1] * min_frames
    best = np.full(num_states + 1, -np.inf)
    best[0], unit_of = 0.0, np.arange(num_states) // min_frames
    has_entered = np.zeros((num_frames, num_states + 1), np.bool_)
    for frame in range(num_frames):
        for state in range(num_states, 0, -1):
            has_entered[frame, state] = best[state - 1] > best[state]
            best[state] = max(best[state - 1], best[state]) + scores[frame, unit_of[state - 1]]
        best[0] = -np.inf
    edges = np.full(scores.shape[1] + 1, num_frames)
    state = num_states
    for frame in range(num_frames - 1, -1, -1):
        edges[(state - 1) // min_frames] = frame
        state -= has_entered[frame, state]
    return edges


@compiled()
def _features_of_a_hit(
    frames: np.ndarray, average_frames: np.ndarray, units: np.ndarray, silence: int
) -> np.ndarray:
    """Return UNIT_FEATURES of one hit, given its frames by units.

    A unit's mean and peak are of its log posterior, and its rate is the log of its duration
    against its usual one. Clarity is the mean log posterior of each frame's likeliest unit.
    """
    scores, clarity = np.empty((len(frames), len(units))), 0.0
    for frame, highest in enumerate(row_maxima(frames, frames.shape[1])):
        clarity += np.log(max(highest, _POSTERIOR_FLOOR)) / len(frames)
        for at in range(len(units)):
            scores[frame, at] = np.log(max(frames[frame, units[at]], _POSTERIOR_FLOOR))
    edges = _align(scores, 2 if len(frames) >= 2 * len(units) else 1)
    lengths = np.diff(edges)
    means, peaks, rates = np.empty(len(units)), np.empty(len(units)), np.empty(len(units))
    for at, unit in enumerate(units):
        own = scores[edges[at] : edges[at + 1], at]
        means[at], peaks[at] = own.mean(), own.max()
        rates[at] = np.log(lengths[at] / average_frames[unit])
    if (units != silence).any():
        rates = rates[units != silence]
    return np.array(
        [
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


@compiled()
def unit_features(
    frames: np.ndarray,
    firsts: np.ndarray,
    variant_of: np.ndarray,
    average_frames: np.ndarray,
    units: np.ndarray,
    bounds: np.ndarray,
    silence: int,
) -> np.ndarray:
    """Return hits by UNIT_FEATURES; a hit's frames start at its ``firsts``."""
    table = np.empty((len(variant_of), len(UNIT_FEATURES)))
    for hit, variant in enumerate(variant_of):
        own_units = units[bounds[variant] : bounds[variant + 1]]
        own_frames = frames[firsts[hit] : firsts[hit + 1]]
        table[hit] = _features_of_a_hit(own_frames, average_frames, own_units, silence)
    return table
