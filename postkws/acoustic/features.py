"""Log mel filterbank features, with the mean of a sliding window taken off."""

import logging
from collections.abc import Iterable
from pathlib import Path

import kaldi_native_fbank
import numpy as np

from postkws.acoustic.frames import join_parts, write_part
from postkws.corpus.sets import DATA, share_of_set
from postkws.formats.kaldi.objects import Matrix
from postkws.jobs.launch import Runner
from postkws.jobs.worker import Job
from postkws.store import Kind, Output

log = logging.getLogger(__name__)

FEATURES = Kind("features", version=1, stage="2")
FRAME_SHIFT_S = 0.01
NUM_BINS = 40
MEAN_FRAMES_BEFORE = 500
MEAN_FRAMES_AFTER = 100
# About the level of 16-bit rounding noise. It stands in for dither, which would not repeat.
_LOG_ENERGY_FLOOR = 2.0


class Filterbank:
    """Turns samples between -1 and 1 into log energies, as they arrive."""

    def __init__(self, rate_hz: int) -> None:
        options = kaldi_native_fbank.FbankOptions()
        options.frame_opts.samp_freq = rate_hz
        options.frame_opts.dither = 0.0
        options.frame_opts.snip_edges = False
        options.mel_opts.num_bins = NUM_BINS
        options.mel_opts.low_freq = 60
        options.mel_opts.high_freq = -0.025 * rate_hz
        self._rate_hz = rate_hz
        self._fbank = kaldi_native_fbank.OnlineFbank(options)
        self._num_taken = 0

    def accept(self, samples: np.ndarray) -> np.ndarray:
        """Take mono samples, and return the frames that they complete, as frames by bins."""
        self._fbank.accept_waveform(self._rate_hz, (samples * 32768).tolist())
        return self._take()

    def finish(self) -> np.ndarray:
        """End the stream, and return its last frames."""
        self._fbank.input_finished()
        return self._take()

    def _take(self) -> np.ndarray:
        ready = range(self._num_taken, self._fbank.num_frames_ready)
        frames = np.array([self._fbank.get_frame(index) for index in ready], np.float32)
        self._fbank.pop(len(ready))
        self._num_taken += len(ready)
        return frames.reshape(-1, NUM_BINS).clip(min=_LOG_ENERGY_FLOOR)


def compute_features(blocks: Iterable[np.ndarray], rate_hz: int) -> np.ndarray:
    """Return the features of one utterance, frames by bins."""
    return subtract_sliding_mean(log_energies(blocks, rate_hz))


def log_energies(blocks: Iterable[np.ndarray], rate_hz: int) -> np.ndarray:
    """Return natural-log mel energies of blocks of mono samples, as 10 ms frames by bins."""
    filterbank = Filterbank(rate_hz)
    return np.concatenate([*map(filterbank.accept, blocks), filterbank.finish()])


def subtract_sliding_mean(energies: np.ndarray) -> np.ndarray:
    """Return frames by bins, less the mean from 5 s before each frame to 1 s after it."""
    counts = window_sums(np.ones(len(energies)), MEAN_FRAMES_BEFORE, MEAN_FRAMES_AFTER)
    result = energies.copy()
    for column in result.T:  # a column at a time keeps an hour-long recording small
        column -= window_sums(column, MEAN_FRAMES_BEFORE, MEAN_FRAMES_AFTER) / counts
    return result


def window_sums(values: np.ndarray, before: int, after: int) -> np.ndarray:
    """Return the sum of each value with as many of those before and after it as there are."""
    sums = np.cumsum(values, dtype=np.float64)
    sums = np.concatenate([np.zeros(before + 1), sums, sums[-1:].repeat(after)])
    return sums[before + after + 1 :] - sums[: len(values)]


def make_features(data_dir: Path, out_dir: Path, rate_hz: int, runner: Runner) -> None:
    """Store the features of a set at ``rate_hz``; raise InputError for unreadable audio."""
    output = Output(out_dir, FEATURES, {"rate_hz": rate_hz}, [DATA.open(data_dir)])
    if output.is_current():
        return
    with output.writing() as work_dir:
        jobs = runner.run(_features, work_dir, "features", data_dir=data_dir, rate_hz=rate_hz)
        segments = join_parts(jobs, FEATURES, work_dir, out_dir)
        output.info.update(rate_hz=rate_hz, frame_shift_s=FRAME_SHIFT_S, num_columns=NUM_BINS)
    log.info("%s: %d utterances", out_dir, len(segments))


def _features(job: Job, data_dir: str, rate_hz: int) -> None:
    heard = share_of_set(job, Path(data_dir), rate_hz)
    write_part(job, ((one, Matrix.of(compute_features(blocks, rate_hz))) for one, blocks in heard))
