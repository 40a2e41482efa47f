"""Train the acoustic network from audio and transcripts alone."""

import importlib.util
import logging
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from postkws.acoustic import gaussians
from postkws.acoustic.align.first_labels import TrainingSpeech, TyingOptions, run_training
from postkws.acoustic.features import FEATURES, NUM_BINS
from postkws.acoustic.network import tdnn
from postkws.acoustic.network.augment import CHUNK_FRAMES
from postkws.acoustic.network.model import NETWORK
from postkws.acoustic.tying import Tying
from postkws.corpus.sets import DATA
from postkws.errors import InputError
from postkws.jobs.launch import Runner
from postkws.jobs.worker import Job
from postkws.lexicon.lang import LANG
from postkws.store import Output

log = logging.getLogger(__name__)

_FLAT_START_SHARE_OF_TIME = 0.1
_REALIGN_AT = 0.4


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
    output = Output(out_dir, NETWORK, stamp, inputs)
    if output.is_current():
        return
    if not all(map(importlib.util.find_spec, ("jax", "optax"))):
        raise InputError("training needs JAX and optax; run utils/install.sh train")
    settings = {"options": asdict(options), "contexts": asdict(contexts)}
    run_training(_train, (data_dir, lang_dir, features_dir), output, runner, **settings)


def _train(
    job: Job, directories: tuple[str, str, str], options: dict[str, Any], contexts: dict[str, Any]
) -> None:
    from postkws.acoustic.network.optimize import BATCH_CHUNKS, Trainer

    settings = TrainingOptions(**options)
    speech = TrainingSpeech(job, *directories, _FLAT_START_SHARE_OF_TIME)
    tying = speech.tie(job, TyingOptions(**contexts))
    labels = tying.classes_of(speech.labels, speech.silence)
    rng = np.random.default_rng(settings.seed)
    num_steps = max(2, settings.epochs * len(labels) // (BATCH_CHUNKS * CHUNK_FRAMES))
    parameters = tdnn.initial_parameters(NUM_BINS, settings.width, len(tying.untied), rng)
    trainer = Trainer(parameters, num_steps, rng)
    for step in range(num_steps):
        if step == round(_REALIGN_AT * num_steps):
            speech.relabel(_realigned(trainer.parameters, speech, tying))
            labels = tying.classes_of(speech.labels, speech.silence)
        loss = trainer.step(speech.features, labels)
        job.report(_FLAT_START_SHARE_OF_TIME + (1 - _FLAT_START_SHARE_OF_TIME) * step / num_steps)
        if step % 100 == 0:
            log.info("step %d of %d: loss %.3f", step, num_steps, loss)
    priors = {"log_counts": _log_counts(labels, len(tying.untied))} if tying.has_contexts else {}
    np.savez(job.file("npz"), allow_pickle=False, **trainer.parameters, **priors)


def _realigned(
    parameters: tdnn.Parameters, speech: TrainingSpeech, tying: Tying
) -> Iterator[np.ndarray | None]:
    log_counts = _log_counts(speech.labels, tying.num_untied)
    for features, graph in zip(speech.utterances, speech.graphs, strict=True):
        posteriors = tying.pool(tdnn.predict(parameters, features), np.add)
        scores = np.log(posteriors.clip(min=1e-10)) - 0.5 * log_counts
        path = graph.align(scores, graph.classes(gaussians.STATES_PER_UNIT))
        yield None if path is None else gaussians.state_labels(path.unit, path.substate)


def _log_counts(labels: np.ndarray, num_classes: int) -> np.ndarray:
    return np.log(np.bincount(labels[labels >= 0], minlength=num_classes) + 100)
