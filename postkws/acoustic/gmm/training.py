"""Grow the aligner's GMMs into a front end of their own."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from postkws.acoustic import gaussians
from postkws.acoustic.align.first_labels import TrainingSpeech, TyingOptions, run_training
from postkws.acoustic.features import FEATURES
from postkws.acoustic.gmm.hlda import estimate_hlda
from postkws.acoustic.gmm.model import GENDERS, GMM
from postkws.corpus.sets import DATA, load_utterances
from postkws.errors import InputError, some
from postkws.formats.text import read_table
from postkws.jobs.launch import Runner
from postkws.jobs.worker import Job
from postkws.lexicon.lang import LANG
from postkws.store import Output

_ALIGNING_GAUSSIANS = 16
_VOICE_GAUSSIANS = 64
_VOICE_FRAMES = 400_000


@dataclass(frozen=True)
class GmmOptions:
    """A state has at most ``gaussians``. ``hlda_dimensions`` of 0 keeps all 39 features."""

    gaussians: int = 32
    hlda_dimensions: int = 26


def train_gmm(
    directories: tuple[Path, Path, Path],
    out_dir: Path,
    options: GmmOptions,
    contexts: TyingOptions,
    genders: dict[str, str],
    runner: Runner,
) -> None:
    """Store a model for all speakers, and one for each gender if ``genders`` are given.

    Args:
        directories: data, lang and features.
        genders: of each speaker, as from ``read_genders``.
    """
    if options.hlda_dimensions > gaussians.NUM_FEATURES:
        raise InputError(
            f"hlda_dimensions: there are only {gaussians.NUM_FEATURES} features; lower it"
        )
    inputs = [kind.open(one) for kind, one in zip((DATA, LANG, FEATURES), directories, strict=True)]
    settings: dict[str, Any] = {
        "options": asdict(options),
        "contexts": asdict(contexts),
        "genders": genders,
    }
    output = Output(out_dir, GMM, settings, inputs, is_trained=True)
    if not output.is_current():
        run_training(_train, directories, output, runner, **settings)


def read_genders(spk2gender: Path, data_dir: Path, encoding: str = "") -> dict[str, str]:
    """Return the gender of each speaker, from Kaldi's ``SPEAKER m`` and ``SPEAKER f`` lines."""
    table = read_table(spk2gender, encoding)
    for line in table.values():
        if line.text.strip().lower() not in GENDERS:
            raise InputError(f"{line.place}: '{line.text}' is no gender; write m or f")
    speakers = sorted({utterance.speaker for utterance in load_utterances(data_dir)})
    if missing := [speaker for speaker in speakers if speaker not in table]:
        raise InputError(f"{spk2gender}: lacks {some(missing)} of {data_dir}; add the speakers")
    genders = {speaker: table[speaker].text.strip().lower() for speaker in speakers}
    if len(set(genders.values())) < len(GENDERS):
        raise InputError(f"{spk2gender}: the training speakers are of one gender; unset spk2gender")
    return genders


def _train(
    job: Job,
    directories: tuple[str, str, str],
    options: dict[str, Any],
    contexts: dict[str, Any],
    genders: dict[str, str],
) -> None:
    settings = GmmOptions(**options)
    speech = TrainingSpeech(job, *directories, share_of_time=0.4)
    cepstra = speech.cepstra()
    size = min(settings.gaussians, _ALIGNING_GAUSSIANS)
    aligner = gaussians.grow(cepstra, speech.labels, speech.untied.num_untied, size)
    speech.relabel(map(aligner.align, speech.split(cepstra), speech.graphs))
    job.report(0.7)

    tying = speech.tie(job, TyingOptions(**contexts))
    labels, num_classes = tying.classes_of(speech.labels, speech.silence), len(tying.untied)
    projection = np.eye(gaussians.NUM_FEATURES, dtype=np.float32)
    if settings.hlda_dimensions:
        projection = estimate_hlda(cepstra, labels, settings.hlda_dimensions)
    frames = cepstra @ projection
    models = [gaussians.grow(frames, labels, num_classes, settings.gaussians)]
    arrays = {"projection": projection}
    if genders:
        job.report(0.85)
        speakers = {one.name: one.speaker for one in load_utterances(Path(directories[0]))}
        of_utterance = [GENDERS.index(genders[speakers[name]]) for name in speech.names]
        gender = np.repeat(of_utterance, [len(utterance) for utterance in speech.utterances])
        for own in (gender == number for number in range(len(GENDERS))):
            models.append(gaussians.grow(frames[own], labels[own], num_classes, settings.gaussians))
        sample = slice(None, None, 1 + len(frames) // _VOICE_FRAMES)
        voices = gaussians.grow(cepstra[sample], gender[sample], len(GENDERS), _VOICE_GAUSSIANS)
        arrays["voices"] = voices.weights
    counts = np.bincount(labels[labels >= 0], minlength=num_classes) + 1
    arrays |= {"weights": np.stack([one.weights for one in models]), "log_counts": np.log(counts)}
    np.savez(job.file("npz"), allow_pickle=False, **arrays)
