"""The head: a few convolutions that turn the encoder's 20 ms steps into 10 ms posteriors."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from postkws.acoustic.encoder.windows import FRAMES_PER_ENCODER_STEP
from postkws.acoustic.network import tdnn
from postkws.errors import InputError

WIDTH = 256
DILATIONS = (1, 2, 4)
# Inputs are bytes, so that hours of them are small. This many levels make one deviation.
_LEVELS = 25
_BLOCK_STEPS = 4000
_SCALES = ("centre", "spread")
_LAYERS = ("input", "layer", "output")


@dataclass(frozen=True, eq=False)
class Head:
    """``parameters`` has the layers' weights, and the ``centre`` and ``spread`` of each input."""

    parameters: Mapping[str, np.ndarray]

    @classmethod
    def untrained(cls, sample: np.ndarray) -> "Head":
        """Return a head with no layers yet, scaled to a sample of the encoder's steps."""
        # Percentiles, as a few steps have values hundreds of times the usual ones.
        low, centre, high = np.percentile(sample, [16, 50, 84], axis=0).astype(np.float32)
        return cls({"centre": centre, "spread": ((high - low) / 2).clip(min=1e-4)})

    @property
    def scales(self) -> dict[str, np.ndarray]:
        """The parameters that standardise the inputs."""
        return {name: self.parameters[name] for name in _SCALES}

    @property
    def layers(self) -> dict[str, np.ndarray]:
        """The parameters that are trained."""
        return {
            name: values for name, values in self.parameters.items() if name.startswith(_LAYERS)
        }

    def check_fits(self, encoder_width: int, path: Path) -> None:
        """Raise InputError, naming the head's file, unless it takes steps of this width."""
        own_width = len(self.parameters["centre"])
        if own_width != encoder_width:
            raise InputError(
                f"{path}: takes {own_width} values a step, but its encoder gives {encoder_width}; "
                "use the encoder that it was trained on, or train it again"
            )

    def inputs(self, states: np.ndarray) -> np.ndarray:
        """Standardise the encoder's steps by width, and round them to int8."""
        levels = (states - self.parameters["centre"]) * (_LEVELS / self.parameters["spread"])
        return levels.round().clip(-127, 127).astype(np.int8)

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        """Return the posteriors of one stretch of ``inputs``, frames by states."""
        blocks = [np.empty((0, len(self.parameters["output_bias"])), np.float32)]
        context_steps = sum(DILATIONS)
        for start in range(0, len(inputs), _BLOCK_STEPS):
            lead = min(start, context_steps)
            around = inputs[start - lead : start + _BLOCK_STEPS + context_steps]
            scores = tdnn.run_layers(self.parameters, as_floats(around[None]), DILATIONS)
            blocks.append(scores[0, lead : lead + _BLOCK_STEPS])
        scores = np.concatenate(blocks)
        return tdnn.softmax(scores.reshape(-1, scores.shape[1] // FRAMES_PER_ENCODER_STEP))


def as_floats(inputs: np.ndarray, factors: np.ndarray | None = None) -> np.ndarray:
    """Return stored inputs in deviations, times any factors for dropout."""
    scale = np.float32(1 / _LEVELS)
    if factors is None:
        return np.multiply(inputs, scale, dtype=np.float32)
    return np.multiply(inputs, scale * factors, dtype=np.float32)
