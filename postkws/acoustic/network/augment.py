"""Training batches that vary in speed, vocal tract length and channel, with parts masked."""

import numpy as np

CHUNK_FRAMES = 192
_MAX_SPEED = 1.25
_MAX_WARP_BINS = 2.5
_MAX_MASKED_BINS = 7
_MAX_MASKED_FRAMES = 10


def augmented_batch(
    features: np.ndarray, labels: np.ndarray, size: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Draw chunks from the joined features and labels of all utterances."""
    num_frames, num_bins = features.shape
    speed = _MAX_SPEED ** rng.uniform(-1, 1, (size, 1))
    times = rng.uniform(0, num_frames, (size, 1)) + speed * np.arange(CHUNK_FRAMES)
    frames = times.astype(int) % num_frames
    batch = features[frames] @ _warps(size, num_bins, rng)
    batch *= rng.uniform(0.8, 1.2, (size, 1, 1)).astype(np.float32)
    ripples = np.cos(np.pi * np.outer(np.arange(4), np.linspace(0, 1, num_bins)))
    batch += (rng.normal(0, 0.5, (size, 1, 4)) @ ripples).astype(np.float32)
    for _ in range(2):
        batch *= _mask(size, num_bins, _MAX_MASKED_BINS, rng)[:, None, :]
        batch *= _mask(size, CHUNK_FRAMES, _MAX_MASKED_FRAMES, rng)[:, :, None]
    return batch, labels[frames]


def _warps(size: int, num_bins: int, rng: np.random.Generator) -> np.ndarray:
    """Return matrices that stretch the mel axis, most in its upper part, as a new voice would."""
    bins = np.arange(num_bins)
    shift = rng.uniform(-_MAX_WARP_BINS, _MAX_WARP_BINS, (size, 1)) * np.sqrt(bins / num_bins)
    source = (bins + shift).clip(0, num_bins - 1)
    return (1 - np.abs(source[:, None, :] - bins[:, None])).clip(min=0).astype(np.float32)


def _mask(size: int, length: int, widest: int, rng: np.random.Generator) -> np.ndarray:
    offset = np.arange(length) - rng.integers(0, length, (size, 1))
    return (offset < 0) | (offset >= rng.integers(0, widest + 1, (size, 1)))
