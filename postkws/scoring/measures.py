"""ATWV, MTWV, OTWV, STWV and MAP of hits that have been paired with the reference."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from postkws.formats.nist.kwslist import Detections
from postkws.hits import BETA, HitList
from postkws.scoring.curves import det_points, ranking_measures
from postkws.scoring.pairing import match_targets
from postkws.scoring.pooled import Tradeoff, occurrence_value
from postkws.scoring.reference import Reference

# Sums that differ by less than this differ only by their order of summation.
_TWV_TOLERANCE = 1e-12


@dataclass(frozen=True, eq=False)
class JudgedHits:
    """The hits inside the scored audio. ``target`` is the reference's row for each, or -1."""

    hits: HitList
    is_yes: np.ndarray
    target: np.ndarray
    score_text: np.ndarray
    targets_per_keyword: np.ndarray
    num_trials: int

    @cached_property
    def is_correct(self) -> np.ndarray:
        """Which hits pair with an occurrence."""
        return self.target >= 0

    @property
    def twv_gain(self) -> np.ndarray:
        """What accepting each hit adds to its keyword's TWV."""
        targets = self.targets_per_keyword[self.hits.keyword]
        miss_cost = 1 / np.maximum(targets, 1)
        return np.where(self.is_correct, miss_cost, -BETA / (self.num_trials - targets))

    def tradeoff(self, selected: np.ndarray) -> Tradeoff:
        """Pool the hits of the selected keywords, those that never occur included."""
        rows = selected[self.hits.keyword]
        num_targets = int(self.targets_per_keyword[selected].sum())
        keyword_hours = selected.sum() * self.num_trials / 3600
        return Tradeoff(self.hits.score[rows], self.is_correct[rows], num_targets, keyword_hours)


def judge(detections: Detections, reference: Reference) -> JudgedHits:
    """Pair hits with the reference. Every kwid of the hits must be in its keyword list."""
    hits = detections.hits.renumbered(reference.kwlist.kwids, reference.audio.tracks)
    inside = reference.audio.contains(hits.track, hits.start_s, hits.end_s)
    hits = hits.take(inside)
    return JudgedHits(
        hits,
        detections.is_yes[inside],
        match_targets(hits, reference, detections.score_range),
        detections.score_text[inside],
        reference.targets_per_keyword,
        reference.audio.num_trials,
    )


def judge_hits(hits: HitList, reference: Reference) -> JudgedHits:
    """Pair hits that have no decisions yet, for tuning. ATWV and MAP then mean nothing."""
    blank = np.zeros(len(hits), bool)
    return judge(Detections(hits, blank, blank, {}), reference)


def measure(
    judged: JudgedHits,
    selected: np.ndarray | None = None,
    known: dict[str, dict[str, Any]] | None = None,
) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
    """Return the summary and the figures of each keyword, as if the list held only ``selected``.

    Keywords that never occur are left out, as NIST does. None stands for NIST's NA.

    Args:
        known: the keywords' figures from an earlier call, to save measuring them again.
    """
    selected = np.ones(len(judged.hits.kwids), bool) if selected is None else selected
    is_scored = selected & (judged.targets_per_keyword > 0)
    hits, gain = judged.hits, judged.twv_gain
    counted = is_scored[hits.keyword]
    top_score = hits.score[counted].max(initial=-np.inf)
    # Only OTWV depends on the other keywords, and only for those with the top score.
    has_top = set(hits.keyword[counted & (hits.score == top_score)].tolist())
    keywords = {
        hits.kwids[index]: known[hits.kwids[index]]
        if known and index not in has_top
        else _measure_keyword(judged, index, rows, gain[rows], top_score)
        for index, rows in enumerate(hits.rows_by_keyword())
        if is_scored[index]
    }

    def mean(name: str) -> float | None:
        return float(np.mean([one[name] for one in keywords.values()])) if keywords else None

    summary: dict[str, Any] = {
        "atwv": mean("atwv"),
        "mtwv": 0.0 if keywords else None,
        "mtwv_threshold": None,
        "otwv": None,
        "stwv": None,
        "map": mean("average_precision"),
        "n_keywords_scored": len(keywords),
    }
    if counted.any():
        mtwv, threshold = _best_threshold(hits.score[counted], gain[counted] / len(keywords))
        summary.update(mtwv=mtwv, mtwv_threshold=threshold, otwv=mean("otwv"), stwv=mean("stwv"))
    for name in ("n_targets", "n_correct", "n_false_alarms", "n_misses"):
        summary[name] = sum(one[name] for one in keywords.values())
    for name in ("precision", "recall", "precision_at_10", "r_precision", "fom"):
        summary[name] = mean(name)
    precision, recall = summary["precision"], summary["recall"]
    summary["f_measure"] = precision and 2 * precision * recall / (precision + recall)
    return summary, keywords


def pooled_measures(judged: JudgedHits, selected: np.ndarray) -> dict[str, float | None]:
    """Return the measures of ``postkws.scoring.pooled`` for the selected keywords."""
    num_targets = int(judged.targets_per_keyword[selected].sum())
    if not num_targets:
        return dict.fromkeys(("occ", "max_occ", "pooled_fom", "eer"))
    tradeoff = judged.tradeoff(selected)
    is_correct = judged.is_correct[judged.is_yes & selected[judged.hits.keyword]]
    return {
        "occ": float(occurrence_value(is_correct.sum(), (~is_correct).sum(), num_targets)),
        "max_occ": float(tradeoff.occurrence_values.max()),
        "pooled_fom": tradeoff.figure_of_merit(),
        "eer": tradeoff.equal_error_rate(),
    }


def det_curve(judged: JudgedHits, selected: np.ndarray) -> dict[str, list[float]]:
    """Return the DET points of the selected keywords that occur."""
    is_scored = selected & (judged.targets_per_keyword > 0)
    rows = is_scored[judged.hits.keyword]
    targets = judged.targets_per_keyword[judged.hits.keyword[rows]]
    hits = judged.hits.score[rows], judged.is_correct[rows]
    return det_points(*hits, targets, int(is_scored.sum()), judged.num_trials)


def mtwv_star(iv: dict[str, Any], oov: dict[str, Any]) -> float | None:
    """Return the TWV of all keywords when IV and OOV ones each get their best threshold."""
    groups = [group for group in (iv, oov) if group["n_keywords_scored"]]
    if not groups:
        return None
    counts = [group["n_keywords_scored"] for group in groups]
    return float(np.average([group["mtwv"] for group in groups], weights=counts))


def _measure_keyword(
    judged: JudgedHits, keyword: int, rows: np.ndarray, gain: np.ndarray, top_score: float
) -> dict[str, Any]:
    num_targets = int(judged.targets_per_keyword[keyword])
    is_yes, is_correct, score = (
        judged.is_yes[rows],
        judged.is_correct[rows],
        judged.hits.score[rows],
    )
    otwv = _best_threshold(score, gain)[0] if len(rows) else 0.0
    if not (score == top_score).any():
        otwv = max(otwv, 0.0)  # some threshold in use rejects all of this keyword's hits
    # NIST ranks by the text of the score, and puts false alarms first among equals.
    ranking = np.lexsort((~is_correct, judged.score_text[rows]))[::-1]
    ranks = np.flatnonzero(is_correct[ranking]) + 1
    num_correct = int((is_yes & is_correct).sum())
    return {
        "atwv": float(gain[is_yes].sum()),
        "otwv": otwv,
        "stwv": len(ranks) / num_targets,
        "average_precision": float((np.arange(1, len(ranks) + 1) / ranks).sum() / num_targets),
        "n_targets": num_targets,
        "n_correct": num_correct,
        "n_false_alarms": int(is_yes.sum()) - num_correct,
        "n_misses": num_targets - num_correct,
        "precision": num_correct / max(1, int(is_yes.sum())),
        "recall": num_correct / num_targets,
        **ranking_measures(
            is_correct[np.lexsort((is_correct, -score))], num_targets, judged.num_trials / 3600
        ),
    }


def _best_threshold(score: np.ndarray, gain: np.ndarray) -> tuple[float, float]:
    """Return the best total gain of accepting ``score >= t``, and the lowest such ``t``."""
    order = np.argsort(-score, kind="stable")
    score = score[order]
    is_last_of_tie = np.append(score[1:] != score[:-1], True)
    totals = np.cumsum(gain[order])[is_last_of_tie]
    best = np.flatnonzero(totals >= totals.max() - _TWV_TOLERANCE)[-1]
    return float(totals[best]), float(score[is_last_of_tie][best])
