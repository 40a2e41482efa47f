"""The forward algorithm over a keyword's own states.

An empty list is written as a comprehension over no items, which tells numba its type.
"""

import numpy as np

from postkws.compiled import compiled
from postkws.search.word_odds.model import AFTER, BEFORE, PLAIN_AFTER, PLAIN_BEFORE, PLAIN_SCALE

# Paths that have fallen this far behind the background do not recover.
_PRUNING_ODDS = 1e-13
_MIN_ODDS = 1e-3
_PEAK_STEPS = 4
# A wrong sound: the weight of having one, its likelihood against the step's best unit, and its
# chance of lasting another step. Paths with one are pruned harder, as they are many.
_ERROR_WEIGHT = 0.01
_WRONG_LIKELIHOOD = 0.3
_WRONG_STAY = 0.5
_TOLERANT_PRUNING_ODDS = 1e-9


@compiled(fastmath=True)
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
        if odds > min_odds:
            height = _add_to_peaks(peaks, height, starts[-1], step + 1, odds)
    return peaks


@compiled(inline="always")
def _add_to_peaks(
    peaks: list[tuple[int, int, float]], height: float, start: int, end: int, odds: float
) -> float:
    """Add the odds to the last peak if it is near, or begin another; return that peak's height."""
    if not peaks or end - peaks[-1][1] > _PEAK_STEPS:
        peaks.append((start, end, odds))
        return odds
    old_start, old_end, total = peaks[-1]
    if odds > height:
        peaks[-1] = (start, end, total + odds)
        return odds
    peaks[-1] = (old_start, old_end, total + odds)
    return height


@compiled(fastmath=True)
def scan_tolerantly(
    steps: np.ndarray, likeliest: np.ndarray, stay: np.ndarray, units: np.ndarray, min_odds: float
) -> list[tuple[int, int, float]]:
    """Return as ``scan`` does, adding the paths on which one sound is wrong, missing or extra.

    Each position has three states: before the error, within it, and after it. Only inner sounds
    may be missing or extra, as otherwise the keyword would match within any longer word.

    Args:
        likeliest: the highest likelihood of any unit at each step.
    """
    size = len(units)
    exact, wrong, after = np.zeros(size + 1), np.zeros(size + 1), np.zeros(size + 1)
    starts = np.zeros(size + 1, np.int64)  # of the best path at each position, in whichever state
    peaks = [(0, 0, 0.0) for _ in range(0)]
    active, height = 0, 0.0
    for step in range(len(steps)):
        exact[0], starts[0] = steps[step, BEFORE], step
        active = min(active + 2, size)
        any_sound = _WRONG_LIKELIHOOD * likeliest[step]
        # It lasts at no gain on the background, or a weak one would let it swallow whole words.
        lasting = _WRONG_STAY * min(any_sound, 1.0)
        for at in range(active, 0, -1):
            unit = units[at - 1]
            staying, entering = stay[unit] * steps[step, unit], (1 - stay[unit]) * steps[step, unit]
            skipping = _ERROR_WEIGHT * exact[at - 2] * entering if at > 2 else 0.0
            extra = exact[at] if at < size else 0.0
            erring = _ERROR_WEIGHT * (1 - _WRONG_STAY) * any_sound
            kept = (
                exact[at] * staying,
                wrong[at] * lasting + extra * erring,
                after[at] * staying,
            )
            come = (
                exact[at - 1] * entering,
                exact[at - 1] * erring,
                (after[at - 1] + wrong[at - 1]) * entering,
            )
            exact[at], wrong[at] = kept[0] + come[0], kept[1] + come[1]
            after[at] = kept[2] + come[2] + skipping
            stayed, entered = kept[0] + kept[1] + kept[2], come[0] + come[1] + come[2]
            if max(entered, skipping) > stayed:
                starts[at] = starts[at - 2] if skipping > entered else starts[at - 1]
        while active and exact[active] + wrong[active] + after[active] < _TOLERANT_PRUNING_ODDS:
            exact[active] = wrong[active] = after[active] = 0.0
            active -= 1
        odds = (exact[-1] + wrong[-1] + after[-1]) * steps[step, AFTER]
        if odds > min_odds:
            height = _add_to_peaks(peaks, height, starts[-1], step + 1, odds)
    return peaks


@compiled()
def row_maxima(table: np.ndarray, num_columns: int) -> np.ndarray:
    """Return as float32 each row's highest value in its first columns, which are not negative."""
    # Such floats are in the order of their bits, and only integers are compared in vectors.
    bits, maxima = np.asarray(table, np.float32).view(np.int32), np.empty(len(table), np.int32)
    for row in range(len(table)):
        highest = np.int32(0)
        for column in range(num_columns):
            highest = max(highest, bits[row, column])
        maxima[row] = highest
    return maxima.view(np.float32)


@compiled()
def _likeliest(steps: np.ndarray) -> np.ndarray:
    return row_maxima(steps, steps.shape[1] + BEFORE)


@compiled()
def scan_windows(
    steps: np.ndarray,
    windows: np.ndarray,
    stay: np.ndarray,
    units: np.ndarray,
    bounds: np.ndarray,
    is_tolerant: np.ndarray,
    floors: np.ndarray,
) -> np.ndarray:
    """Return rows of (variant, segment, first step, end step, odds) above each variant's floor."""
    found = [(0.0, 0.0, 0.0, 0.0, 0.0) for _ in range(0)]
    for window in range(len(windows)):
        segment, origin, start, stop, own_start, own_stop = windows[window]
        own_steps, offset = steps[start:stop], float(start - origin)
        likeliest = _likeliest(own_steps if is_tolerant.any() else own_steps[:0])
        for variant in range(len(floors)):
            own_units = units[bounds[variant] : bounds[variant + 1]]
            if is_tolerant[variant]:
                peaks = scan_tolerantly(own_steps, likeliest, stay, own_units, _MIN_ODDS)
            else:
                peaks = scan(own_steps, stay, own_units, _MIN_ODDS)
            for first, end, odds in peaks:
                if odds > floors[variant] and own_start < start + end <= own_stop:
                    found.append(
                        (float(variant), float(segment), offset + first, offset + end, odds)
                    )
    return np.array(found) if found else np.empty((0, 5))


@compiled()
def _local_odds(
    steps: np.ndarray, stay: np.ndarray, units: np.ndarray, is_tolerant: bool
) -> tuple[float, float]:
    """Return two log odds of a variant in some steps: against a plain loop, and with no error."""
    plain = steps.copy()
    for step in range(len(steps)):
        plain[step, :BEFORE] *= steps[step, PLAIN_SCALE]
        plain[step, BEFORE] = steps[step, PLAIN_BEFORE]
        plain[step, AFTER] = steps[step, PLAIN_AFTER]
    if is_tolerant:
        peaks = scan_tolerantly(plain, _likeliest(plain), stay, units, 0.0)
    else:
        peaks = scan(plain, stay, units, 0.0)
    plain_odds = exact_odds = 1e-12
    for peak in peaks:
        plain_odds += peak[2]
    for peak in scan(steps, stay, units, 0.0):
        exact_odds += peak[2]
    return np.log(plain_odds), np.log(exact_odds)


@compiled()
def all_local_odds(
    steps: np.ndarray,
    firsts: np.ndarray,
    variant_of: np.ndarray,
    stay: np.ndarray,
    units: np.ndarray,
    bounds: np.ndarray,
    is_tolerant: np.ndarray,
) -> np.ndarray:
    """Return hits by the two log odds of ``_local_odds``; a hit's steps start at its ``firsts``."""
    odds = np.empty((len(variant_of), 2))
    for hit, variant in enumerate(variant_of):
        own_steps = steps[firsts[hit] : firsts[hit + 1]]
        own_units = units[bounds[variant] : bounds[variant + 1]]
        odds[hit, 0], odds[hit, 1] = _local_odds(own_steps, stay, own_units, is_tolerant[variant])
    return odds
