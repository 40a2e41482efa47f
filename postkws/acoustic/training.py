"""Train the acoustic model from audio and transcripts alone."""

import importlib.util
import logging
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from postkws.acoustic import gmm, tdnn
from postkws.acoustic.augment import CHUNK_FRAMES
from postkws.acoustic.features import FEATURES
from postkws.acoustic.frames import Frames
from postkws.acoustic.hmm import UNKNOWN, Graph
from postkws.acoustic.model import NETWORK
from postkws.acoustic.transcripts import pronounce_transcripts
from postkws.corpus import DATA, load_utterances
from postkws.errors import InputError
from postkws.formats.text import write_lines
from postkws.jobs.launch import Runner
from postkws.jobs.worker import Job
from postkws.lexicon.lang import SILENCE, Lang
from postkws.store import Output

log = logging.getLogger(__name__)

# An hour of speech is enough for monophone GMMs; the rest is only aligned with them.
_FLAT_START_FRAMES = 360_000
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
) -> None:
    """Align with flat-start GMMs, then train the network, realigning with it once on the way."""
    lang, features = Lang(lang_dir), FEATURES.open(features_dir)
    output = Output(out_dir, NETWORK, asdict(options), [DATA.open(data_dir), lang.stored, features])
    if output.is_current():
        return
    if not all(map(importlib.util.find_spec, ("jax", "optax"))):
        raise InputError("training needs JAX and optax; run utils/install.sh train")
    with output.writing() as work_dir:
        directories = {"data_dir": data_dir, "lang_dir": lang_dir, "features_dir": features_dir}
        (job,) = replace(runner, num_jobs=1).run(
            _train, work_dir, "training", options=asdict(options), **directories
        )
        job.file("npz").replace(work_dir / "network.npz")
        skipped = job.file("skipped").replace(work_dir / "skipped.txt").read_bytes().splitlines()
        output.info.update(units=lang.units, rate_hz=features.info["rate_hz"])
    log.info("%s: trained for %d epochs", out_dir, options.epochs)
    if skipped:
        log.warning("%s: %d utterances not trained on", out_dir / "skipped.txt", len(skipped))


def _train(
    job: Job, data_dir: str, lang_dir: str, features_dir: str, options: dict[str, Any]
) -> None:
    from postkws.acoustic.optimize import BATCH_CHUNKS, Trainer

    settings = TrainingOptions(**options)
    lang, store = Lang(Path(lang_dir)), Frames(Path(features_dir), FEATURES)
    transcripts = pronounce_transcripts(load_utterances(Path(data_dir)), lang, lang.units)
    segments = [segment for segment in store.segments if segment.num_frames]
    features = np.concatenate([store.read(segment) for segment in store.segments])
    utterances = np.split(features, np.cumsum([segment.num_frames for segment in segments])[:-1])
    words = [transcripts[segment.name].units for segment in segments]
    silence = lang.units.index(SILENCE)
    graphs = [Graph(units, silence, gmm.STATES_PER_UNIT) for units in words]

    subset = slice(None, None, 1 + len(features) // (2 * _FLAT_START_FRAMES) * 2)
    gaussians = gmm.flat_start(
        [gmm.cepstra(utterance) for utterance in utterances[subset]],
        words[subset],
        len(lang.units),
        silence,
        lambda fraction: job.report(fraction * _FLAT_START_SHARE_OF_TIME),
    )
    found = [gaussians.align(gmm.cepstra(u), g) for u, g in zip(utterances, graphs, strict=True)]
    aligned = {s.name for s, states in zip(segments, found, strict=True) if states is not None}
    unaligned = [segment.name for segment in store.segments if segment.name not in aligned]
    if len(unaligned) > len(aligned):
        raise InputError(
            f"{data_dir}: {len(unaligned)} utterances, such as {unaligned[0]}, are too short for "
            "their transcripts or too long to align; check the text, or cut them with segments"
        )
    write_lines(job.file("skipped"), (f"{name}\ttranscript does not fit" for name in unaligned))
    labels = _joined(found, utterances)

    rng = np.random.default_rng(settings.seed)
    num_classes = len(lang.units) * gmm.STATES_PER_UNIT
    num_steps = max(2, settings.epochs * len(features) // (BATCH_CHUNKS * CHUNK_FRAMES))
    parameters = tdnn.initial_parameters(store.num_columns, settings.width, num_classes, rng)
    trainer = Trainer(parameters, num_steps, rng)
    for step in range(num_steps):
        if step == round(_REALIGN_AT * num_steps):
            labels = _realigned(trainer.parameters, utterances, graphs, labels, num_classes)
        loss = trainer.step(features, labels)
        job.report(_FLAT_START_SHARE_OF_TIME + (1 - _FLAT_START_SHARE_OF_TIME) * step / num_steps)
        if step % 100 == 0:
            log.info("step %d of %d: loss %.3f", step, num_steps, loss)
    np.savez(job.file("npz"), allow_pickle=False, **trainer.parameters)


def _realigned(
    parameters: tdnn.Parameters,
    utterances: list[np.ndarray],
    graphs: list[Graph],
    labels: np.ndarray,
    num_classes: int,
) -> np.ndarray:
    log_counts = np.log(np.bincount(labels[labels >= 0], minlength=num_classes) + 100)
    found = []
    for features, graph in zip(utterances, graphs, strict=True):
        scores = np.log(tdnn.predict(parameters, features).clip(min=1e-10)) - 0.5 * log_counts
        path = graph.align(scores, graph.classes(gmm.STATES_PER_UNIT))
        found.append(None if path is None else gmm.state_labels(path.unit, path.substate))
    return _joined(found, utterances)


def _joined(found: list[np.ndarray | None], utterances: list[np.ndarray]) -> np.ndarray:
    return np.concatenate(
        [
            np.full(len(features), UNKNOWN) if states is None else states
            for states, features in zip(found, utterances, strict=True)
        ]
    )
