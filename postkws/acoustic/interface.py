"""What the rest of the library asks of a trained front end."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Protocol

import numpy as np

from postkws.acoustic.features import FRAME_SHIFT_S, compute_features
from postkws.acoustic.tying import Tying
from postkws.store import Stored

_LIGHT_JOB_MB = 600


class AcousticModel(ABC):
    """A model that is loaded from its directory.

    Attributes:
        rate_hz: the sample rate that it takes.
        frame_shift_s: from one frame of its posteriors to the next.
        has_own_states: whether decoders take its HMM states, and not its unit posteriors.
        is_live: whether it is fast enough for a stream.
        context_s: how much audio it needs before and after a stretch, to hear that as within all.
        device: where it runs, if it can run elsewhere than on the processor.
    """

    stored: Stored
    units: list[str]
    rate_hz: int
    frame_shift_s = FRAME_SHIFT_S
    has_own_states = False
    is_live = True
    context_s = 30.0, 12.0  # whole numbers of the encoder's windows
    device = "cpu"

    @classmethod
    def job_mb(cls, directory: Path) -> int:
        """Return the memory of a job that runs the model in a directory, without loading it."""
        return _LIGHT_JOB_MB

    def load(self) -> None:  # noqa: B027 (most models are loaded when they are made)
        """Be ready to hear audio; raise InputError if its weights or its device are missing."""

    @property
    def num_classes(self) -> int:
        """How many classes it tells apart. They are its units, unless ``to_units`` pools them."""
        return len(self.units)

    def class_posteriors(
        self, blocks: Iterable[np.ndarray], num_threads: int = 1
    ) -> Iterator[np.ndarray]:
        """Do as ``posteriors`` does over its classes. The result does not depend on the threads."""
        return self.posteriors(blocks)

    def to_units(self, classes: np.ndarray) -> np.ndarray:
        """Turn frames by class posteriors into frames by unit posteriors."""
        return classes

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
