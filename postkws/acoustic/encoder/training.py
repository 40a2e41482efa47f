"""Train the head from audio and transcripts alone."""

import logging
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from postkws.acoustic.align.first_labels import TrainingSpeech, require_trainer, run_training
from postkws.acoustic.encoder import head
from postkws.acoustic.encoder.copies import MIN_UTTERANCE_S, Copier, Copy
from postkws.acoustic.encoder.graph import build_graph
from postkws.acoustic.encoder.model import ENCODER
from postkws.acoustic.encoder.runtime import FRAMES_PER_STEP, Encoder
from postkws.acoustic.encoder.weights import MODEL_FILE, find_weights, model_digest
from postkws.acoustic.features import FEATURES
from postkws.acoustic.network import tdnn
from postkws.corpus.sets import DATA, load_utterances
from postkws.errors import InputError
from postkws.jobs.launch import Runner
from postkws.jobs.worker import Job
from postkws.lexicon.lang import LANG
from postkws.store import Output

log = logging.getLogger(__name__)

# Altered copies are added up to this much speech, within the limits for each utterance.
_ALTERED_HOURS, _ALTERED_COPIES = 2.2, (0.3, 4.0)
_UTTERANCES_AT_ONCE, _MAX_THREADS = 40, 8
_STEPS_FOR_AN_HOUR = 950
_BATCH_CHUNKS, _CHUNK_STEPS = 48, 40
_INPUT_DROPOUT, _STEP_DROPOUT, _LAYER_DROPOUT = 0.3, 0.05, 0.1
_SMOOTHING = 0.02
_REALIGN_AT = 0.4
_ENCODING_SHARE_OF_TIME = 0.45


@dataclass(frozen=True)
class HeadOptions:
    """With ``steps`` of 0, they go by the square root of the hours of speech."""

    steps: int = 0
    seed: int = 0


def train_encoder(
    directories: tuple[Path, Path, Path],
    out_dir: Path,
    encoder: str,
    options: HeadOptions,
    runner: Runner,
) -> None:
    """Align with flat-start GMMs, then train the head, realigning with it once on the way.

    Args:
        directories: data, lang and features.
        encoder: ``whisper-base``, or the folder of a faster-whisper model.

    Raises:
        InputError: if the weights cannot be had, or most transcripts do not fit their audio.
    """
    inputs = [kind.open(one) for kind, one in zip((DATA, LANG, FEATURES), directories, strict=True)]
    output = Output(out_dir, ENCODER, asdict(options) | {"encoder": model_digest(encoder)}, inputs)
    if output.is_current():
        return
    require_trainer()
    weights = find_weights(encoder).absolute() / MODEL_FILE
    run_training(_train, directories, output, runner, weights=weights, options=asdict(options))


def _train(
    job: Job, directories: tuple[str, str, str], weights: str, options: dict[str, Any]
) -> None:
    settings, whole_set = HeadOptions(**options), load_utterances(Path(directories[0]))
    rate_hz = FEATURES.open(Path(directories[2])).info["rate_hz"]
    hours = sum(utterance.duration_s for utterance in whole_set) / 3600
    if max(utterance.duration_s for utterance in whole_set) < MIN_UTTERANCE_S:
        raise InputError(
            f"{directories[0]}: has no utterance of {MIN_UTTERANCE_S} s or more; add some speech"
        )
    job.file("onnx").write_bytes(graph := build_graph(Path(weights)))
    copier = Copier(Encoder(graph, rate_hz), whole_set, rate_hz, settings.seed)
    speech, copies = _align_and_encode(job, directories, copier, hours)
    num_steps = settings.steps or max(50, round(_STEPS_FOR_AN_HOUR * hours**0.5))
    trained = _fit(job, speech, copies, num_steps, np.random.default_rng(settings.seed))
    np.savez(job.file("npz"), allow_pickle=False, **copier.head.parameters, **trained)


def _align_and_encode(
    job: Job, directories: tuple[str, str, str], copier: Copier, hours: float
) -> tuple[TrainingSpeech, list[Copy]]:
    """Do both at once. The result does not depend on the number of threads."""
    num_altered = float(np.clip(_ALTERED_HOURS / hours, *_ALTERED_COPIES))
    numbers, copies = range(len(copier.utterances)), []
    pool = ThreadPoolExecutor(min(_MAX_THREADS, len(os.sched_getaffinity(0))))
    try:
        aligning = pool.submit(TrainingSpeech, job, *directories, share_of_time=0.05)
        parts = [
            pool.submit(copier.copies, numbers[first : first + _UTTERANCES_AT_ONCE], num_altered)
            for first in numbers[::_UTTERANCES_AT_ONCE]
        ]
        speech = aligning.result()
        for done, part in enumerate(parts):
            copies += part.result()
            job.report(_ENCODING_SHARE_OF_TIME * done / len(parts))
    finally:
        pool.shutdown(cancel_futures=True)
    return speech, copies


def _fit(
    job: Job, speech: TrainingSpeech, copies: list[Copy], num_steps: int, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    from postkws.acoustic.network.optimize import Trainer

    inputs = _joined_in_place(copies)
    num_outputs = FRAMES_PER_STEP * speech.untied.num_untied
    depth, width = len(head.DILATIONS), inputs.shape[1]
    parameters = tdnn.random_layers(width, head.WIDTH, depth, num_outputs, rng)
    trainer = Trainer(head.logits, parameters, num_steps, _SMOOTHING)
    labels = _labels(speech, copies)
    for step in range(num_steps):
        if step == round(_REALIGN_AT * num_steps):
            _realign(speech, copies, head.Head(trainer.parameters))
            labels = _labels(speech, copies)
        firsts = rng.integers(0, len(inputs), (_BATCH_CHUNKS, 1))
        rows = (firsts + np.arange(_CHUNK_STEPS)) % len(inputs)
        input_masks = (
            tdnn.dropout_mask((_BATCH_CHUNKS, 1, width), _INPUT_DROPOUT, rng),
            tdnn.dropout_mask((_BATCH_CHUNKS, _CHUNK_STEPS, 1), _STEP_DROPOUT, rng),
        )
        masks = tdnn.dropout_mask((depth, _BATCH_CHUNKS, 1, head.WIDTH), _LAYER_DROPOUT, rng)
        loss = trainer.step(
            labels[rows].reshape(_BATCH_CHUNKS, -1), inputs[rows], input_masks, masks
        )
        job.report(_ENCODING_SHARE_OF_TIME + (1 - _ENCODING_SHARE_OF_TIME) * step / num_steps)
        if step % 100 == 0:
            log.info("step %d of %d: loss %.3f", step, num_steps, loss)
    return trainer.parameters


def _joined_in_place(copies: list[Copy]) -> np.ndarray:
    """Return all inputs end to end, and make each copy's a view of that."""
    joined = np.empty((sum(len(one.inputs) for one in copies), copies[0].inputs.shape[1]), np.int8)
    first = 0
    for number, copy in enumerate(copies):
        own = joined[first : (first := first + len(copy.inputs))]
        own[:] = copy.inputs
        copies[number] = copy._replace(inputs=own)
    return joined


def _labels(speech: TrainingSpeech, copies: Sequence[Copy]) -> np.ndarray:
    original = dict(zip(speech.names, speech.split(speech.labels), strict=True))
    return np.concatenate([copy.labels(original[copy.name]) for copy in copies])


def _realign(speech: TrainingSpeech, copies: Sequence[Copy], trained: head.Head) -> None:
    clean = {copy.name: copy.inputs for copy in copies if not copy.is_altered}
    nothing = np.empty((0, speech.untied.num_untied))
    speech.realign(
        trained.predict(clean[name])[: len(features)] if name in clean else nothing
        for name, features in zip(speech.names, speech.utterances, strict=True)
    )
