"""Notice a network's output from which the priors were subtracted or divided out."""

import numpy as np

from postkws.acoustic.importing.source import PosteriorSource
from postkws.formats.kaldi.objects import Matrix

_SAMPLED_FRAMES = 4000
_FRAMES_OF_AN_UTTERANCE = 200
_FLOOR = 1e-20
# Against a pdf's log prior, its mean log posterior rises with a slope near 1, and taking the
# priors out lowers that slope by exactly 1.
_MAX_SLOPE_WITHOUT_PRIORS = 0.45
# Silence has priors far above the rest, and would set the slope alone.
_USED_QUANTILES = (0.02, 0.95)


def were_priors_removed(source: PosteriorSource, priors: np.ndarray) -> bool:
    """Tell it from the first utterances. Nothing in an archive records it.

    ``nnet3-compute --use-priors`` leaves rows that sum to 1 only with the priors. ``nnet-am-compute
    --divide-by-priors`` scales them to 1 again, and then only the columns' means show it.
    """
    rows = _sample(source, len(priors))
    low, high = np.quantile(priors, _USED_QUANTILES)
    if not len(rows) or not np.isfinite(rows.max()) or high < 2 * low:
        return False
    values = np.exp(rows.clip(max=80)) if rows.min() < 0 else rows
    errors = [np.abs(np.median(one.sum(axis=1)) - 1) for one in (values, values * priors)]
    if errors[0] > 0.25:
        return bool(errors[1] < 0.1)
    is_used = (low <= priors) & (priors <= high)

    def slope(logs: np.ndarray) -> float:
        return np.polyfit(np.log(priors[is_used]), logs[is_used], 1)[0]

    def distance_from_priors(weights: np.ndarray) -> float:
        shares = weights / weights.sum(axis=1, keepdims=True)
        return abs(slope(np.log(shares.mean(axis=0))) - 1)

    values = values.clip(min=_FLOOR)
    is_flat = slope(np.log(values).mean(axis=0)) < _MAX_SLOPE_WITHOUT_PRIORS
    return bool(is_flat and distance_from_priors(values * priors) < distance_from_priors(values))


def _sample(source: PosteriorSource, num_pdfs: int) -> np.ndarray:
    parts = [np.empty((0, num_pdfs))]
    for _, record in source.records():
        if not isinstance(record, Matrix) or sum(map(len, parts)) >= _SAMPLED_FRAMES:
            break
        if record.num_rows and record.num_columns != num_pdfs:
            break
        if record.num_rows:
            block = next(record.blocks)
            parts.append(block[:: 1 + len(block) // _FRAMES_OF_AN_UTTERANCE])
    return np.concatenate(parts)
