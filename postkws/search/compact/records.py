"""A step of speech in 48 bytes: each frame's five likeliest units, and the background's weights.

An entry is 16 bits: a unit's number, then one of 64 levels of probability, finest near 1. A
frame's sixth entry has the level of all its other units. The weights are logs in fixed point.
"""

import numpy as np

from postkws.compiled import compiled
from postkws.search.word_odds.model import ACOUSTIC_SCALE, OddsModel

KEPT_UNITS, NUM_WEIGHTS = 5, 6
MAX_UNITS = 1024
ENTRIES = KEPT_UNITS + 1
LEVEL_BITS, TOP_LEVEL = 6, 63
_WORST_COST = -np.log(1e-5)
_LEVEL_COSTS = _WORST_COST * (np.arange(TOP_LEVEL + 1) / TOP_LEVEL) ** 2
PROBABILITIES = np.exp(-_LEVEL_COSTS).astype(np.float32)
_LEVELS_PER_NAT, _ZERO_LEVEL = 256, 1 << 15
_LOG_WEIGHTS = (np.arange(1 << 16) - _ZERO_LEVEL) / _LEVELS_PER_NAT
_WEIGHTS = np.exp(_LOG_WEIGHTS.clip(-80, 80)).astype(np.float32)
# The scaled likelihood of a float32 under 2, by all but its last bits. That is within 0.1%, and
# far quicker than a power. Each entry is of the middle of its range.
_IGNORED_BITS = 14
_RANGE_STARTS = np.arange(1 << 16, dtype=np.uint32) << _IGNORED_BITS
_RANGE_MIDDLES = (_RANGE_STARTS | 1 << (_IGNORED_BITS - 1)).view(np.float32)
_POWERS = _RANGE_MIDDLES ** np.float32(ACOUSTIC_SCALE)


def encode(frames: np.ndarray, model: OddsModel) -> np.ndarray:
    """Return steps by uint16 fields, for posteriors of one stretch as frames by units.

    The background takes the frames as they are stored, so that a keyword's odds against it hold.
    """
    width = model.frames_per_step * ENTRIES
    if not len(frames):
        return np.empty((0, width + NUM_WEIGHTS), np.uint16)
    padding = (0, -len(frames) % model.frames_per_step), (0, 0)
    costs = -np.log(np.pad(frames, padding, "edge").clip(PROBABILITIES[-1], 1))
    order = np.argsort(costs, axis=1, kind="stable")
    unit = order.take(np.arange(ENTRIES), axis=1, mode="clip")
    kept = np.take_along_axis(costs, unit, axis=1)
    if (num_others := costs.shape[1] - KEPT_UNITS) > 0:
        kept[:, -1] = (costs.sum(axis=1) - kept[:, :-1].sum(axis=1)) / num_others
    level = (TOP_LEVEL * np.sqrt(kept.clip(0, _WORST_COST) / _WORST_COST)).round().astype(int)
    records = np.zeros((len(costs) // model.frames_per_step, width + NUM_WEIGHTS), np.uint16)
    records[:, :width] = (unit << LEVEL_BITS | level).reshape(-1, width)
    _, weights = model.log_weights(decode_frames(records, costs.shape[1]))
    records[:, width:] = (weights * _LEVELS_PER_NAT).round() + _ZERO_LEVEL
    return records


def decode_steps(records: np.ndarray, model: OddsModel) -> np.ndarray:
    """Return what ``OddsModel.steps`` gives for the stored frames."""
    return _steps(records, model.prior_factors.astype(np.float32), _WEIGHTS, _POWERS)


@compiled()
def decode_frames(records: np.ndarray, num_units: int) -> np.ndarray:
    """Return the stored posteriors, frames by units."""
    per_step = (records.shape[1] - NUM_WEIGHTS) // ENTRIES
    frames = np.empty((len(records) * per_step, num_units), np.float32)
    for frame in range(len(frames)):
        step, first = frame // per_step, frame % per_step * ENTRIES
        others = PROBABILITIES[records[step, first + KEPT_UNITS] & TOP_LEVEL]
        for unit in range(num_units):
            frames[frame, unit] = others
        for at in range(first, first + KEPT_UNITS):
            entry = records[step, at]
            frames[frame, entry >> LEVEL_BITS] = PROBABILITIES[entry & TOP_LEVEL]
    return frames


@compiled(fastmath=True)
def _steps(
    records: np.ndarray, factors: np.ndarray, weights: np.ndarray, powers: np.ndarray
) -> np.ndarray:
    num_units, width = len(factors), records.shape[1] - NUM_WEIGHTS
    share = np.float32(ENTRIES / width)
    steps = np.empty((len(records), num_units + NUM_WEIGHTS - 1), np.float32)
    means = np.empty(num_units + 1, np.float32)  # the last is that of the units not kept
    bits = means.view(np.uint32)
    for step in range(len(records)):
        others = np.float32(0)
        for first in range(0, width, ENTRIES):
            others += share * PROBABILITIES[records[step, first + KEPT_UNITS] & TOP_LEVEL]
        scale = np.float32(1) / weights[records[step, width]]
        means[num_units] = others
        plain = powers[bits[num_units] >> _IGNORED_BITS] * scale
        for unit in range(num_units):
            means[unit], steps[step, unit] = others, plain * factors[unit]
        for first in range(0, width, ENTRIES):
            least = PROBABILITIES[records[step, first + KEPT_UNITS] & TOP_LEVEL]
            for at in range(first, first + min(KEPT_UNITS, num_units)):
                kept = np.uint32(records[step, at] >> LEVEL_BITS)
                means[kept] += share * (PROBABILITIES[records[step, at] & TOP_LEVEL] - least)
                steps[step, kept] = powers[bits[kept] >> _IGNORED_BITS] * factors[kept] * scale
        for column in range(1, NUM_WEIGHTS):
            steps[step, num_units + column - 1] = weights[records[step, width + column]]
    return steps
