"""Training speech with its first frame labels, from a flat start."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from postkws.acoustic import gaussians
from postkws.acoustic.align.labelled import LabelledSpeech, words_of_set
from postkws.acoustic.align.pieces import LONG_S
from postkws.acoustic.features import FEATURES, FRAME_SHIFT_S
from postkws.acoustic.frames import Frames
from postkws.acoustic.tying import Tying, tie_states
from postkws.errors import InputError
from postkws.jobs.launch import Runner
from postkws.jobs.worker import Job
from postkws.lexicon.lang import LangDirectory
from postkws.store import Output

log = logging.getLogger(__name__)

# An hour of speech is enough for monophone GMMs; the rest is only aligned with them.
_FLAT_START_FRAMES = 360_000
_ENOUGH_SHORT_S = 120
_LONGEST_FLAT_START_S = 300


@dataclass(frozen=True)
class TyingOptions:
    """``tied_states`` is how many context-dependent classes to make; 0 leaves contexts out."""

    tied_states: int = 0
    singleton_questions: bool = False


class TrainingSpeech(LabelledSpeech):
    """Features, aligned with flat-start GMMs. The job's ``skipped`` file lists what did not fit.

    Attributes:
        features: of all utterances, end to end; ``utterances`` are views of it.
        graphs: the HMM of each.
    """

    def __init__(
        self, job: Job, data_dir: str, lang_dir: str, features_dir: str, share_of_time: float
    ) -> None:
        lang, store = LangDirectory(Path(lang_dir)), Frames(Path(features_dir), FEATURES)
        lengths = {segment.name: segment.num_frames for segment in store.segments}
        super().__init__(words_of_set(Path(data_dir), lang), lang.units, lengths)
        self.features = np.concatenate([store.read(segment) for segment in store.segments])
        self.utterances = self.split(self.features)
        taught = self._short_enough(data_dir)
        aligner = gaussians.flat_start(
            [gaussians.cepstra(self.utterances[at]) for at in taught],
            [self.words[at] for at in taught],
            len(lang.units),
            self.silence,
            lambda fraction: job.report(fraction * share_of_time),
        )

        def read(at: int, start: int, stop: int) -> np.ndarray:
            return aligner.unit_scores(gaussians.cepstra(self.utterances[at][start:stop]))

        self.graphs = [self.graph(at, partial(read, at)) for at in range(len(self.names))]
        self.relabel(map(aligner.align, map(gaussians.cepstra, self.utterances), self.graphs))
        self.list_unaligned(Path(data_dir), job.file("skipped"))

    def _short_enough(self, data_dir: str) -> list[int]:
        """Choose the utterances of the flat start, which cannot cope with a loose transcript."""
        lengths = self.lengths
        is_short = lengths * FRAME_SHIFT_S <= LONG_S
        if lengths[is_short].sum() * FRAME_SHIFT_S < _ENOUGH_SHORT_S:
            is_short = lengths * FRAME_SHIFT_S <= _LONGEST_FLAT_START_S
        if not is_short.any():
            raise InputError(
                f"{data_dir}: every utterance is over {_LONGEST_FLAT_START_S} s; give the times "
                "of some minutes of short ones, from which the others can be aligned"
            )
        stride = 1 + lengths[is_short].sum() // (2 * _FLAT_START_FRAMES) * 2
        return np.flatnonzero(is_short)[::stride].tolist()

    def cepstra(self) -> np.ndarray:
        """Return the cepstra of all utterances end to end, frames by 39."""
        return np.concatenate([gaussians.cepstra(utterance) for utterance in self.utterances])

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


def run_training(
    train: Callable[..., None],
    directories: tuple[Path, Path, Path],
    output: Output,
    runner: Runner,
    rate_hz: int = 0,
    **arguments: Any,
) -> None:
    """Run one training job on the data, lang and features directories, and store its model.

    Args:
        rate_hz: that the model hears, if it is not that of the features.
    """
    with output.writing() as work_dir:
        (job,) = replace(runner, num_jobs=1).run(
            train, work_dir, "training", directories=directories, **arguments
        )
        job.file("npz").replace(work_dir / f"{output.kind.name}.npz")
        for suffix, name in (("tying", "tying.npy"), ("onnx", f"{output.kind.name}.onnx")):
            if job.file(suffix).exists():
                job.file(suffix).replace(work_dir / name)
        skipped = job.file("skipped").replace(work_dir / "skipped.txt").read_bytes().splitlines()
        rate_hz = rate_hz or FEATURES.open(directories[2]).info["rate_hz"]
        output.info.update(units=LangDirectory(directories[1]).units, rate_hz=rate_hz)
    log.info("%s: trained", output.directory)
    if skipped:
        place = output.directory / "skipped.txt"
        log.warning("%s: %d utterances not trained on", place, len(skipped))
