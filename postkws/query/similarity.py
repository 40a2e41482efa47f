"""The learned similarity of Gündoğdu and Saraçlar: f(x, y) = σ(xᵀWᵀWy + b), equations 17 to 21.

The chapter only sketches its asymmetric form. Our reading puts one more layer on the query side,
which maps a one-hot unit to the vector that stands for it: f(u, y) = σ(V[u] WᵀWy + b).
"""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from postkws.acoustic.align.alignments import ALIGNMENTS, read_alignments
from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.store import Kind, Output, read_arrays

log = logging.getLogger(__name__)

SIMILARITY = Kind("similarity", version=1, stage="3")
_MAX_FRAMES = 400_000
_NUM_STEPS = 4000
_PAIRS_PER_STEP = 256
_LEARNING_RATE = 2.0


@dataclass(eq=False)
class Similarity:
    """``query_layer`` is V; in the symmetric form it is the identity and is not trained."""

    projection: np.ndarray
    bias: np.ndarray
    query_layer: np.ndarray

    def project(self, vectors: np.ndarray) -> np.ndarray:
        """Return vectors whose dot product with a frame that sums to 1 is the sigmoid's input."""
        return vectors @ self.query_layer @ self.projection.T @ self.projection + self.bias

    def loss_and_gradient(
        self, x: np.ndarray, y: np.ndarray, is_friend: np.ndarray
    ) -> tuple[float, "Similarity"]:
        """Return the mean of equation 19, and equation 21 with the factor W that it lacks."""
        query = x @ self.query_layer
        left, right = query @ self.projection.T, y @ self.projection.T
        logits = (left * right).sum(axis=1) + self.bias
        errors = (0.5 + 0.5 * np.tanh(logits / 2) - is_friend)[:, None] / len(x)
        gradient = Similarity(
            (errors * left).T @ y + (errors * right).T @ query,
            errors.sum(axis=0),
            x.T @ (errors * right) @ self.projection,
        )
        return float((np.logaddexp(0, logits) - is_friend * logits).mean()), gradient

    @classmethod
    def load(cls, directory: Path) -> "Similarity":
        """Read a finished directory, or raise InputError."""
        return cls(**read_arrays(SIMILARITY.open(directory).path / "similarity.npz"))


def train_similarity(
    frames: np.ndarray, units: np.ndarray, is_asymmetric: bool, seed: int
) -> Similarity:
    """Run stochastic gradient descent on drawn pairs: half friends, and all units equally often."""
    rng, size = np.random.default_rng(seed), frames.shape[1]
    order = np.argsort(units, kind="stable")
    present, firsts, counts = np.unique(units[order], return_index=True, return_counts=True)
    model = Similarity(2 * np.eye(size), np.array([-1.0]), np.eye(size))

    def frames_of(choice: np.ndarray) -> np.ndarray:
        return frames[order[firsts[choice] + rng.integers(counts[choice])]]

    for step in range(_NUM_STEPS):
        first, second = rng.integers(len(present), size=(2, _PAIRS_PER_STEP))
        second[::2] = first[::2]
        x = np.eye(size)[present[first]] if is_asymmetric else frames_of(first)
        _, gradient = model.loss_and_gradient(x, frames_of(second), first == second)
        rate = _LEARNING_RATE * (1 - step / _NUM_STEPS) / np.sqrt(1 + step / 100)
        model.projection -= rate * gradient.projection
        model.bias -= rate * gradient.bias
        if is_asymmetric:
            model.query_layer -= rate * gradient.query_layer
    return model


def make_similarity(
    posteriors_dir: Path, alignments_dir: Path, out_dir: Path, is_asymmetric: bool, seed: int
) -> None:
    """Store a similarity that is trained on an even sample of the aligned frames."""
    posteriors = Posteriorgrams(posteriors_dir)
    options = {"is_asymmetric": is_asymmetric, "seed": seed}
    output = Output(
        out_dir, SIMILARITY, options, [posteriors.stored, ALIGNMENTS.open(alignments_dir)]
    )
    if output.is_current():
        return
    step = 1 + posteriors.num_frames // _MAX_FRAMES
    pairs = [
        (posteriors.read(segment)[::step].copy(), alignment.frame_units[::step])
        for segment, alignment in read_alignments(alignments_dir, posteriors)
    ]
    frames, units = map(np.concatenate, zip(*pairs, strict=True))
    model = train_similarity(frames[units >= 0], units[units >= 0], is_asymmetric, seed)
    with output.writing() as work_dir:
        np.savez(work_dir / "similarity.npz", allow_pickle=False, **vars(model))
    log.info("%s: trained on %d frames", out_dir, len(frames))
