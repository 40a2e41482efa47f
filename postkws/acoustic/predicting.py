"""Run a trained front end over a set, and store its posteriors."""

import logging
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from postkws.acoustic.features import FEATURES
from postkws.acoustic.frames import Frames, Segment, join_parts, read_in_context, write_part
from postkws.acoustic.front_ends import load_model
from postkws.acoustic.posteriorgrams import POSTERIORS, describe_posteriors
from postkws.errors import InputError
from postkws.formats.kaldi_objects import Matrix
from postkws.jobs.launch import Runner
from postkws.jobs.worker import Job
from postkws.store import Output

log = logging.getLogger(__name__)

# A whole number of the network's steps.
_BLOCK_FRAMES = 3000


def compute_posteriors(
    network_dir: Path, features_dir: Path, out_dir: Path, runner: Runner
) -> None:
    """Store any front end's posteriors; raise InputError if the sample rates differ."""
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
