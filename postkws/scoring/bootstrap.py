"""How much a mean over keywords owes to the choice of keywords."""

import numpy as np

_NUM_DRAWS = 2000


def describe_mean(values: np.ndarray, sign: str = "") -> str:
    """Return the mean with its 95% bootstrap interval, as ``0.500 (0.480 to 0.520)``."""
    rng = np.random.default_rng(0)
    means = [values[rng.integers(len(values), size=len(values))].mean() for _ in range(_NUM_DRAWS)]
    low, high = np.percentile(means, [2.5, 97.5])
    return f"{values.mean():{sign}.3f} ({low:{sign}.3f} to {high:{sign}.3f})"


def paired_t_test(first: np.ndarray, second: np.ndarray) -> float | None:
    """Return the two-sided p-value, or None if the keywords are not the same or never differ."""
    from scipy.stats import ttest_rel  # slow to import

    if len(first) != len(second) or len(first) < 2 or np.ptp(first - second) < 1e-12:
        return None
    return float(ttest_rel(first, second).pvalue)
