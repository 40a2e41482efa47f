"""The acoustic network, and its residual layers, which the encoder's head shares.

It steps three frames at a time and predicts all three at each step, which keeps 10 ms outputs
for a third of the work. Each layer is a residual convolution over three steps.
"""

from collections.abc import Mapping, Sequence

import numpy as np

FRAMES_PER_NETWORK_STEP = 3
DILATIONS = (1, 1, 1, 2, 2, 3, 1)
CONTEXT_FRAMES = FRAMES_PER_NETWORK_STEP * (1 + sum(DILATIONS))
_FEATURE_SCALE = 1 / 3

Parameters = Mapping[str, np.ndarray]


def initial_parameters(
    num_bins: int, width: int, num_classes: int, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """Return random float32 weights, inputs by outputs, and zero biases for each layer."""
    num_inputs, num_outputs = (
        3 * FRAMES_PER_NETWORK_STEP * num_bins,
        FRAMES_PER_NETWORK_STEP * num_classes,
    )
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


def input_steps(features: np.ndarray) -> np.ndarray:
    """Map batch by frames by bins, a whole number of steps, to the input of ``run_layers``."""
    batch_size, num_frames, _ = features.shape
    steps = features.reshape(batch_size, num_frames // FRAMES_PER_NETWORK_STEP, -1) * _FEATURE_SCALE
    return _splice(steps, 1)


def run_layers(
    parameters: Parameters,
    steps: np.ndarray,
    dilations: Sequence[int],
    masks: np.ndarray | None = None,
    tape: list[np.ndarray] | None = None,
) -> np.ndarray:
    """Map batch by steps by inputs, through the residual layers, to batch by steps by outputs.

    Args:
        masks: for dropout, a factor on each layer's change.
        tape: gains the values that ``gradients`` needs.
    """

    def kept(values: np.ndarray) -> np.ndarray:
        if tape is not None:
            tape.append(values)
        return values

    def affine(name: str, values: np.ndarray) -> np.ndarray:
        flat = _flat(kept(values)) @ parameters[name] + parameters[f"{name}_bias"]
        return flat.reshape(*values.shape[:2], -1)

    def standardize(values: np.ndarray) -> np.ndarray:
        centred = values - values.mean(axis=2, keepdims=True)
        return kept(
            centred * kept(((centred * centred).mean(axis=2, keepdims=True) + 1e-5) ** -0.5)
        )

    hidden = kept(np.maximum(affine("input", steps), 0))
    for index, gap in enumerate(dilations):
        change = kept(np.maximum(affine(f"layer{index}", _splice(standardize(hidden), gap)), 0))
        hidden = hidden + (change if masks is None else change * masks[index])
    return affine("output", standardize(hidden))


def gradients(
    parameters: Parameters,
    tape: list[np.ndarray],
    gradients: np.ndarray,
    dilations: Sequence[int],
    masks: np.ndarray,
) -> dict[str, np.ndarray]:
    """Return each parameter's gradient, given that of the outputs of the pass that left a tape."""
    result = {}

    def affine(name: str, above: np.ndarray) -> None:
        result[name] = _flat(tape.pop()).T @ _flat(above)
        result[f"{name}_bias"] = _flat(above).sum(axis=0)

    def through(name: str, above: np.ndarray) -> np.ndarray:
        affine(name, above)
        return (_flat(above) @ parameters[name].T).reshape(*above.shape[:2], -1)

    def standardize(above: np.ndarray) -> np.ndarray:
        standard, factor = tape.pop(), tape.pop()
        along = (above * standard).mean(axis=2, keepdims=True)
        return factor * (above - above.mean(axis=2, keepdims=True) - standard * along)

    hidden = standardize(through("output", gradients))
    for index, gap in reversed(list(enumerate(dilations))):
        spliced = through(f"layer{index}", hidden * masks[index] * (tape.pop() > 0))
        before, own, after = np.split(spliced, 3, axis=2)
        own[:, :-gap] += before[:, gap:]
        own[:, gap:] += after[:, :-gap]
        hidden += standardize(own)
    affine("input", hidden * (tape.pop() > 0))
    return result


def predict(parameters: Parameters, features: np.ndarray) -> np.ndarray:
    """Return the class posteriors of one stretch of features, frames by classes."""
    padding = -len(features) % FRAMES_PER_NETWORK_STEP
    padded = np.pad(features, ((0, padding), (0, 0)), mode="edge")
    scores = run_layers(parameters, input_steps(padded[None]), DILATIONS)
    return softmax(scores.reshape(len(padded), -1)[: len(features)])


def dropout_mask(shape: tuple[int, ...], share: float, rng: np.random.Generator) -> np.ndarray:
    """Return float32 factors of mean 1, of which this share are 0."""
    return ((rng.random(shape) > share) / (1 - share)).astype(np.float32)


def softmax(scores: np.ndarray) -> np.ndarray:
    """Turn each row of log scores into probabilities."""
    odds = np.exp(scores - scores.max(axis=1, keepdims=True))
    return odds / odds.sum(axis=1, keepdims=True)


def _flat(values: np.ndarray) -> np.ndarray:
    return values.reshape(-1, values.shape[2])


def _splice(values: np.ndarray, gap: int) -> np.ndarray:
    """Put each step between those ``gap`` before and after it, or zeros past the ends."""
    width = values.shape[2]
    spliced = np.zeros((*values.shape[:2], 3 * width), values.dtype)
    spliced[:, gap:, :width], spliced[:, :-gap, 2 * width :] = values[:, :-gap], values[:, gap:]
    spliced[:, :, width : 2 * width] = values
    return spliced
