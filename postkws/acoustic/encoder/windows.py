"""Samples cut into overlapping windows, the same however they arrive."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

_FRAMES_PER_S = 100


class Cut(NamedTuple):
    """A window's own 10 ms frames, and those of context around them. Each is an even number."""

    before: int
    own: int
    after: int


OFF_LINE = Cut(100, 1000, 100)
# A frame waits at most ``own + after`` frames for its posteriors.
LIVE = Cut(300, 84, 66)


class Excerpt(NamedTuple):
    """A window's samples, and which of its frames it is to report."""

    samples: np.ndarray
    own: slice


class Cutter:
    """Holds no more than a window. It reports as many frames as the filterbank features have."""

    def __init__(self, cut: Cut, rate_hz: int) -> None:
        self._cut, self._frame_samples = cut, rate_hz // _FRAMES_PER_S
        self._samples, self._lead = np.empty(0, np.float32), 0

    def accept(self, samples: np.ndarray) -> Iterator[Excerpt]:
        """Take mono samples, and yield the windows that they complete."""
        self._samples = np.concatenate([self._samples, samples], dtype=np.float32)
        before, own, after = self._cut
        while len(self._samples) > (size := (self._lead + own + after) * self._frame_samples):
            stop = self._lead + own
            yield Excerpt(self._samples[:size], slice(self._lead, stop))
            self._lead = min(stop, before)
            self._samples = self._samples[(stop - self._lead) * self._frame_samples :]

    def finish(self) -> Iterator[Excerpt]:
        """Yield the last window, unless it has no frame."""
        stop = (len(self._samples) + self._frame_samples // 2) // self._frame_samples
        if stop > self._lead:
            yield Excerpt(self._samples, slice(self._lead, stop))


def excerpts(blocks: Iterable[np.ndarray], rate_hz: int) -> Iterator[Excerpt]:
    """Yield the off-line windows of an utterance, given as blocks of samples."""
    cutter = Cutter(OFF_LINE, rate_hz)
    for block in blocks:
        yield from cutter.accept(block)
    yield from cutter.finish()
