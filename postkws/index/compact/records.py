"""A step of speech in 48 bytes: each frame's five likeliest units, and the background's weights.

An entry is 16 bits: a unit's number, then one of 64 levels of probability, finest near 1. A
frame's sixth entry has the level of all its other units. The weights are logs in fixed point.

Under a model with a sound map, the entries are of the universal sounds, and so of no language.
"""

import numpy as np

from postkws.compiled import compiled
from postkws.search.word_odds.model import ACOUSTIC_SCALE, OddsModel

KEPT_UNITS = 5
NUM_WEIGHTS = 6
MAX_UNITS = 1024
ENTRIES = KEPT_UNITS + 1
LEVEL_BITS = 6
TOP_LEVEL = 63
_WORST_COST = -np.log(1e-5)
_LEVEL_COSTS = _WORST_COST * (np.arange(TOP_LEVEL + 1) / TOP_LEVEL) ** 2
PROBABILITIES = np.exp(-_LEVEL_COSTS).astype(np.float32)
_LEVELS_PER_NAT = 256
_ZERO_LEVEL = 1 << 15
_LOG_WEIGHTS = (np.arange(1 << 16) - _ZERO_LEVEL) / _LEVELS_PER_NAT
_WEIGHTS = np.exp(_LOG_WEIGHTS.clip(-80, 80)).astype(np.float32)
# The scaled likelihood of a float32 under 2, by all but its last bits. That is within 0.1%, and
# far quicker than a power. Each entry is of the middle of its range.
_IGNORED_BITS = 14
_MOST_IN_THE_TABLE = np.float32(1.9)
_RANGE_STARTS = np.arange(1 << 16, dtype=np.uint32) << _IGNORED_BITS
_RANGE_MIDDLES = (_RANGE_STARTS | 1 << (_IGNORED_BITS - 1)).view(np.float32)
_POWERS = _RANGE_MIDDLES ** np.float32(ACOUSTIC_SCALE)


def encode(frames: np.ndarray, model: OddsModel) -> np.ndarray:
    """Return steps by uint16 fields, for one stretch as frames by ``model.num_stored_classes``."""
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
    return with_background(records, model)


def with_background(records: np.ndarray, model: OddsModel) -> np.ndarray:
    """Return a copy of some records, with the weights of this model's background.

    The background takes the frames as they are stored, so that a keyword's odds against it hold.
    """
    _, weights = model.log_weights(decode_frames(records, model))
    result = np.array(records)
    result[:, -NUM_WEIGHTS:] = (weights * _LEVELS_PER_NAT).round() + _ZERO_LEVEL
    return result


def decode_frames(records: np.ndarray, model: OddsModel) -> np.ndarray:
    """Return the stored posteriors, frames by the language's units."""
    stored = stored_frames(records, model.num_stored_classes)
    return stored if model.sound_map is None else stored @ model.sound_map


def decode_steps(records: np.ndarray, model: OddsModel) -> np.ndarray:
    """Return what ``OddsModel.steps`` gives for the stored frames."""
    factors = model.prior_factors.astype(np.float32)
    if model.sound_map is None:
        return _steps(records, factors, _WEIGHTS, _POWERS)
    return _mapped_steps(records, model.sound_map, factors, _WEIGHTS, _POWERS)


@compiled()
def stored_frames(records: np.ndarray, num_units: int) -> np.ndarray:
    """Return the posteriors as they are stored, frames by units or sounds."""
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


@compiled(fastmath=True, error_model="numpy")
def _steps(
    records: np.ndarray, factors: np.ndarray, weights: np.ndarray, powers: np.ndarray
) -> np.ndarray:
    num_units, width = len(factors), records.shape[1] - NUM_WEIGHTS
    share = np.float32(ENTRIES / width)
    steps = np.empty((len(records), num_units + NUM_WEIGHTS - 1), np.float32)
    means = np.empty(num_units + 1, np.float32)  # the last is that of the units not kept
    bits = means.view(np.uint32)
    unsigned = np.uint64  # such an index spares numba the test for a negative one
    for step in range(len(records)):
        record, row = records[step], steps[step]
        others = np.float32(0)
        for first in range(0, width, ENTRIES):
            others += share * PROBABILITIES[record[unsigned(first + KEPT_UNITS)] & TOP_LEVEL]
        scale = np.float32(1) / weights[record[width]]
        means[num_units] = others
        plain = powers[bits[num_units] >> _IGNORED_BITS] * scale
        for unit in range(num_units):
            means[unit], row[unit] = others, plain * factors[unit]
        for first in range(0, width, ENTRIES):
            least = PROBABILITIES[record[unsigned(first + KEPT_UNITS)] & TOP_LEVEL]
            for at in range(KEPT_UNITS):
                if at < num_units:
                    entry = record[unsigned(first + at)]
                    kept = unsigned(entry >> LEVEL_BITS)
                    means[kept] += share * (PROBABILITIES[entry & TOP_LEVEL] - least)
                    power = powers[unsigned(bits[kept] >> _IGNORED_BITS)]
                    row[kept] = power * factors[kept] * scale
        for column in range(1, NUM_WEIGHTS):
            row[unsigned(num_units + column - 1)] = weights[record[unsigned(width + column)]]
    return steps


@compiled(fastmath=True)
def _mapped_steps(
    records: np.ndarray,
    sound_map: np.ndarray,
    factors: np.ndarray,
    weights: np.ndarray,
    powers: np.ndarray,
) -> np.ndarray:
    """As ``_steps``, where each stored sound gives a share to every unit."""
    num_units, width = len(factors), records.shape[1] - NUM_WEIGHTS
    share = np.float32(ENTRIES / width)
    steps = np.empty((len(records), num_units + NUM_WEIGHTS - 1), np.float32)
    means, of_all_sounds = np.empty(num_units, np.float32), sound_map.sum(axis=0)
    bits = means.view(np.uint32)
    for step in range(len(records)):
        means[:] = 0
        others = np.float32(0)
        for first in range(0, width, ENTRIES):
            least = PROBABILITIES[records[step, first + KEPT_UNITS] & TOP_LEVEL]
            others += share * least
            for at in range(first, first + KEPT_UNITS):
                sound = np.uint32(records[step, at] >> LEVEL_BITS)
                excess = share * (PROBABILITIES[records[step, at] & TOP_LEVEL] - least)
                for unit in range(num_units):
                    means[unit] += excess * sound_map[sound, unit]
        for unit in range(num_units):
            mean = means[unit] + others * of_all_sounds[unit]
            means[unit] = min(max(mean, PROBABILITIES[TOP_LEVEL]), _MOST_IN_THE_TABLE)
        scale = np.float32(1) / weights[records[step, width]]
        for unit in range(num_units):
            steps[step, unit] = powers[bits[unit] >> _IGNORED_BITS] * factors[unit] * scale
        for column in range(1, NUM_WEIGHTS):
            steps[step, num_units + column - 1] = weights[records[step, width + column]]
    return steps
