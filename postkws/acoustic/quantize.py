"""Seeded k-means over posterior vectors."""

import warnings

import numpy as np


def k_means(frames: np.ndarray, count: int, seed: int, *, hierarchical: bool = False) -> np.ndarray:
    """Return at most ``count`` centres; one centre is the mean."""
    from sklearn.cluster import BisectingKMeans, KMeans  # slow to import

    count = min(count, len(np.unique(frames[:: 1 + len(frames) // 5000], axis=0)))
    if count <= 1:
        total = frames.sum(axis=0, keepdims=True, dtype=float)
        return (total / max(1, len(frames))).astype(np.float32)
    model = (BisectingKMeans if hierarchical else KMeans)(count, n_init=1, random_state=seed)
    with warnings.catch_warnings(action="ignore"):  # of clusters that coincide, which is harmless
        return model.fit(frames).cluster_centers_
