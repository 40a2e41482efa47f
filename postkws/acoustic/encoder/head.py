"""The head: a few convolutions that turn the encoder's 20 ms steps into 10 ms posteriors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np

from postkws.acoustic.encoder.runtime import FRAMES_PER_STEP
from postkws.acoustic.network import tdnn

WIDTH = 256
DILATIONS = (1, 2, 4)
# Inputs are bytes, so that hours of them fit in memory. This many levels make one deviation.
_LEVELS = 25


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

    def inputs(self, states: np.ndarray) -> np.ndarray:
        """Standardise the encoder's steps by width, and round them to int8."""
        levels = (states - self.parameters["centre"]) * (_LEVELS / self.parameters["spread"])
        return levels.round().clip(-127, 127).astype(np.int8)

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        """Return the posteriors of one stretch of ``inputs``, frames by states."""
        return tdnn.softmax(logits(np, self.parameters, inputs[None])[0])


def logits(
    xp: ModuleType,
    parameters: tdnn.Parameters,
    inputs: Any,
    input_masks: Sequence[Any] = (),
    masks: Sequence[Any] = (),
) -> Any:
    """Map batch by steps by inputs to batch by frames by states. Masks are for training."""
    values = inputs.astype(xp.float32) / _LEVELS
    for mask in input_masks:
        values = values * mask
    outputs = tdnn.run_layers(xp, parameters, values, DILATIONS, masks)
    return outputs.reshape(len(inputs), FRAMES_PER_STEP * inputs.shape[1], -1)
