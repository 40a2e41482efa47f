"""A trained head with its own copy of the encoder, so that the folder needs nothing else."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from postkws.acoustic.encoder.head import Head
from postkws.acoustic.encoder.mels import is_steady
from postkws.acoustic.encoder.runtime import FRAMES_PER_STEP, Encoder
from postkws.acoustic.encoder.windows import LIVE, Cut, Cutter, Excerpt, excerpts
from postkws.acoustic.features import FRAME_SHIFT_S
from postkws.acoustic.interface import Listener, WaveformModel
from postkws.lexicon.lang import SILENCE
from postkws.store import Kind, read_arrays

ENCODER = Kind("encoder", version=2, stage="2")
GRAPH_FILE = "encoder.onnx"
# The universal head has its own sounds, and this array gives each one's share in each unit.
POOLING = "pooling"
_MIN_SKIPPED_S = 5


class EncoderModel(WaveformModel):
    """Hears a window at a time, and keeps none of the encoder's outputs.

    Args:
        live_cut: the windows of ``listener``.
    """

    def __init__(self, directory: Path, live_cut: Cut = LIVE) -> None:
        self._live_cut = live_cut
        self.stored = ENCODER.open(directory)
        self.units: list[str] = self.stored.info["units"]
        self.rate_hz: int = self.stored.info["rate_hz"]
        self._encoder = Encoder((directory / GRAPH_FILE).read_bytes(), self.rate_hz)
        self._head = Head(read_arrays(directory / "encoder.npz"))

    def hear(self, blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """Yield the posteriors of each off-line window."""
        return map(self.predict, excerpts(blocks, self.rate_hz))

    def listener(self) -> Listener:
        """Start a stream, whose windows look less far ahead than those of ``hear``."""
        return _Listener(self, self._live_cut)

    def embed(self, samples: np.ndarray, start_s: float, end_s: float) -> np.ndarray:
        """Return the head's inputs, 20 ms steps by width."""
        first, last = (round(s / FRAME_SHIFT_S / FRAMES_PER_STEP) for s in (start_s, end_s))
        return self._head.inputs(self._encoder.encode(samples)[first : last + 1])

    def predict(self, excerpt: Excerpt) -> np.ndarray:
        """Return the window's own frames by units: the sum over each unit's states."""
        mels = self._encoder.mels(excerpt.samples)
        if len(excerpt.samples) > _MIN_SKIPPED_S * self.rate_hz and is_steady(mels):
            silence = np.float32(np.array(self.units) == SILENCE)
            return np.tile(silence, (excerpt.own.stop - excerpt.own.start, 1))
        own = self._head.predict(self._head.inputs(self._encoder.run(mels)))[excerpt.own]
        pooling = self._head.parameters.get(POOLING)
        sums = own.reshape(len(own), len(self.units if pooling is None else pooling), -1).sum(
            axis=2
        )
        return sums if pooling is None else sums @ pooling


class _Listener:
    def __init__(self, model: EncoderModel, cut: Cut) -> None:
        self._model, self._cutter = model, Cutter(cut, model.rate_hz)

    def accept(self, samples: np.ndarray) -> np.ndarray:
        return self._joined(self._cutter.accept(samples))

    def finish(self) -> np.ndarray:
        return self._joined(self._cutter.finish())

    def _joined(self, windows: Iterator[Excerpt]) -> np.ndarray:
        nothing = np.empty((0, len(self._model.units)), np.float32)
        return np.concatenate([nothing, *map(self._model.predict, windows)])
