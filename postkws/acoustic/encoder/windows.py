"""Samples cut into overlapping windows, the same however they arrive."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

# Every encoder gives a step of 20 ms, and posteriors have a frame of 10 ms.
FRAMES_PER_ENCODER_STEP = 2
_FRAMES_PER_S = 100


class WindowShape(NamedTuple):
    """A window's own 10 ms frames, and those of context around them. Each is an even number.

    In a stream, a frame waits at most ``own + after`` frames for its posteriors.
    """

    before: int
    own: int
    after: int


class Window(NamedTuple):
    """A window's samples, and which of its frames it is to report."""

    samples: np.ndarray
    own: slice


class Chunker:
    """Holds no more than a window. It reports as many frames as the filterbank features have."""

    def __init__(self, shape: WindowShape, rate_hz: int) -> None:
        self._shape, self._frame_samples = shape, rate_hz // _FRAMES_PER_S
        self._samples = np.empty(0, np.float32)
        self._context_frames = 0  # at the start of the samples, and already reported

    def accept(self, samples: np.ndarray) -> Iterator[Window]:
        """Take mono samples, and yield the windows that they complete."""
        self._samples = np.concatenate([self._samples, samples], dtype=np.float32)
        while True:
            own_stop = self._context_frames + self._shape.own
            num_samples = (own_stop + self._shape.after) * self._frame_samples
            if len(self._samples) <= num_samples:
                return
            yield Window(self._samples[:num_samples], slice(self._context_frames, own_stop))
            self._context_frames = min(own_stop, self._shape.before)
            num_dropped = (own_stop - self._context_frames) * self._frame_samples
            self._samples = self._samples[num_dropped:]

    def finish(self) -> Iterator[Window]:
        """Yield the last window, unless it has no frame."""
        num_frames = (len(self._samples) + self._frame_samples // 2) // self._frame_samples
        if num_frames > self._context_frames:
            yield Window(self._samples, slice(self._context_frames, num_frames))


def cut_windows(blocks: Iterable[np.ndarray], shape: WindowShape, rate_hz: int) -> Iterator[Window]:
    """Yield the windows of a whole utterance, given as blocks of samples."""
    chunker = Chunker(shape, rate_hz)
    for block in blocks:
        yield from chunker.accept(block)
    yield from chunker.finish()
