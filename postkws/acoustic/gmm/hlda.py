"""Heteroscedastic LDA (Kumar and Andreou 1998), by Gales's (1999) row-by-row updates."""

import numpy as np
from scipy.linalg import eigh

from postkws.acoustic.gaussians import frames_by_class

_NUM_PASSES = 20
# Frames' worth of the pooled covariance in each class's own, which keeps a small class sound.
_SMOOTHING_FRAMES = 100


def estimate_hlda(frames: np.ndarray, labels: np.ndarray, num_kept: int) -> np.ndarray:
    """Return the projection, features by ``num_kept``, under which classes are likeliest.

    In the kept dimensions each class has its own diagonal Gaussian; in the rest all share one.
    """
    groups = [own for own in frames_by_class(frames, labels, labels.max() + 1) if len(own) > 1]
    counts = np.array([len(own) for own in groups], float)
    shares = counts / counts.sum()
    ridge = 1e-6 * np.eye(frames.shape[1])
    covariances = np.array([np.cov(own.T, bias=True) + ridge for own in groups])
    within = np.tensordot(shares, covariances, 1)
    means = np.array([own.mean(axis=0, dtype=float) for own in groups])
    total = within + np.cov(means.T, aweights=shares, bias=True)
    weight = (counts / (counts + _SMOOTHING_FRAMES))[:, None, None]
    covariances = weight * covariances + (1 - weight) * within
    rows = eigh(total, within)[1].T[::-1].copy()  # plain LDA is the start
    for _ in range(_NUM_PASSES):
        for index, row in enumerate(rows):
            if index < num_kept:
                spread = np.tensordot(shares / (covariances @ row @ row), covariances, 1)
            else:
                spread = total / (total @ row @ row)
            cofactors = np.linalg.inv(rows)[:, index]
            direction = np.linalg.solve(spread, cofactors)
            rows[index] = direction / np.sqrt(direction @ cofactors)
    return rows[:num_kept].T.astype(np.float32)
