"""A trained head with its own copy of the encoder, so that the folder needs nothing else."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from postkws.acoustic.encoder.activity import is_steady
from postkws.acoustic.encoder.head import Head
from postkws.acoustic.encoder.registry import stored_encoder
from postkws.acoustic.encoder.runtime import Encoder
from postkws.acoustic.encoder.windows import (
    FRAMES_PER_ENCODER_STEP,
    Chunker,
    Window,
    WindowShape,
    cut_windows,
)
from postkws.acoustic.features import FRAME_SHIFT_S
from postkws.acoustic.interface import Listener, WaveformModel
from postkws.lexicon.lang import SILENCE
from postkws.store import Kind, read_arrays
from postkws.threads import map_in_order

ENCODER = Kind("encoder", version=2, stage="2")
GRAPH_FILE = "encoder.onnx"
HEAD_FILE = "encoder.npz"
# The universal head has its own sounds, and this array gives each one's share in each unit.
POOLING = "pooling"
_MIN_SKIPPED_S = 5


class EncoderModel(WaveformModel):
    """Takes a window at a time, and keeps none of the encoder's outputs.

    Args:
        live: the windows of ``listener``, in place of the encoder's usual ones.

    Raises:
        InputError: if the folder is not finished, or its head does not fit its encoder.
    """

    def __init__(self, directory: Path, live: WindowShape | None = None) -> None:
        self.stored = ENCODER.open(directory)
        self.units: list[str] = self.stored.info["units"]
        self.rate_hz: int = self.stored.info["rate_hz"]
        self._spec = stored_encoder(self.stored.info.get("encoder"), directory)
        self.is_live = self._spec.live is not None
        self._live = live or self._spec.live or self._spec.off_line
        self._encoder = Encoder(directory / GRAPH_FILE, self.rate_hz)
        self._head = Head(read_arrays(directory / HEAD_FILE))
        self._head.check_fits(self._encoder.width, directory / HEAD_FILE)
        self._pooling = self._head.parameters.get(POOLING)
        self._silence = (np.array(self.units) == SILENCE).astype(np.float32)
        if self._pooling is not None:  # the first of the universal sounds is silence
            self._silence = np.eye(len(self._pooling), dtype=np.float32)[0]

    @classmethod
    def job_mb(cls, directory: Path) -> int:
        """See ``AcousticModel``."""
        return stored_encoder(ENCODER.open(directory).info.get("encoder"), directory).job_mb

    @property
    def num_classes(self) -> int:
        """The head's own, which for the universal one are sounds."""
        return len(self._silence)

    def posteriors(self, blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """Yield the posteriors of each off-line window."""
        return map(self.to_units, self.class_posteriors(blocks))

    def class_posteriors(
        self, blocks: Iterable[np.ndarray], num_threads: int = 1
    ) -> Iterator[np.ndarray]:
        """See ``AcousticModel``. The threads share the windows."""
        windows = cut_windows(blocks, self._spec.off_line, self.rate_hz)
        return map_in_order(self._predict_classes, windows, num_threads)

    def to_units(self, classes: np.ndarray) -> np.ndarray:
        """See ``AcousticModel``."""
        return classes if self._pooling is None else classes @ self._pooling

    def listener(self) -> Listener:
        """Start a stream, whose windows look less far ahead than those of a recording."""
        return _Listener(self._predict, Chunker(self._live, self.rate_hz), len(self.units))

    def embed(self, samples: np.ndarray, start_s: float, end_s: float) -> np.ndarray:
        """Return the head's inputs, 20 ms steps by width."""
        first = round(start_s / FRAME_SHIFT_S / FRAMES_PER_ENCODER_STEP)
        last = round(end_s / FRAME_SHIFT_S / FRAMES_PER_ENCODER_STEP)
        return self._head.inputs(self._encoder.encode(samples)[first : last + 1])

    def _predict(self, window: Window) -> np.ndarray:
        """Return the window's own frames by units."""
        return self.to_units(self._predict_classes(window))

    def _predict_classes(self, window: Window) -> np.ndarray:
        num_frames = window.own.stop - window.own.start
        is_long = len(window.samples) > _MIN_SKIPPED_S * self.rate_hz
        if is_long and is_steady(self._encoder.resampled(window.samples)):
            return np.tile(self._silence, (num_frames, 1))
        inputs = self._head.inputs(self._encoder.encode(window.samples))
        states = self._head.predict(inputs)[window.own]
        return states.reshape(num_frames, len(self._silence), -1).sum(axis=2)


class _Listener:
    def __init__(
        self, predict: Callable[[Window], np.ndarray], chunker: Chunker, num_units: int
    ) -> None:
        self._predict, self._chunker = predict, chunker
        self._no_frames = np.empty((0, num_units), np.float32)

    def accept(self, samples: np.ndarray) -> np.ndarray:
        return np.concatenate([self._no_frames, *map(self._predict, self._chunker.accept(samples))])

    def finish(self) -> np.ndarray:
        return np.concatenate([self._no_frames, *map(self._predict, self._chunker.finish())])
