"""What the rest of the library asks of a trained front end."""

from abc import ABC, abstractmethod

import numpy as np

from postkws.acoustic.tying import Tying
from postkws.store import Stored


class AcousticModel(ABC):
    """A model that is loaded from its directory. It gives a frame every 10 ms.

    Attributes:
        rate_hz: the sample rate that it hears.
        context_frames: how far before and after a frame its scores look.
        has_own_states: whether decoders take ``state_scores``, and not the unit posteriors.
        likelihood_scale: the weight that ``state_scores`` gives the log likelihoods.
    """

    stored: Stored
    units: list[str]
    rate_hz: int
    tying: Tying
    context_frames: tuple[int, int]
    has_own_states: bool
    likelihood_scale: float

    @abstractmethod
    def predict(self, features: np.ndarray, own: slice = slice(None)) -> np.ndarray:
        """Return the unit posteriors of the frames ``own``, frames by units."""

    @abstractmethod
    def state_scores(self, features: np.ndarray, own: slice = slice(None)) -> np.ndarray:
        """Return log scores of the frames ``own``, frames by classes, weighted for decoding."""
