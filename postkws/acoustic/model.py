"""A trained acoustic model, and the posteriors that it gives."""

import logging
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from postkws.acoustic import gmm, tdnn
from postkws.acoustic.features import FEATURES
from postkws.acoustic.frames import Frames, Segment, join_parts, write_part
from postkws.acoustic.gmm_model import GMM, GmmModel
from postkws.acoustic.posteriorgrams import POSTERIORS, describe_posteriors
from postkws.acoustic.tying import Tying
from postkws.errors import InputError
from postkws.formats.kaldi_objects import Matrix
from postkws.jobs.launch import Runner
from postkws.jobs.worker import Job
from postkws.store import Kind, Output, read_arrays

log = logging.getLogger(__name__)

# Version 2 may have tied states.
NETWORK = Kind("network", version=2, stage="2")
_BLOCK_FRAMES = 1000 * tdnn.FRAMES_PER_STEP
# How far the prior of a tied state is divided out of its posterior.
_PRIOR_SCALE = 0.6


class Network:
    context_frames = tdnn.CONTEXT_FRAMES, tdnn.CONTEXT_FRAMES
    likelihood_scale = 0.5

    def __init__(self, directory: Path) -> None:
        self.stored = NETWORK.open(directory)
        self.units: list[str] = self.stored.info["units"]
        self.rate_hz: int = self.stored.info["rate_hz"]
        self.tying = Tying.load(directory, len(self.units), gmm.STATES_PER_UNIT)
        self._parameters = read_arrays(directory / "network.npz")

    def predict(self, features: np.ndarray, own: slice = slice(None)) -> np.ndarray:
        """Return the unit posteriors of the frames ``own``: the sum over each unit's states."""
        states = self.tying.pool(tdnn.predict(self._parameters, features)[own], np.add)
        return states.reshape(len(states), len(self.units), -1).sum(axis=2)

    def state_scores(self, features: np.ndarray, own: slice = slice(None)) -> np.ndarray:
        """Return log scores of the frames ``own``, frames by tied states, weighted for decoding."""
        scores = np.log(tdnn.predict(self._parameters, features)[own].clip(min=1e-10))
        return self.likelihood_scale * (scores - _PRIOR_SCALE * self._parameters["log_counts"])


AcousticModel = Network | GmmModel


def has_model(directory: Path) -> bool:
    return NETWORK.is_finished(directory) or GMM.is_finished(directory)


def load_model(directory: Path) -> AcousticModel:
    return GmmModel(directory) if GMM.marker(directory).exists() else Network(directory)


def read_in_context(
    frames: Frames, segment: Segment, start: int, stop: int, context_frames: tuple[int, int]
) -> tuple[np.ndarray, slice]:
    """Return frames ``start`` to ``stop`` with their context, and where they lie within it."""
    lead = min(start, context_frames[0])
    block = frames.read(segment, start - lead, stop + context_frames[1])
    return block, slice(lead, lead + stop - start)


def compute_posteriors(
    network_dir: Path, features_dir: Path, out_dir: Path, runner: Runner
) -> None:
    network, features = load_model(network_dir), FEATURES.open(features_dir)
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
    network, features = load_model(Path(network_dir)), Frames(Path(features_dir), FEATURES)

    def blocks(segment: Segment) -> Iterator[np.ndarray]:
        for start in range(0, segment.num_frames, _BLOCK_FRAMES):
            place = segment, start, start + _BLOCK_FRAMES
            yield network.predict(*read_in_context(features, *place, network.context_frames))

    share = job.share(features.segments, [segment.num_frames for segment in features.segments])
    width = len(network.units)
    write_part(job, ((s, Matrix(s.num_frames, width, blocks(s))) for s in job.track(share)))
