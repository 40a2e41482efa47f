"""A trained acoustic model, and the posteriors that it gives."""

import logging
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from postkws.acoustic import tdnn
from postkws.acoustic.features import FEATURES
from postkws.acoustic.frames import Frames, Segment, join_parts, write_part
from postkws.acoustic.posteriorgrams import POSTERIORS, describe_posteriors
from postkws.errors import InputError
from postkws.formats.kaldi_objects import Matrix
from postkws.jobs.launch import Runner
from postkws.jobs.worker import Job
from postkws.store import Kind, Output

log = logging.getLogger(__name__)

NETWORK = Kind("network", version=1, stage="2")
_BLOCK_FRAMES = 1000 * tdnn.FRAMES_PER_STEP


class Network:
    def __init__(self, directory: Path) -> None:
        self.stored = NETWORK.open(directory)
        self.units: list[str] = self.stored.info["units"]
        self.rate_hz: int = self.stored.info["rate_hz"]
        with np.load(directory / "network.npz", allow_pickle=False) as arrays:
            self._parameters = dict(arrays)

    def predict(self, features: np.ndarray) -> np.ndarray:
        """Return unit posteriors, frames by units: the sum over each unit's states."""
        states = tdnn.predict(self._parameters, features)
        return states.reshape(len(features), len(self.units), -1).sum(axis=2)


def compute_posteriors(
    network_dir: Path, features_dir: Path, out_dir: Path, runner: Runner
) -> None:
    network, features = Network(network_dir), FEATURES.open(features_dir)
    if features.info["rate_hz"] != network.rate_hz:
        raise InputError(
            f"{features_dir}: is at {features.info['rate_hz']} Hz but {network_dir} at "
            f"{network.rate_hz} Hz; make the features with that sample rate"
        )
    output = Output(out_dir, POSTERIORS, {}, [network.stored, features])
    if output.is_current():
        return
    with output.writing() as work_dir:
        jobs = runner.run(
            _predict, work_dir, "posteriors", network_dir=network_dir, features_dir=features_dir
        )
        segments = join_parts(jobs, POSTERIORS, work_dir, out_dir)
        frame_shift_s = features.info["frame_shift_s"]
        output.info.update(describe_posteriors(work_dir, network.units, frame_shift_s))
    log.info("%s: %d utterances over %d units", out_dir, len(segments), len(network.units))


def _predict(job: Job, network_dir: str, features_dir: str) -> None:
    network, features = Network(Path(network_dir)), Frames(Path(features_dir), FEATURES)

    def blocks(segment: Segment) -> Iterator[np.ndarray]:
        for start in range(0, segment.num_frames, _BLOCK_FRAMES):
            lead = min(start, tdnn.CONTEXT_FRAMES)
            block = features.read(
                segment, start - lead, start + _BLOCK_FRAMES + tdnn.CONTEXT_FRAMES
            )
            yield network.predict(block)[lead : lead + _BLOCK_FRAMES]

    share = job.share(features.segments, [segment.num_frames for segment in features.segments])
    width = len(network.units)
    write_part(job, ((s, Matrix(s.num_frames, width, blocks(s))) for s in job.track(share)))
