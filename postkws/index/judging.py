"""Keep those of a query's candidates that a calibration finds likely."""

from collections.abc import Callable

import numpy as np

_FIRST_JUDGED = 64


def likely_candidates(
    places: np.ndarray, judge: Callable[[slice], np.ndarray], min_probability: float
) -> np.ndarray:
    """Judge the first CANDIDATE records until a long run is improbable, and score them anew.

    Args:
        places: best first.
        judge: returns the probabilities of some of them.
    """
    probabilities = np.empty(0)
    while len(probabilities) < len(places):
        num_judged = len(probabilities)
        rows = slice(num_judged, num_judged + max(_FIRST_JUDGED, num_judged // 4))
        probabilities = np.append(probabilities, judge(rows))
        last_quarter = probabilities[-len(probabilities) // 4 :]
        if last_quarter.max() < min_probability:
            break
    likely = np.flatnonzero(probabilities >= min_probability)
    kept = places[likely]
    kept["score"] = probabilities[likely]
    return kept
