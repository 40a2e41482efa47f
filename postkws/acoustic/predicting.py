"""Run a trained front end over a set, and store its posteriors."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import cast

import numpy as np

from postkws.acoustic.features import FEATURES, FRAME_SHIFT_S
from postkws.acoustic.frames import Frames, Segment, join_parts, read_in_context, write_part
from postkws.acoustic.front_ends import load_model
from postkws.acoustic.interface import FilterbankModel, WaveformModel
from postkws.acoustic.posteriorgrams import POSTERIORS, describe_posteriors
from postkws.acoustic.recogniser.model import Recogniser
from postkws.acoustic.recogniser.posteriors import recognise_set
from postkws.corpus.sets import DATA, share_of_set
from postkws.errors import InputError
from postkws.formats.kaldi.objects import Matrix
from postkws.jobs.launch import Runner
from postkws.jobs.worker import Job
from postkws.store import Output

log = logging.getLogger(__name__)

# A whole number of the network's steps.
_BLOCK_FRAMES = 3000


def compute_posteriors(
    network_dir: Path, features_dir: Path, out_dir: Path, runner: Runner
) -> None:
    """Store the posteriors of any front end.

    Args:
        features_dir: the set's features, or for a ``WaveformModel``, its data directory.

    Raises:
        InputError: if that is of another kind or sample rate, or audio cannot be read.
    """
    model = load_model(network_dir)
    if isinstance(model, Recogniser):
        recognise_set(model, features_dir, out_dir, runner)
        return
    takes_audio = isinstance(model, WaveformModel)
    speech = (DATA if takes_audio else FEATURES).open(features_dir)
    if speech.info.get("rate_hz", model.rate_hz) != model.rate_hz:
        raise InputError(
            f"{features_dir}: is at {speech.info['rate_hz']} Hz but {network_dir} at "
            f"{model.rate_hz} Hz; make the features with that sample rate"
        )
    output = Output(out_dir, POSTERIORS, {}, [model.stored, speech])
    if output.is_current():
        return
    with output.writing() as work_dir:
        task = _hear if takes_audio else _predict
        jobs = runner.run(
            task, work_dir, "posteriors", model_dir=network_dir, speech_dir=features_dir
        )
        segments = join_parts(jobs, POSTERIORS, work_dir, out_dir)
        output.info.update(describe_posteriors(work_dir, model.units, FRAME_SHIFT_S))
    log.info("%s: %d utterances over %d units", out_dir, len(segments), len(model.units))


def _hear(job: Job, model_dir: str, speech_dir: str) -> None:
    model = load_model(Path(model_dir))
    heard = share_of_set(job, Path(speech_dir), model.rate_hz)
    width = len(model.units)
    write_part(job, ((one, Matrix(0, width, model.posteriors(blocks))) for one, blocks in heard))


def _predict(job: Job, model_dir: str, speech_dir: str) -> None:
    network = cast(FilterbankModel, load_model(Path(model_dir)))
    features = Frames(Path(speech_dir), FEATURES)

    def blocks(segment: Segment) -> Iterator[np.ndarray]:
        for start in range(0, segment.num_frames, _BLOCK_FRAMES):
            place = segment, start, start + _BLOCK_FRAMES
            yield network.predict(*read_in_context(features, *place, network.context_frames))

    share = job.share(features.segments, [segment.num_frames for segment in features.segments])
    width = len(network.units)
    write_part(job, ((s, Matrix(s.num_frames, width, blocks(s))) for s in job.track(share)))
