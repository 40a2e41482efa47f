"""Utterances cut into windows of bounded length, whatever the number of jobs."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from postkws.acoustic.frames import Frames, Segment

WINDOW_FRAMES = 30_000
# As long as the longest query, so that a hit across a seam lies whole in one window.
MARGIN_FRAMES = 1_500


class SearchWindow(NamedTuple):
    """Frames ``start`` to ``stop`` of a segment. It reports the hits that end in its own range."""

    segment: int
    start: int
    stop: int
    own_start: int
    own_stop: int

    @property
    def num_frames(self) -> int:
        """Its length, margins included."""
        return self.stop - self.start

    def read(self, frames: Frames) -> np.ndarray:
        """Return its frames by columns."""
        return frames.read(frames.segments[self.segment], self.start, self.stop)

    def owns(self, end_frames: np.ndarray) -> np.ndarray:
        """Tell which hits it reports, given their end frames in the segment."""
        return (self.own_start < end_frames) & (end_frames <= self.own_stop)


def cut_windows(
    segments: Sequence[Segment], own_frames: int = WINDOW_FRAMES, margin: int = MARGIN_FRAMES
) -> list[SearchWindow]:
    """Cover each segment with windows of ``own_frames``, plus ``margin`` frames on each side."""
    return [
        SearchWindow(
            index,
            max(0, start - margin),
            min(start + own_frames + margin, segment.num_frames),
            start,
            min(start + own_frames, segment.num_frames),
        )
        for index, segment in enumerate(segments)
        for start in range(0, segment.num_frames, own_frames)
    ]


def batches(
    windows: Sequence[SearchWindow], max_frames: int, overhead: int = 0
) -> Iterator[list[SearchWindow]]:
    """Group consecutive windows, counting ``overhead`` more frames for each."""
    batch: list[SearchWindow] = []
    total = 0
    for window in windows:
        if batch and total + window.num_frames + overhead > max_frames:
            yield batch
            batch, total = [], 0
        batch.append(window)
        total += window.num_frames + overhead
    if batch:
        yield batch
