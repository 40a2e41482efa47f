"""Re-rank a word's hits by how like they sound to those that a listener found right or wrong."""

from collections.abc import Sequence

import numpy as np

from postkws.acoustic.unit_stats import step_means
from postkws.compiled import compiled

# So many of the marks of each kind are compared with.
MAX_MARKS = 20
_FRAMES_AVERAGED = 2
_SOFTENING = 0.35
# In log odds for each unit of distance.
_RIGHT_WEIGHT = 16.0
_WRONG_WEIGHT = 3.0
_EMBEDDED_WEIGHT = 7.0
# What is added to a distance for each nat by which two lengths differ.
_LENGTH_COST = 0.1


def feedback_scores(
    probabilities: np.ndarray,
    hits: Sequence[np.ndarray],
    right: Sequence[np.ndarray],
    wrong: Sequence[np.ndarray],
) -> np.ndarray:
    """Return a score to sort hits by, given each one's posteriors as frames by units."""
    clipped = probabilities.clip(1e-4, 1 - 1e-4)
    scores, own = np.log(clipped / (1 - clipped)), list(map(_vectors, hits))
    for marked, weight in ((right, -_RIGHT_WEIGHT), (wrong, _WRONG_WEIGHT)):
        if own and (examples := list(map(_vectors, marked[-MAX_MARKS:]))):
            scores += [weight * min(_distance(hit, one) for one in examples) for hit in own]
    return scores


def embedded_scores(
    hits: Sequence[np.ndarray | None], right: Sequence[np.ndarray | None]
) -> np.ndarray:
    """Return what to add to ``feedback_scores``, given the front end's own steps by values.

    Those keep what posteriors lose, such as stress and tone. A hit that has none counts as a
    middling one.
    """
    examples = [_normalized(one) for one in right if one is not None]
    distances = np.full(len(hits), np.nan)
    for at, hit in enumerate(hits):
        if hit is not None and examples:
            own = _normalized(hit)
            distances[at] = min(dtw_distance(own @ one.T) for one in examples)
    if np.isnan(distances).all():
        return np.zeros(len(hits))
    return _EMBEDDED_WEIGHT * np.nan_to_num(np.nanmedian(distances) - distances)


def _distance(first: np.ndarray, second: np.ndarray) -> float:
    stretch = np.log(max(1, len(first)) / max(1, len(second)))
    return dtw_distance(first @ second.T) + _LENGTH_COST * abs(stretch)


def _vectors(frames: np.ndarray) -> np.ndarray:
    return _normalized(step_means(frames, _FRAMES_AVERAGED) ** _SOFTENING)


def _normalized(steps: np.ndarray) -> np.ndarray:
    return (steps / np.linalg.norm(steps, axis=1, keepdims=True).clip(min=1e-9)).astype(np.float32)


@compiled()
def dtw_distance(cosines: np.ndarray) -> float:
    """Return the mean of 1 less the cosine along the best warping of two whole stretches."""
    rows, columns = cosines.shape
    totals = np.full((rows + 1, columns + 1), np.inf)
    totals[0, 0] = 0
    for row in range(rows):
        for column in range(columns):
            cost = 1 - cosines[row, column]
            straight = min(totals[row, column + 1], totals[row + 1, column])
            totals[row + 1, column + 1] = cost + min(straight, totals[row, column] + cost)
    return min(1.0, totals[rows, columns] / max(1, rows + columns))
