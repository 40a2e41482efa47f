"""Measures of ranking, and ROC and DET points (Gündoğdu and Saraçlar, eq. 5 to 11)."""

from typing import Any

import numpy as np

from postkws.hits import BETA

PRECISION_RANK = 10
MAX_FALSE_ALARMS_PER_HOUR = 10
_MAX_DET_POINTS = 300


def ranking_measures(is_correct: np.ndarray, num_targets: int, hours: float) -> dict[str, Any]:
    """Measure one keyword's hits, given best first.

    ``roc`` is the share of occurrences found at 0 to 10 false alarms an hour, and ``fom`` is the
    mean height of that curve.
    """
    # Item n is the share found before false alarm n + 1.
    found = np.append(np.cumsum(is_correct)[~is_correct], is_correct.sum()) / num_targets
    allowed = MAX_FALSE_ALARMS_PER_HOUR * hours
    counts = np.arange(int(allowed) + 1)
    rates = np.arange(MAX_FALSE_ALARMS_PER_HOUR + 1)
    return {
        "precision_at_10": int(is_correct[:PRECISION_RANK].sum()) / PRECISION_RANK,
        "r_precision": int(is_correct[:num_targets].sum()) / num_targets,
        "fom": float(found.take(counts, mode="clip") @ (allowed - counts).clip(max=1) / allowed),
        "roc": found.take((rates * hours).astype(int), mode="clip").tolist(),
    }


def det_points(
    score: np.ndarray,
    is_correct: np.ndarray,
    num_targets: np.ndarray,
    num_keywords: int,
    num_trials: int,
) -> dict[str, list[float]]:
    """Return the keywords' mean miss and false alarm rates, and TWV, at falling thresholds.

    Args:
        num_targets: of each hit's keyword.
    """
    order = np.argsort(-score, kind="stable")
    ends = np.flatnonzero(np.diff(score[order], append=-np.inf))
    if len(ends) > _MAX_DET_POINTS:  # closer together at the top, where the decisions fall
        ends = ends[np.unique(np.geomspace(1, len(ends), _MAX_DET_POINTS).round().astype(int)) - 1]
    miss = 1 - np.cumsum((is_correct / num_targets)[order])[ends] / max(1, num_keywords)
    false_alarm = np.cumsum((~is_correct / (num_trials - num_targets))[order])[ends] / max(
        1, num_keywords
    )
    columns = score[order][ends], miss, false_alarm, 1 - miss - BETA * false_alarm
    names = "threshold", "p_miss", "p_false_alarm", "twv"
    return {name: column.tolist() for name, column in zip(names, columns, strict=True)}
