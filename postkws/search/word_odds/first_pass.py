"""The first pass: scan speech for the places where queries have good odds."""

from collections.abc import Sequence

import numpy as np

from postkws.search import spans
from postkws.search.word_odds.kernels import scan_windows
from postkws.search.word_odds.model import OddsModel
from postkws.search.word_odds.speech import Speech, in_batches, scanned_windows
from postkws.search.word_odds.variants import OddsQuery, PackedVariants

# ``start`` and ``end`` are steps of the segment, and ``variant`` is a number within the query.
# The score is the odds times the variant's weight.
CANDIDATE = spans.record_type("keyword variant segment start end")
# These bound the steps and the candidates that are held at once.
_STEPS_AT_ONCE = 100_000
_VARIANT_STEPS_AT_ONCE = 100_000_000
# Where no unit stands out, a path can idle in one and gather odds for minutes.
_MAX_MEAN_UNIT_S = 2.0


def find_candidates(
    model: OddsModel, speech: Speech, queries: Sequence[OddsQuery], max_hits: int, share: float
) -> list[np.ndarray]:
    """Return each query's best CANDIDATE records that do not overlap, best first."""
    variants = [variant for query in queries for variant in query.variants]
    num_variants = [len(query.variants) for query in queries]
    query_of_variant = np.repeat(np.arange(len(queries)), num_variants)
    weights = np.array([variant.weight for variant in variants])
    packed = PackedVariants.of(variants)
    max_steps = np.diff(packed.bounds) * _MAX_MEAN_UNIT_S / model.step_s

    best, pending = np.empty(0, CANDIDATE), []
    floors = np.zeros(len(queries))
    stretches = speech.stretches(queries, share)
    steps_at_once = min(_STEPS_AT_ONCE, _VARIANT_STEPS_AT_ONCE // len(variants))
    for batch in in_batches(stretches, steps_at_once):
        min_odds = floors[query_of_variant] / weights
        found = scan_stretches(model, speech, stretches[batch], packed, min_odds)
        found = found[found["end"] - found["start"] <= max_steps[found["variant"]]]
        found["keyword"] = query_of_variant[found["variant"]]
        found["score"] *= weights[found["variant"]]
        pending.append(found)
        if sum(map(len, pending)) > max_hits * len(queries):
            best, pending = spans.best_disjoint(np.concatenate([best, *pending]), max_hits), []
            _raise_floors(floors, best, max_hits)
    best = spans.best_disjoint(np.concatenate([best, *pending]), max_hits)

    first_variants = np.cumsum([0, *num_variants])
    best["variant"] -= first_variants[best["keyword"]]
    return np.split(best, np.searchsorted(best["keyword"], np.arange(1, len(queries))))


def scan_stretches(
    model: OddsModel,
    speech: Speech,
    stretches: np.ndarray,
    variants: PackedVariants,
    min_odds: np.ndarray,
) -> np.ndarray:
    """Return a CANDIDATE record for each peak that is above its variant's ``min_odds``."""
    windows = scanned_windows(stretches)
    peaks = scan_windows(speech.read_steps(stretches), windows, model.stay, *variants, min_odds)
    return spans.named(peaks, "variant segment start end score", CANDIDATE)


def _raise_floors(floors: np.ndarray, best: np.ndarray, max_hits: int) -> None:
    """A query whose list is full needs nothing that is worse than the last of it."""
    counts = np.bincount(best["keyword"], minlength=len(floors))
    is_full = counts == max_hits
    last_rows = np.cumsum(counts) - 1
    floors[is_full] = best["score"][last_rows[is_full]]
