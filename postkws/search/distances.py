"""Distances between query vectors and frames of speech."""

import numpy as np

# The paper leaves the log of a zero cosine open. The floor caps one frame's cost at 11.5.
COSINE_FLOOR = 1e-5


def log_cosine(vectors: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """Return equation 2 of Sarı et al. (2015), vectors by frames; lower is closer."""
    cosines = _unit_length(vectors) @ _unit_length(frames).T
    return -np.log(cosines.clip(COSINE_FLOOR, 1))


def _unit_length(rows: np.ndarray) -> np.ndarray:
    return rows / np.linalg.norm(rows, axis=1, keepdims=True).clip(min=1e-30)
