"""Score normalisation, so that one threshold serves every keyword."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from postkws.errors import InputError
from postkws.formats.kwslist import hit_source, read_hits
from postkws.hits import BETA, HITS, SCORE_DECIMALS, HitList
from postkws.store import Output, Stored

# With fewer hits than this, a keyword's worst hit may well be a true one.
_MIN_HITS_FOR_OWN_FLOOR = 10


@dataclass(frozen=True)
class _Context:
    list_floor: float
    num_trials: float
    ntrue_scale: float


class Method(NamedTuple):
    """A rescaling of one keyword's scores, and the threshold to use when there is no dev set."""

    rescale: Callable[[np.ndarray, _Context], np.ndarray]
    default_threshold: float
    takes_negatives: bool = True


def normalize(
    hits: HitList, method: str, num_trials: float = 0, ntrue_scale: float = 1.0
) -> HitList:
    """Rescale each keyword's scores by one of METHODS, keeping their order.

    Args:
        num_trials: the seconds of audio as NIST counts them; only ``kst`` needs it.
        ntrue_scale: for ``kst``, the occurrences expected for each unit of summed score.
    """
    if method == "kst" and num_trials <= 0:
        raise InputError("kst needs the length of the audio; give its ECF")
    if not METHODS[method].takes_negatives and (hits.score < 0).any():
        raise InputError(
            f"{method} cannot take negative scores; search with a threshold of 0 or more"
        )
    list_floor = min(0.0, hits.score.min(initial=0.0)) - 10.0**-SCORE_DECIMALS
    context = _Context(list_floor, num_trials, ntrue_scale)
    result = np.empty(len(hits))
    for rows in hits.rows_by_keyword():
        if len(rows):
            result[rows] = METHODS[method].rescale(hits.score[rows], context)
    return hits.with_scores(result.round(SCORE_DECIMALS))


def run_normalize(
    source: Path, out_dir: Path, method: str, num_trials: float, ntrue_scale: float
) -> None:
    """Store normalised hits. Imported ones that Kaldi has already put through KST are kept."""
    stored = hit_source(source)
    options = {"method": method, "num_trials": num_trials, "ntrue_scale": ntrue_scale}
    output = Output(out_dir, HITS, options, [stored])
    if output.is_current():
        return
    hits = read_hits(source)
    if not (method == "kst" and isinstance(stored, Stored) and stored.info.get("is_normalized")):
        hits = normalize(hits, method, num_trials, ntrue_scale)
    with output.writing() as work_dir:
        hits.save(work_dir)
        output.info["default_threshold"] = METHODS[method].default_threshold


def keyword_thresholds(expected_counts: np.ndarray, num_trials: float) -> np.ndarray:
    """Return the probability above which a YES raises the expected TWV of each keyword."""
    return BETA * expected_counts / (num_trials + (BETA - 1) * expected_counts)


def raise_to_threshold(probabilities: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
    """Raise probabilities to the power that puts their threshold at 0.5."""
    return probabilities ** (np.log(0.5) / np.log(thresholds.clip(1e-30, 0.9999)))


def _above_floor(scores: np.ndarray, context: _Context) -> np.ndarray:
    """Shift scores to start at 0, as a list with no threshold has negative ones."""
    has_own_floor = len(scores) >= _MIN_HITS_FOR_OWN_FLOOR and scores.min() < scores.max()
    return scores - (scores.min() if has_own_floor else context.list_floor)


def _sum_to_one(scores: np.ndarray, context: _Context) -> np.ndarray:
    shifted = _above_floor(scores, context)
    return shifted / shifted.sum()


def _linear(scores: np.ndarray, context: _Context) -> np.ndarray:
    shifted = _above_floor(scores, context)
    return shifted / shifted.max()


def _plain_sum_to_one(scores: np.ndarray, context: _Context) -> np.ndarray:
    return scores / max(scores.sum(), np.finfo(float).tiny)


def _kst(scores: np.ndarray, context: _Context) -> np.ndarray:
    probabilities = scores.clip(0, 1)
    expected = context.ntrue_scale * probabilities.sum(keepdims=True)
    return raise_to_threshold(probabilities, keyword_thresholds(expected, context.num_trials))


def _z_norm(scores: np.ndarray, context: _Context) -> np.ndarray:
    return _in_deviations(scores - scores.mean(), scores)


def _b_norm(scores: np.ndarray, context: _Context) -> np.ndarray:
    """Equation 22 of Gündoğdu and Saraçlar, with the deviation of the upper half."""
    return _in_deviations(scores - np.median(scores), scores[scores >= np.median(scores)])


def _in_deviations(distances: np.ndarray, sample: np.ndarray) -> np.ndarray:
    """Count in tens of deviations from 0 up, as NIST misranks negative and two-digit scores."""
    return (distances / max(float(sample.std()), 1e-6) / 10).clip(0, 9.9)


METHODS = {
    "sto": Method(_sum_to_one, 0.04),
    "plain_sto": Method(_plain_sum_to_one, 0.25, takes_negatives=False),
    "lin": Method(_linear, 0.985),
    "he": Method(_linear, 0.985),
    "kst": Method(_kst, 0.5),
    "z": Method(_z_norm, 0.35),
    "b": Method(_b_norm, 0.38),
}
