"""Training speech with its first frame labels, from which every front end starts."""

import importlib.util
import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from postkws.acoustic import gaussians
from postkws.acoustic.align.hmm import UNKNOWN, Graph
from postkws.acoustic.align.transcripts import pronounce_transcripts
from postkws.acoustic.features import FEATURES
from postkws.acoustic.frames import Frames
from postkws.acoustic.tying import Tying, tie_states
from postkws.corpus.sets import load_utterances
from postkws.errors import InputError
from postkws.formats.text import write_lines
from postkws.jobs.launch import Runner
from postkws.jobs.worker import Job
from postkws.lexicon.lang import SILENCE, Lang
from postkws.store import Output

log = logging.getLogger(__name__)

# An hour of speech is enough for monophone GMMs; the rest is only aligned with them.
_FLAT_START_FRAMES = 360_000


@dataclass(frozen=True)
class TyingOptions:
    """``tied_states`` is how many context-dependent classes to make; 0 leaves contexts out."""

    tied_states: int = 0
    singleton_questions: bool = False


class TrainingSpeech:
    """Features, aligned with flat-start GMMs. The job's ``skipped`` file lists what did not fit.

    Attributes:
        features: of all utterances, end to end; ``utterances`` are views of it.
        labels: the untied state of each frame, or UNKNOWN.
    """

    def __init__(
        self, job: Job, data_dir: str, lang_dir: str, features_dir: str, share_of_time: float
    ) -> None:
        lang, store = Lang(Path(lang_dir)), Frames(Path(features_dir), FEATURES)
        transcripts = pronounce_transcripts(load_utterances(Path(data_dir)), lang, lang.units)
        segments = [segment for segment in store.segments if segment.num_frames]
        self.names = [segment.name for segment in segments]
        self.features = np.concatenate([store.read(segment) for segment in store.segments])
        self._ends = np.cumsum([segment.num_frames for segment in segments])
        self.utterances = self.split(self.features)
        self.silence = lang.units.index(SILENCE)
        self.untied = Tying.independent(len(lang.units), gaussians.STATES_PER_UNIT)
        words = [transcripts[name].units for name in self.names]
        self.graphs = [Graph(units, self.silence, gaussians.STATES_PER_UNIT) for units in words]

        subset = slice(None, None, 1 + len(self.features) // (2 * _FLAT_START_FRAMES) * 2)
        aligner = gaussians.flat_start(
            [gaussians.cepstra(utterance) for utterance in self.utterances[subset]],
            words[subset],
            len(lang.units),
            self.silence,
            lambda fraction: job.report(fraction * share_of_time),
        )
        found = list(map(aligner.align, map(gaussians.cepstra, self.utterances), self.graphs))
        aligned = {name for name, one in zip(self.names, found, strict=True) if one is not None}
        unaligned = [segment.name for segment in store.segments if segment.name not in aligned]
        if len(unaligned) > len(aligned):
            raise InputError(
                f"{data_dir}: {len(unaligned)} utterances, such as {unaligned[0]}, are too short "
                "for their transcripts or too long to align; check the text, or cut them with "
                "segments"
            )
        write_lines(job.file("skipped"), (f"{name}\ttranscript does not fit" for name in unaligned))
        self.relabel(found)

    def split(self, frames: np.ndarray) -> list[np.ndarray]:
        """Cut an array with a row for every frame of the set into a view for each utterance."""
        return np.split(frames, self._ends[:-1])

    def cepstra(self) -> np.ndarray:
        """Return the cepstra of all utterances end to end, frames by 39."""
        return np.concatenate([gaussians.cepstra(utterance) for utterance in self.utterances])

    def relabel(self, found: Iterable[np.ndarray | None]) -> None:
        """Take the states of each utterance, or None where it could not be aligned."""
        self.labels = np.concatenate(
            [
                np.full(len(features), UNKNOWN) if states is None else states
                for states, features in zip(found, self.utterances, strict=True)
            ]
        )

    def realign(self, posteriors: Iterable[np.ndarray]) -> None:
        """Align again, given a model's posteriors of each utterance, frames by untied states."""
        priors = 0.5 * log_counts(self.labels, self.untied.num_untied)
        paths = (
            graph.align(
                np.log(own.clip(min=1e-10)) - priors, graph.classes(gaussians.STATES_PER_UNIT)
            )
            for own, graph in zip(posteriors, self.graphs, strict=True)
        )
        self.relabel(
            gaussians.state_labels(path.unit, path.substate) if path else None for path in paths
        )

    def tie(self, job: Job, options: TyingOptions) -> Tying:
        """Return the classes to train, and leave any contexts in the job's ``tying`` file."""
        if not options.tied_states:
            return self.untied
        size, are_singletons = options.tied_states, options.singleton_questions
        tying = tie_states(
            self.cepstra(), self.labels, self.untied, self.silence, size, are_singletons
        )
        tying.save(job.file("tying"))
        log.info("%d tied states", len(tying.untied))
        return tying


def log_counts(labels: np.ndarray, num_classes: int) -> np.ndarray:
    """Return the log of the smoothed number of frames in each class."""
    return np.log(np.bincount(labels[labels >= 0], minlength=num_classes) + 100)


def require_trainer() -> None:
    """Raise InputError unless the ``train`` extra is installed."""
    if not all(map(importlib.util.find_spec, ("jax", "optax"))):
        raise InputError("training needs JAX and optax; run utils/install.sh train")


def run_training(
    train: Callable[..., None],
    directories: tuple[Path, Path, Path],
    output: Output,
    runner: Runner,
    **arguments: Any,
) -> None:
    """Run one training job on the data, lang and features directories, and store its model."""
    _, lang_dir, features_dir = directories
    with output.writing() as work_dir:
        (job,) = replace(runner, num_jobs=1).run(
            train, work_dir, "training", directories=directories, **arguments
        )
        job.file("npz").replace(work_dir / f"{output.kind.name}.npz")
        for suffix, name in (("tying", "tying.npy"), ("onnx", f"{output.kind.name}.onnx")):
            if job.file(suffix).exists():
                job.file(suffix).replace(work_dir / name)
        skipped = job.file("skipped").replace(work_dir / "skipped.txt").read_bytes().splitlines()
        rate_hz = FEATURES.open(features_dir).info["rate_hz"]
        output.info.update(units=Lang(lang_dir).units, rate_hz=rate_hz)
    log.info("%s: trained", output.directory)
    if skipped:
        place = output.directory / "skipped.txt"
        log.warning("%s: %d utterances not trained on", place, len(skipped))
