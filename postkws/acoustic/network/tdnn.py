"""The acoustic network. One definition runs in JAX to train, and in numpy to predict.

It steps three frames at a time and predicts all three at each step, which keeps 10 ms outputs
for a third of the work. Each layer is a residual convolution over three steps.
"""

from collections.abc import Mapping, Sequence
from types import ModuleType
from typing import Any

import numpy as np

FRAMES_PER_STEP = 3
DILATIONS = (1, 1, 1, 2, 2, 3, 1)
CONTEXT_FRAMES = FRAMES_PER_STEP * (1 + sum(DILATIONS))
_FEATURE_SCALE = 1 / 3

Parameters = Mapping[str, Any]


def initial_parameters(
    num_bins: int, width: int, num_classes: int, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """Return random float32 weights, inputs by outputs, and zero biases for each layer."""
    num_inputs, num_outputs = 3 * FRAMES_PER_STEP * num_bins, FRAMES_PER_STEP * num_classes
    return random_layers(num_inputs, width, len(DILATIONS), num_outputs, rng)


def random_layers(
    num_inputs: int, width: int, depth: int, num_outputs: int, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """Return the starting parameters of ``run_layers``."""
    shapes = {"input": (num_inputs, width)}
    shapes |= {f"layer{index}": (3 * width, width) for index in range(depth)}
    shapes["output"] = (width, num_outputs)
    parameters = {}
    for name, (rows, columns) in shapes.items():
        parameters[name] = rng.normal(0, rows**-0.5, (rows, columns)).astype(np.float32)
        parameters[f"{name}_bias"] = np.zeros(columns, np.float32)
    return parameters


def logits(xp: ModuleType, parameters: Parameters, features: Any, masks: Sequence[Any] = ()) -> Any:
    """Map batch by frames by bins to batch by frames by classes.

    Args:
        xp: numpy or jax.numpy.
        features: with a multiple of FRAMES_PER_STEP frames.
        masks: a dropout mask for each layer, when training.
    """
    batch_size, num_frames, _ = features.shape
    steps = features.reshape(batch_size, num_frames // FRAMES_PER_STEP, -1) * _FEATURE_SCALE
    outputs = run_layers(xp, parameters, _splice(xp, steps, 1), DILATIONS, masks)
    return outputs.reshape(batch_size, num_frames, -1)


def run_layers(
    xp: ModuleType,
    parameters: Parameters,
    steps: Any,
    dilations: Sequence[int],
    masks: Sequence[Any],
) -> Any:
    """Map batch by steps by inputs, through the residual layers, to batch by steps by outputs."""

    def affine(name: str, values: Any) -> Any:
        flat = values.reshape(-1, values.shape[2]) @ parameters[name] + parameters[f"{name}_bias"]
        return flat.reshape(*values.shape[:2], -1)

    def standardize(values: Any) -> Any:
        centred = values - values.mean(axis=2, keepdims=True)
        return centred * ((centred * centred).mean(axis=2, keepdims=True) + 1e-5) ** -0.5

    hidden = xp.maximum(affine("input", steps), 0)
    for index, gap in enumerate(dilations):
        change = xp.maximum(affine(f"layer{index}", _splice(xp, standardize(hidden), gap)), 0)
        hidden = hidden + (change * masks[index] if len(masks) else change)
    return affine("output", standardize(hidden))


def predict(parameters: Parameters, features: np.ndarray) -> np.ndarray:
    """Return the class posteriors of one stretch of features, frames by classes."""
    padding = -len(features) % FRAMES_PER_STEP
    padded = np.pad(features, ((0, padding), (0, 0)), mode="edge")
    return softmax(logits(np, parameters, padded[None])[0, : len(features)])


def dropout_mask(shape: tuple[int, ...], share: float, rng: np.random.Generator) -> np.ndarray:
    """Return float32 factors of mean 1, of which this share are 0."""
    return ((rng.random(shape) > share) / (1 - share)).astype(np.float32)


def softmax(scores: np.ndarray) -> np.ndarray:
    """Turn each row of log scores into probabilities."""
    odds = np.exp(scores - scores.max(axis=1, keepdims=True))
    return odds / odds.sum(axis=1, keepdims=True)


def _splice(xp: ModuleType, values: Any, gap: int) -> Any:
    padded = xp.pad(values, ((0, 0), (gap, gap), (0, 0)))
    return xp.concatenate([padded[:, : -2 * gap], values, padded[:, 2 * gap :]], axis=2)
