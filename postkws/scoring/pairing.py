"""NIST's one-to-one pairing of hits with reference occurrences."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from postkws.hits import HitList
from postkws.scoring.reference import Reference

_WINDOW_S = 0.5


def pair_hits(
    hits: HitList, reference: Reference, score_range: tuple[float, float] | None = None
) -> np.ndarray:
    """Tell which hits are correct. ``hits`` must use the reference's keyword and track tables."""
    return match_targets(hits, reference, score_range) >= 0


def label_hits(hits: HitList, reference: Reference) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows of any list that lie in the scored audio, and which of them are correct."""
    hits = hits.renumbered(reference.kwlist.kwids, reference.audio.tracks)
    rows = np.flatnonzero(reference.audio.contains(hits.track, hits.start_s, hits.end_s))
    return rows, pair_hits(hits.take(rows), reference)


def match_targets(
    hits: HitList, reference: Reference, score_range: tuple[float, float] | None = None
) -> np.ndarray:
    """Return the row of the reference that each hit pairs with, or -1."""
    num_tracks = len(reference.audio.tracks)
    middle_s = hits.start_s + hits.duration_s / 2
    hit_group = hits.keyword.astype(np.int64) * num_tracks + hits.track
    hit_order = np.lexsort((middle_s, hit_group))
    sorted_group = hit_group[hit_order]
    target_group = reference.keyword * num_tracks + reference.track
    target_order = np.lexsort((reference.start_s, target_group))
    groups, bounds = np.unique(target_group[target_order], return_index=True)
    firsts, stops = (np.searchsorted(sorted_group, groups, side) for side in ("left", "right"))

    matched = np.full(len(hits), -1)
    for index, (begin, end) in enumerate(pairwise([*bounds, len(target_order)])):
        rows = hit_order[firsts[index] : stops[index]]
        if not len(rows):
            continue
        low, high = score_range or (hits.score[rows].min(), hits.score[rows].max())
        start_s = reference.start_s[target_order[begin:end]]
        end_s = reference.end_s[target_order[begin:end]]
        for targets, near in _clusters(start_s, end_s, middle_s[rows]):
            rivals = rows[near]
            weights = _weights(
                hits.take(rivals), start_s[targets, None], end_s[targets, None], low, high
            )
            target, rival = _best_matching(weights)
            matched[rivals[rival]] = target_order[begin:end][targets][target]
    return matched


def _clusters(
    start_s: np.ndarray, end_s: np.ndarray, middle_s: np.ndarray
) -> Iterator[tuple[slice, slice]]:
    """Split sorted targets and hits into runs that compete only among themselves."""
    firsts = np.searchsorted(middle_s, start_s - _WINDOW_S, side="left")
    stops = np.maximum.accumulate(np.searchsorted(middle_s, end_s + _WINDOW_S, side="right"))
    breaks = np.flatnonzero(firsts[1:] >= stops[:-1]) + 1
    for begin, end in pairwise([0, *breaks, len(start_s)]):
        if firsts[begin] < stops[end - 1]:
            yield slice(begin, end), slice(firsts[begin], stops[end - 1])


def _weights(
    hits: HitList, start_s: np.ndarray, end_s: np.ndarray, low: float, high: float
) -> np.ndarray:
    """Return NIST's weight of each (target, hit) pair; 0 where they are too far apart."""
    middle_s = hits.start_s + hits.duration_s / 2
    overlap_s = np.minimum(hits.end_s, end_s) - np.maximum(hits.start_s, start_s)
    weight = (
        1
        + 1e-6 * (hits.score - low) / max(high - low, 1e-5)
        + 1e-8 * overlap_s / np.maximum(end_s - start_s, 1e-5)
    )
    return np.where((start_s - _WINDOW_S <= middle_s) & (middle_s <= end_s + _WINDOW_S), weight, 0)


def _best_matching(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows and columns that a matching of greatest total weight uses."""
    if len(weights) == 1:
        return np.zeros(1, int), weights.argmax(axis=1)
    from scipy.optimize import linear_sum_assignment  # slow to import, and seldom needed

    rows, columns = linear_sum_assignment(weights, maximize=True)
    is_near = weights[rows, columns] > 0
    return rows[is_near], columns[is_near]
