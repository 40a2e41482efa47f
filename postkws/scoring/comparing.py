"""Test whether two systems differ, on any measure and any subset of the keywords."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from postkws.errors import InputError
from postkws.scoring.analysis import CURVES_FILE
from postkws.scoring.bootstrap import paired_t_test
from postkws.scoring.score import read_metrics
from postkws.store import read_arrays

# Each of these is the mean over keywords of the figure that it names.
_MEANS = {"map": "average_precision"} | {
    name: name
    for name in (
        "atwv",
        "otwv",
        "stwv",
        "precision",
        "recall",
        "precision_at_10",
        "r_precision",
        "fom",
    )
}
MEASURES = ("mtwv", "mtwv_star", *_MEANS)
_NUM_DRAWS = 2000


class Comparison(NamedTuple):
    """A system's figure, and its gain over a baseline with the 95% interval and two-sided p."""

    figure: float
    gain: float
    low: float
    high: float
    p_value: float | None


def compare(system_dir: Path, baseline_dir: Path, measure: str, subset: str) -> Comparison:
    """Resample the keywords, the same for both. An MTWV finds its threshold again in each draw.

    The p-value of a mean is that of a paired t-test, and of an MTWV that of the draws.

    Args:
        subset: ``all``, ``iv``, ``oov``, or a category of the kwlist as "NAME: VALUE".

    Raises:
        InputError: if the two are scored on other keywords, or the subset has none.
    """
    own, base = (read_metrics(one)["keywords"] for one in (system_dir, baseline_dir))
    if list(own) != list(base):
        raise InputError(f"{system_dir}: scores other keywords than {baseline_dir}; use one set")
    rows = [at for at, keyword in enumerate(base.values()) if _is_in(keyword, subset)]
    if not rows:
        raise InputError(f"{baseline_dir}: no keyword of '{subset}' occurs; give another subset")
    draws = np.random.default_rng(0).multinomial(len(rows), [1 / len(rows)] * len(rows), _NUM_DRAWS)
    weights = np.vstack([np.ones(len(rows)), draws]) / len(rows)
    is_oov = np.array([bool(keyword["oov"]) for keyword in base.values()])[rows]
    figures, baseline = (
        _measurer(directory, list(keywords.values()), rows, is_oov, measure)(weights)
        for directory, keywords in ((system_dir, own), (baseline_dir, base))
    )
    gain, *gains = figures - baseline
    low, high = np.percentile(gains, [2.5, 97.5])
    if measure in _MEANS:
        values = (np.array([k[_MEANS[measure]] for k in one.values()])[rows] for one in (own, base))
        p_value = paired_t_test(*values)
    else:
        fewer = min(np.sum(np.less_equal(gains, 0)), np.sum(np.greater_equal(gains, 0)))
        p_value = min(1.0, 2 * (int(fewer) + 1) / (_NUM_DRAWS + 1))
    return Comparison(float(figures[0]), float(gain), float(low), float(high), p_value)


def _is_in(keyword: dict[str, Any], subset: str) -> bool:
    if subset in ("iv", "oov"):
        return keyword["oov"] is (subset == "oov")
    return subset == "all" or subset in keyword.get("categories", ())


def _measurer(
    directory: Path,
    keywords: Sequence[dict[str, Any]],
    rows: list[int],
    is_oov: np.ndarray,
    measure: str,
) -> Callable[[np.ndarray], np.ndarray]:
    """Return a function from draws by keywords of weights to the measure in each draw."""
    if measure in _MEANS:
        return lambda weights: weights @ [keywords[at][_MEANS[measure]] for at in rows]
    if not (directory / CURVES_FILE).exists():
        raise InputError(f"{directory}: was scored by an earlier postkws; run stage 10 again")
    twv = read_arrays(directory / CURVES_FILE)["twv"][rows]
    groups = [is_oov, ~is_oov] if measure == "mtwv_star" else [np.ones(len(rows), bool)]
    return lambda weights: np.sum([(weights[:, g] @ twv[g]).max(axis=1) for g in groups], axis=0)
