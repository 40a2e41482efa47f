"""From one channel's samples, as they arrive, to the spotter's keyword-independent values."""

import numpy as np
import soxr

from postkws.acoustic import screen
from postkws.acoustic.features import (
    FRAME_SHIFT_S,
    MEAN_FRAMES_AFTER,
    MEAN_FRAMES_BEFORE,
    NUM_BINS,
    Filterbank,
    subtract_sliding_mean,
)
from postkws.acoustic.interface import AcousticModel, WaveformModel
from postkws.acoustic.network.tdnn import FRAMES_PER_NETWORK_STEP
from postkws.acoustic.states import States
from postkws.search.filler.loops import IMPOSSIBLE, FillerLoop, num_values

# Each block recomputes its context, so a smaller one would cost more and gain little latency.
_MIN_BLOCK_FRAMES = 4 * FRAMES_PER_NETWORK_STEP


class ValueStream:
    """The front end and the fillers, in constant memory. How samples are cut makes no difference.

    Args:
        rate_hz: of the samples, which are resampled for the model.
        is_screened: let no keyword pass through frames that ``screen`` rejects.

    Attributes:
        seconds: how long each of ``screen.REASONS`` has held.
    """

    def __init__(
        self, model: AcousticModel, states: States, rate_hz: int, is_screened: bool = True
    ) -> None:
        self._states, self._rate_hz, self._is_screened = states, rate_hz, is_screened
        self._context = states.model.context_frames if states.model else (0, 0)
        # Such a model makes its own posteriors, and the filterbank then serves only the screen.
        self._listener = model.listener() if isinstance(model, WaveformModel) else None
        self._posteriors = np.empty((0, len(model.units)), np.float32)
        self._resampler = soxr.ResampleStream(rate_hz, model.rate_hz, 1)
        self._filterbank = Filterbank(model.rate_hz)
        self._fillers = FillerLoop.of(states)
        # Energies, with the share of clipped samples last. The first rows are only context.
        self._frames, self._num_done = np.empty((0, NUM_BINS + 1), np.float32), 0
        self._clipped_frames = np.empty(0, np.int64)
        self._num_samples = self._num_frames = 0
        self.seconds = np.zeros(len(screen.REASONS))

    def accept(self, samples: np.ndarray) -> np.ndarray:
        """Take float32 samples from -1 to 1, and return the steps that they complete."""
        clipped = self._num_samples + np.flatnonzero(np.abs(samples) >= screen.CLIPPING_LEVEL)
        frames = clipped * round(1 / FRAME_SHIFT_S) // self._rate_hz
        self._clipped_frames = np.append(self._clipped_frames, frames)
        self._num_samples += len(samples)
        self._hear(self._resampler.resample_chunk(samples))
        ready = len(self._frames) - MEAN_FRAMES_AFTER - self._context[1] - self._num_done
        if self._listener:
            ready = min(len(self._posteriors), ready)
        return self._advance(
            ready - ready % FRAMES_PER_NETWORK_STEP if ready >= _MIN_BLOCK_FRAMES else 0
        )

    def finish(self) -> np.ndarray:
        """End the stream, and return its remaining steps by values."""
        self._hear(self._resampler.resample_chunk(np.empty(0, np.float32), last=True))
        self._add(self._filterbank.finish())
        if self._listener:
            self._posteriors = np.vstack([self._posteriors, self._listener.finish()])
        return self._advance(len(self._frames) - self._num_done)

    def _hear(self, samples: np.ndarray) -> None:
        self._add(self._filterbank.accept(samples))
        if self._listener:
            self._posteriors = np.vstack([self._posteriors, self._listener.accept(samples)])

    def _add(self, energies: np.ndarray) -> None:
        if not len(energies):
            return
        first, self._num_frames = self._num_frames, self._num_frames + len(energies)
        own, self._clipped_frames = np.split(
            self._clipped_frames, [np.searchsorted(self._clipped_frames, self._num_frames)]
        )
        counts = np.bincount((own - first).clip(min=0), minlength=len(energies))
        rows = np.column_stack([energies, counts / (FRAME_SHIFT_S * self._rate_hz)])
        self._frames = np.vstack([self._frames, rows], dtype=np.float32)

    def _advance(self, count: int) -> np.ndarray:
        if not count:
            return np.empty((0, num_values(self._states.tying)), np.float32)
        start, stop, (before, after) = self._num_done, self._num_done + count, self._context
        lead = min(start, before)
        if self._listener:
            heard, self._posteriors = np.split(self._posteriors, [count])
        else:
            heard = subtract_sliding_mean(self._frames[:, :-1])[start - lead : stop + after]
        values = self._fillers.advance(self._states.scores(heard, slice(lead, lead + count)))
        if self._is_screened:
            lead = min(start, screen.CONTEXT_FRAMES[0])
            frames = self._frames[start - lead :]
            reasons = screen.screen(frames[:, :-1], frames[:, -1])[lead : lead + count]
            self.seconds += FRAME_SHIFT_S * np.bincount(reasons, minlength=len(self.seconds))
            values[reasons[:: self._states.frames_per_step] > 0, :-1] = IMPOSSIBLE
        self._num_done = min(stop, MEAN_FRAMES_BEFORE + before)
        self._frames = self._frames[stop - self._num_done :]
        return values
