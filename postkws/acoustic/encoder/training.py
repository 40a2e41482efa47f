"""Train the head from audio and transcripts alone."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from postkws.acoustic.align.first_labels import TrainingSpeech, run_training
from postkws.acoustic.align.labelled import LabelledSpeech
from postkws.acoustic.encoder.copies import MIN_UTTERANCE_S, Copier
from postkws.acoustic.encoder.fitting import EncodedSpeech, start_from
from postkws.acoustic.encoder.graph import build_graph
from postkws.acoustic.encoder.model import ENCODER
from postkws.acoustic.encoder.runtime import Encoder
from postkws.acoustic.encoder.universal import Universal
from postkws.acoustic.encoder.weights import DEFAULT_ENCODER, MODEL_FILE, find_weights, model_digest
from postkws.acoustic.features import FEATURES
from postkws.acoustic.network.optimize import PEAK_LEARNING_RATE
from postkws.corpus.sets import DATA, load_utterances
from postkws.errors import InputError
from postkws.jobs.launch import Runner
from postkws.jobs.worker import Job
from postkws.lexicon.lang import LANG, Lang
from postkws.store import Output

# Altered copies are added up to this much speech, within the limits for each utterance.
_ALTERED_HOURS, _ALTERED_COPIES = 2.2, (0.3, 4.0)
_STEPS_FOR_AN_HOUR = 950
# A head that starts from the universal one moves more slowly, and so forgets less.
_TUNING_RATE = 2e-3
_ENCODING_SHARE_OF_TIME = 0.5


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
    rate_hz: int = 0,
) -> None:
    """Train the head, realigning with it once on the way.

    On Whisper ``base`` it starts from the universal head, which also aligns the speech first. On
    any other encoder it starts from nothing, and flat-start GMMs align.

    Args:
        directories: data, lang and features.
        encoder: ``whisper-base``, or the folder of a faster-whisper model.
        rate_hz: if given, it replaces that of the features, which ``base`` then does without.

    Raises:
        InputError: if the weights cannot be had, or most transcripts do not fit their audio.
    """
    inputs = [DATA.open(directories[0]), LANG.open(directories[1])]
    inputs += [] if rate_hz else [FEATURES.open(directories[2])]
    stamp = asdict(options) | {"encoder": model_digest(encoder)}
    output = Output(out_dir, ENCODER, stamp, inputs)
    if output.is_current():
        return
    rate_hz = rate_hz or inputs[2].info["rate_hz"]
    settings = {
        "weights": find_weights(encoder).absolute() / MODEL_FILE,
        "is_base": stamp["encoder"] == model_digest(DEFAULT_ENCODER),
        "heard_hz": rate_hz,
        "options": asdict(options),
    }
    run_training(_train, directories, output, runner, rate_hz, **settings)


def _train(
    job: Job,
    directories: tuple[str, str, str],
    weights: str,
    is_base: bool,
    heard_hz: int,
    options: dict[str, Any],
) -> None:
    data_dir, lang = Path(directories[0]), Lang(Path(directories[1]))
    settings, whole_set = HeadOptions(**options), load_utterances(data_dir)
    hours = sum(utterance.duration_s for utterance in whole_set) / 3600
    if max(utterance.duration_s for utterance in whole_set) < MIN_UTTERANCE_S:
        raise InputError(
            f"{data_dir}: has no utterance of {MIN_UTTERANCE_S} s or more; add some speech"
        )
    job.file("onnx").write_bytes(graph := build_graph(Path(weights)))
    universal = Universal.load() if is_base else None
    speech: LabelledSpeech | None = None if universal else TrainingSpeech(job, *directories, 0.0)
    scaling = universal.head if universal else None
    copier = Copier(Encoder(graph, heard_hz), whole_set, heard_hz, settings.seed, scaling)
    num_altered = float(np.clip(_ALTERED_HOURS / hours, *_ALTERED_COPIES))
    share = _ENCODING_SHARE_OF_TIME
    encoded = EncodedSpeech(copier.encode(num_altered, lambda done: job.report(share * done)))
    speech = speech or LabelledSpeech(data_dir, lang, encoded.num_frames)
    start = start_from(universal, lang, speech, encoded.clean) if universal else None
    speech.list_unaligned(job.file("skipped"))
    trained = encoded.fit(
        speech,
        start,
        settings.steps or max(50, round(_STEPS_FOR_AN_HOUR * hours**0.5)),
        np.random.default_rng(settings.seed),
        lambda done: job.report(share + (1 - share) * done),
        peak_rate=_TUNING_RATE if universal else PEAK_LEARNING_RATE,
    )
    np.savez(job.file("npz"), allow_pickle=False, **{**copier.head.parameters, **trained})
