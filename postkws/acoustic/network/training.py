"""Train the acoustic network from audio and transcripts alone."""

import logging
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from postkws.acoustic.align.first_labels import (
    TrainingSpeech,
    TyingOptions,
    run_training,
)
from postkws.acoustic.align.labelled import log_counts
from postkws.acoustic.features import FEATURES, NUM_BINS
from postkws.acoustic.network import tdnn
from postkws.acoustic.network.augment import CHUNK_FRAMES, augmented_batch
from postkws.acoustic.network.model import NETWORK
from postkws.acoustic.network.optimize import Trainer, keep_freed_memory
from postkws.corpus.sets import DATA
from postkws.jobs.launch import Runner
from postkws.jobs.worker import Job
from postkws.lexicon.lang import LANG
from postkws.store import Output

log = logging.getLogger(__name__)

_FLAT_START_SHARE_OF_TIME = 0.1
_REALIGN_AT = 0.4
_BATCH_CHUNKS = 32
_DROPOUT = 0.1


@dataclass(frozen=True)
class TrainingOptions:
    epochs: int = 14
    width: int = 256
    seed: int = 0


def train_network(
    data_dir: Path,
    lang_dir: Path,
    features_dir: Path,
    out_dir: Path,
    options: TrainingOptions,
    runner: Runner,
    contexts: TyingOptions | None = None,
) -> None:
    """Align with flat-start GMMs, then train the network, realigning with it once on the way."""
    contexts = contexts or TyingOptions()
    inputs = [DATA.open(data_dir), LANG.open(lang_dir), FEATURES.open(features_dir)]
    # Options that have no effect stay out of the fingerprint, as retraining is costly.
    stamp = asdict(options) | (asdict(contexts) if contexts.tied_states else {})
    output = Output(out_dir, NETWORK, stamp, inputs, is_trained=True)
    if output.is_current():
        return
    settings: dict[str, Any] = {"options": asdict(options), "contexts": asdict(contexts)}
    run_training(_train, (data_dir, lang_dir, features_dir), output, runner, **settings)


def _train(
    job: Job, directories: tuple[str, str, str], options: dict[str, Any], contexts: dict[str, Any]
) -> None:
    keep_freed_memory()
    settings = TrainingOptions(**options)
    speech = TrainingSpeech(job, *directories, _FLAT_START_SHARE_OF_TIME)
    tying = speech.tie(job, TyingOptions(**contexts))
    labels = tying.classes_of(speech.labels, speech.silence)
    rng = np.random.default_rng(settings.seed)
    num_steps = max(2, settings.epochs * len(labels) // (_BATCH_CHUNKS * CHUNK_FRAMES))
    parameters = tdnn.initial_parameters(NUM_BINS, settings.width, len(tying.untied), rng)
    trainer = Trainer(parameters, tdnn.DILATIONS, num_steps)
    for step in range(num_steps):
        if step == round(_REALIGN_AT * num_steps):
            predict = partial(tdnn.predict, trainer.parameters)
            speech.realign(tying.pool(predict(one), np.add) for one in speech.utterances)
            labels = tying.classes_of(speech.labels, speech.silence)
        features, targets = augmented_batch(speech.features, labels, _BATCH_CHUNKS, rng)
        # One mask for a whole chunk is cheaper than one a frame, and harder to see through.
        shape = len(tdnn.DILATIONS), _BATCH_CHUNKS, 1, settings.width
        inputs = tdnn.input_steps(features).__getitem__
        loss = trainer.step(targets, inputs, tdnn.dropout_mask(shape, _DROPOUT, rng))
        job.report(_FLAT_START_SHARE_OF_TIME + (1 - _FLAT_START_SHARE_OF_TIME) * step / num_steps)
        if step % 100 == 0:
            log.info("step %d of %d: loss %.3f", step, num_steps, loss)
    priors = {"log_counts": log_counts(labels, len(tying.untied))} if tying.has_contexts else {}
    np.savez(job.file("npz"), allow_pickle=False, **trainer.parameters, **priors)
