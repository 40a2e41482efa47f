"""Score normalisation, so that one threshold serves every keyword."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from postkws.errors import InputError
from postkws.formats.nist.kwslist import hit_source, read_hits
from postkws.hits import BETA, HITS, LEAST_HITS, SCORE_DECIMALS, CutTails, HitList, hit_limit
from postkws.methods import find_method, fitting, is_users
from postkws.store import Output, Stored

# With fewer hits than this, a keyword's worst hit may well be a true one.
_MIN_HITS_FOR_OWN_FLOOR = 10
_DUPLICATE_S = 0.6
# Our lattices and a transcript hold less of a keyword's occurrences than Kaldi assumes.
_OWN_NTRUE_SCALE = 1.5


@dataclass(frozen=True)
class _Context:
    list_floor: float
    num_trials: float
    ntrue_scale: float
    cut_total: float = 0.0
    cut_least: float = np.inf


class Method(NamedTuple):
    """A rescaling of one keyword's scores, and the threshold to use when there is no dev set."""

    rescale: Callable[[np.ndarray, _Context], np.ndarray]
    default_threshold: float
    takes_negatives: bool = True
    shares_out: bool = False  # its scores shrink as a keyword's list grows


def normalize(
    hits: HitList,
    method: str,
    num_trials: float = 0,
    ntrue_scale: float = 1.0,
    tails: CutTails | None = None,
) -> HitList:
    """Rescale each keyword's scores by one of METHODS, or by a user's ``FUNCTION@FILE``.

    Args:
        num_trials: the seconds of audio as NIST counts them; only ``kst`` needs it.
        ntrue_scale: for ``kst``, the occurrences expected for each unit of summed score.
        tails: what was cut off the list, which sum-to-one and Lin still count.
    """
    rule = _find_rule(method)
    if method == "kst" and num_trials <= 0:
        raise InputError("kst needs the length of the audio; give its ECF")
    if not rule.takes_negatives and (hits.score < 0).any():
        raise InputError(
            f"{method} cannot take negative scores; search with a threshold of 0 or more"
        )
    list_floor = min(0.0, hits.score.min(initial=0.0)) - 10.0**-SCORE_DECIMALS
    context = _Context(list_floor, num_trials, ntrue_scale)
    result = np.empty(len(hits))
    for keyword, rows in enumerate(hits.rows_by_keyword()):
        if tails:
            context = replace(
                context, cut_total=tails.total[keyword], cut_least=tails.least[keyword]
            )
        if len(rows):
            result[rows] = rule.rescale(hits.score[rows], context)
    return hits.with_scores(result.round(SCORE_DECIMALS))


def normalize_as_kaldi(hits: HitList, duration_s: float, ntrue_scale: float) -> HitList:
    """Do as Kaldi's ``write_kwslist.pl`` does: KST on the odds, and then drop duplicates."""
    expected = ntrue_scale * np.bincount(hits.keyword, hits.score, len(hits.kwids))
    threshold, score = keyword_thresholds(expected, duration_s)[hits.keyword], hits.score.clip(0, 1)
    # A keyword that is expected more often than there are seconds can never be worth a YES.
    weight = (1 - threshold).clip(min=0) * score
    scaled = weight / (weight + threshold * (1 - score)).clip(min=1e-300)
    return hits.with_scores(scaled.round(SCORE_DECIMALS)).take(~_is_duplicate(hits))


def run_normalize(
    source: Path, out_dir: Path, method: str, duration_s: float, ntrue_scale: float | None
) -> None:
    """Store normalised hits. Imported ones that Kaldi has already put through KST are kept.

    Args:
        duration_s: of the audio, as NIST counts it, or 0 if it is not known; ``kst`` needs it.
        ntrue_scale: None for the default that suits the hits.
    """
    stored = hit_source(source)
    options = {"method": method, "duration_s": duration_s, "ntrue_scale": ntrue_scale}
    output = Output(out_dir, HITS, options, [stored])
    if output.is_current():
        return
    hits, info = read_hits(source), stored.info if isinstance(stored, Stored) else {}
    ntrue_scale = ntrue_scale or (1.0 if info.get("is_kaldis") else _OWN_NTRUE_SCALE)
    if method == "kst" and info.get("is_kaldis") and duration_s:
        hits = normalize_as_kaldi(hits, duration_s, ntrue_scale)
    elif not (method == "kst" and info.get("is_normalized")):
        hits = normalize(hits, method, round(duration_s), ntrue_scale, CutTails.beside(source))
    rule = _find_rule(method)
    threshold = rule.default_threshold
    if rule.shares_out:
        threshold *= LEAST_HITS / hit_limit(duration_s)
    elif method == "none":
        threshold = info.get("default_threshold", threshold)
    with output.writing() as work_dir:
        hits.save(work_dir)
        output.info["default_threshold"] = threshold


def keyword_thresholds(expected_counts: np.ndarray, num_trials: float) -> np.ndarray:
    """Return the probability above which a YES raises the expected TWV of each keyword."""
    return BETA * expected_counts / (num_trials + (BETA - 1) * expected_counts)


def raise_to_threshold(probabilities: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
    """Raise probabilities to the power that puts their threshold at 0.5."""
    return probabilities ** (np.log(0.5) / np.log(thresholds.clip(1e-30, 0.9999)))


def _find_rule(method: str) -> Method:
    found = find_method(method, METHODS)
    if not is_users(method):
        return found
    return Method(lambda scores, _: fitting(found(scores), scores.shape, found), 0.5)


def _is_duplicate(hits: HitList) -> np.ndarray:
    """Tell which hits start soon before or after a better one of their keyword that stays."""
    order = np.lexsort((hits.start_s, hits.track, hits.keyword))
    place = (hits.keyword.astype(np.int64) * len(hits.tracks) + hits.track)[order]
    starts_s = hits.start_s[order]
    is_close = (np.diff(place) == 0) & (np.diff(starts_s) < _DUPLICATE_S)
    edges = np.flatnonzero(np.diff(is_close, prepend=False, append=False))
    is_duplicate = np.zeros(len(hits), bool)
    for first, last in edges.reshape(-1, 2).tolist():
        rows = order[first : last + 1]
        kept_s: list[float] = []
        for row in rows[np.argsort(-hits.score[rows], kind="stable")].tolist():
            start_s = hits.start_s[row]
            is_duplicate[row] = any(abs(s - start_s) < _DUPLICATE_S for s in kept_s)
            if not is_duplicate[row]:
                kept_s.append(start_s)
    return is_duplicate


def _above_floor(scores: np.ndarray, context: _Context) -> np.ndarray:
    """Shift scores to start at 0, as a list with no threshold has negative ones."""
    has_own_floor = len(scores) >= _MIN_HITS_FOR_OWN_FLOOR and scores.min() < scores.max()
    return scores - (min(scores.min(), context.cut_least) if has_own_floor else context.list_floor)


def _sum_to_one(scores: np.ndarray, context: _Context) -> np.ndarray:
    shifted = _above_floor(scores, context)
    return shifted / shifted.sum()


def _linear(scores: np.ndarray, context: _Context) -> np.ndarray:
    shifted = _above_floor(scores, context)
    return shifted / shifted.max()


def _plain_sum_to_one(scores: np.ndarray, context: _Context) -> np.ndarray:
    return scores / max(scores.sum() + context.cut_total, np.finfo(float).tiny)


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
    "none": Method(lambda scores, _: scores, 0.5),
    "sto": Method(_sum_to_one, 0.04, shares_out=True),
    "plain_sto": Method(_plain_sum_to_one, 0.25, takes_negatives=False, shares_out=True),
    "lin": Method(_linear, 0.985),
    "he": Method(_linear, 0.985),
    "kst": Method(_kst, 0.5),
    "z": Method(_z_norm, 0.35),
    "b": Method(_b_norm, 0.38),
}
