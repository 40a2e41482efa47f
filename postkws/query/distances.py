"""Distances between query vectors and frames of speech, by the numbers of their equations.

"The chapter" is Gündoğdu and Saraçlar, Similarity Measure Optimization for Target Detection.
Each function returns a table of vectors by frames, in which lower is closer.
"""

from collections.abc import Callable

import numpy as np

from postkws.methods import find_method, fitting, is_users

# The papers leave the log of a zero cosine open. The floor caps one frame's cost at 11.5.
COSINE_FLOOR = 1e-5


def log_cosine(vectors: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """Equation 2 of Sarı et al. (2015), and 16 of the chapter."""
    return -np.log(_cosines(vectors, frames).clip(COSINE_FLOOR, 1))


def cosine(vectors: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """Equation 15."""
    return 1 - _cosines(vectors, frames)


def euclidean(vectors: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """Equation 14, with the root that it lacks."""
    squares = (vectors**2).sum(axis=1)[:, None] - 2 * vectors @ frames.T + (frames**2).sum(axis=1)
    return np.sqrt(squares.clip(min=0))


def sigmoid(vectors: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """One minus equation 17, for vectors that ``Similarity.project`` has prepared."""
    similarity = 0.5 + 0.5 * np.tanh(vectors @ frames.T / 2)
    return 1 - similarity * frames.any(axis=1)


DISTANCES: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "logcos": log_cosine,
    "cos": cosine,
    "euc": euclidean,
    "sigmoid": sigmoid,
}


def find_distance(name: str) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    """Return one of DISTANCES, or a user's ``FUNCTION@FILE``; raise InputError if it is neither."""
    function = find_method(name, DISTANCES)
    if not is_users(name):
        return function
    return lambda vectors, frames: fitting(
        function(vectors, frames), (len(vectors), len(frames)), function
    )


def _cosines(vectors: np.ndarray, frames: np.ndarray) -> np.ndarray:
    return _unit_length(vectors) @ _unit_length(frames).T


def _unit_length(rows: np.ndarray) -> np.ndarray:
    return rows / np.linalg.norm(rows, axis=1, keepdims=True).clip(min=1e-30)
