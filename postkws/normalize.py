"""Score normalisation, so that one threshold serves every keyword."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from postkws.formats.kwslist import hit_source, read_hits
from postkws.hits import HITS, SCORE_DECIMALS, HitList
from postkws.store import Output

# With fewer hits than this, a keyword's worst hit may well be a true one.
_MIN_HITS_FOR_OWN_FLOOR = 10


def normalize(hits: HitList, method: str) -> HitList:
    """Rescale each keyword's scores by one of METHODS, keeping their order."""
    list_floor = min(0.0, hits.score.min(initial=0.0)) - 10.0**-SCORE_DECIMALS
    result = np.empty(len(hits))
    for rows in hits.rows_by_keyword():
        if len(rows):
            result[rows] = METHODS[method](hits.score[rows], list_floor)
    return hits.with_scores(result.round(SCORE_DECIMALS))


def _above_floor(scores: np.ndarray, list_floor: float) -> np.ndarray:
    """Shift scores to start at 0; the paper does not say what to do with negative ones."""
    has_own_floor = len(scores) >= _MIN_HITS_FOR_OWN_FLOOR and scores.min() < scores.max()
    return scores - (scores.min() if has_own_floor else list_floor)


def _sum_to_one(scores: np.ndarray, list_floor: float) -> np.ndarray:
    shifted = _above_floor(scores, list_floor)
    return shifted / shifted.sum()


def _linear(scores: np.ndarray, list_floor: float) -> np.ndarray:
    shifted = _above_floor(scores, list_floor)
    return shifted / shifted.max()


METHODS: dict[str, Callable[[np.ndarray, float], np.ndarray]] = {"sto": _sum_to_one, "lin": _linear}

# For runs without a dev set. Each lies between the tuned values of our two dev sets.
DEFAULT_THRESHOLDS = {"sto": 0.04, "lin": 0.985}


def run_normalize(source: Path, out_dir: Path, method: str) -> None:
    output = Output(out_dir, HITS, {"method": method}, [hit_source(source)])
    if output.is_current():
        return
    hits = normalize(read_hits(source), method)
    with output.writing() as work_dir:
        hits.save(work_dir)
        output.info["default_threshold"] = DEFAULT_THRESHOLDS[method]
