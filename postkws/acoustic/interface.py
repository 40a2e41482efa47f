"""What the rest of the library asks of a trained front end."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import Protocol

import numpy as np

from postkws.acoustic.features import compute_features
from postkws.acoustic.tying import Tying
from postkws.store import Stored


class AcousticModel(ABC):
    """A model that is loaded from its directory. It gives a frame every 10 ms.

    Attributes:
        rate_hz: the sample rate that it takes.
        has_own_states: whether decoders take its HMM states, and not its unit posteriors.
        is_live: whether it is fast enough for a stream.
    """

    stored: Stored
    units: list[str]
    rate_hz: int
    has_own_states = False
    is_live = True

    @abstractmethod
    def posteriors(self, blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """Turn an utterance's blocks of mono samples into blocks of frames by unit posteriors."""

    def embed(self, samples: np.ndarray, start_s: float, end_s: float) -> np.ndarray | None:
        """Return steps by the model's own values, for a part of at most 30 s of mono samples.

        A model returns None if it has nothing that says more than its posteriors.
        """
        return None


class FilterbankModel(AcousticModel):
    """A model of the stored features.

    Attributes:
        context_frames: how far before and after a frame its scores look.
        likelihood_scale: the weight that ``state_scores`` gives the log likelihoods.
    """

    tying: Tying
    context_frames: tuple[int, int]
    likelihood_scale: float

    def posteriors(self, blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """Yield the posteriors in one block, which suits only a short utterance."""
        yield self.predict(compute_features(blocks, self.rate_hz))

    @abstractmethod
    def predict(self, features: np.ndarray, own: slice = slice(None)) -> np.ndarray:
        """Return the unit posteriors of the frames ``own``, frames by units."""

    @abstractmethod
    def state_scores(self, features: np.ndarray, own: slice = slice(None)) -> np.ndarray:
        """Return log scores of the frames ``own``, frames by classes, weighted for decoding."""


class Listener(Protocol):
    """Posteriors of one stream. If the model is live, a frame waits at most 1.5 s."""

    def accept(self, samples: np.ndarray) -> np.ndarray:
        """Take mono samples, and return the frames by units that they complete."""

    def finish(self) -> np.ndarray:
        """End the stream, and return its remaining frames."""


class WaveformModel(AcousticModel):
    """A model that takes the samples themselves, and so needs no stored features to search."""

    @abstractmethod
    def listener(self) -> Listener:
        """Start a live stream."""
