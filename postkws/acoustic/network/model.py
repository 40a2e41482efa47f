"""A trained network."""

from pathlib import Path

import numpy as np

from postkws.acoustic import gaussians
from postkws.acoustic.interface import FilterbankModel
from postkws.acoustic.network import tdnn
from postkws.acoustic.tying import Tying
from postkws.store import Kind, read_arrays

# Version 2 may have tied states.
NETWORK = Kind("network", version=2, stage="2")
# How far the prior of a tied state is divided out of its posterior.
_PRIOR_SCALE = 0.6


class Network(FilterbankModel):
    """A time-delay network over filterbank features."""

    context_frames = tdnn.CONTEXT_FRAMES, tdnn.CONTEXT_FRAMES
    likelihood_scale = 0.5

    def __init__(self, directory: Path) -> None:
        self.stored = NETWORK.open(directory)
        self.units: list[str] = self.stored.info["units"]
        self.rate_hz: int = self.stored.info["rate_hz"]
        self.tying = Tying.load(directory, len(self.units), gaussians.STATES_PER_UNIT)
        self.has_own_states = self.tying.has_contexts
        self._parameters = read_arrays(directory / "network.npz")

    def predict(self, features: np.ndarray, own: slice = slice(None)) -> np.ndarray:
        """Return the unit posteriors of the frames ``own``: the sum over each unit's states."""
        states = self.tying.pool(tdnn.predict(self._parameters, features)[own], np.add)
        return states.reshape(len(states), len(self.units), -1).sum(axis=2)

    def state_scores(self, features: np.ndarray, own: slice = slice(None)) -> np.ndarray:
        """Return log scores of the frames ``own``, frames by tied states, weighted for decoding."""
        scores = np.log(tdnn.predict(self._parameters, features)[own].clip(min=1e-10))
        return self.likelihood_scale * (scores - _PRIOR_SCALE * self._parameters["log_counts"])
