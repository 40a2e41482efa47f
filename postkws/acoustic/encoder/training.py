"""Train the head from audio and transcripts alone."""

import os
import shutil
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from postkws.acoustic.align.first_labels import TrainingSpeech, run_training
from postkws.acoustic.align.labelled import LabelledSpeech, words_of_set
from postkws.acoustic.encoder.augmentation import (
    MIN_UTTERANCE_S,
    Augmenter,
    untrained_head,
)
from postkws.acoustic.encoder.fitting import fit_layers
from postkws.acoustic.encoder.model import ENCODER
from postkws.acoustic.encoder.registry import EncoderSpec, find_encoder
from postkws.acoustic.encoder.runtime import Encoder
from postkws.acoustic.encoder.transfer import start_from_universal
from postkws.acoustic.encoder.universal import UniversalHead
from postkws.acoustic.features import FEATURES
from postkws.acoustic.network.optimize import PEAK_LEARNING_RATE, keep_freed_memory
from postkws.corpus.sets import DATA, load_utterances
from postkws.errors import InputError
from postkws.jobs.launch import Runner
from postkws.jobs.worker import Job
from postkws.lexicon.lang import LANG, LangDirectory
from postkws.store import Output

# Altered copies are added up to this much speech, within the limits for each utterance.
_ALTERED_HOURS = 2.2
_ALTERED_COPIES = (0.3, 4.0)
_STEPS_FOR_AN_HOUR = 950
_MIN_STEPS = 50
# A head that starts from the universal one moves more slowly, and so forgets less.
_TUNING_RATE = 2e-3
_ENCODING_SHARE_OF_TIME = 0.5


@dataclass(frozen=True)
class HeadOptions:
    """With ``steps`` of 0, they go by the square root of the hours of speech."""

    steps: int = 0
    seed: int = 0


def num_altered_copies(spec: EncoderSpec, hours: float) -> float:
    """Return how many times more, on average, training encodes so many hours of speech."""
    return float(np.clip(spec.altered_share * _ALTERED_HOURS / hours, *_ALTERED_COPIES))


def train_encoder(
    directories: tuple[Path, Path, Path],
    out_dir: Path,
    encoder: str,
    options: HeadOptions,
    runner: Runner,
    rate_hz: int = 0,
) -> None:
    """Train the head, realigning with it once on the way.

    Where a universal head ships, training starts from it, and it aligns the speech first. On any
    other encoder it starts from nothing, and flat-start GMMs align. The encoded speech stays in
    ``out_dir`` until training has ended, or for good in the folder ``$POSTKWS_ENCODED``.

    Args:
        directories: data, lang and features.
        encoder: a name in the table of encoders, or the folder of a model.
        rate_hz: if given, it replaces that of the features, which a universal head does without.

    Raises:
        InputError: if the weights cannot be had, or most transcripts do not fit their audio.
    """
    data_dir, lang_dir, features_dir = directories
    spec, inputs = find_encoder(encoder), [DATA.open(data_dir), LANG.open(lang_dir)]
    if not rate_hz:
        inputs.append(FEATURES.open(features_dir))
        rate_hz = inputs[-1].info["rate_hz"]
    stamp = asdict(options) | {"encoder": spec.digest}
    output = Output(out_dir, ENCODER, stamp, inputs, is_trained=True)
    if output.is_current():
        return
    spec.find_weights()  # here, as a cluster's nodes may have no network
    output.info["encoder"] = spec.name
    scratch_dir = out_dir / ".encoded"
    settings = {
        "encoder_name": encoder,
        "sample_rate_hz": rate_hz,
        "cache_dir": os.environ.get("POSTKWS_ENCODED") or scratch_dir,
        "options": asdict(options),
    }
    run_training(_train, directories, output, runner, rate_hz, **settings)
    shutil.rmtree(scratch_dir, ignore_errors=True)


def _train(
    job: Job,
    directories: tuple[str, str, str],
    encoder_name: str,
    sample_rate_hz: int,
    cache_dir: str,
    options: dict[str, Any],
) -> None:
    keep_freed_memory()
    data_dir, lang = Path(directories[0]), LangDirectory(Path(directories[1]))
    settings, utterances = HeadOptions(**options), load_utterances(data_dir)
    if max(utterance.duration_s for utterance in utterances) < MIN_UTTERANCE_S:
        raise InputError(
            f"{data_dir}: has no utterance of {MIN_UTTERANCE_S} s or more; add some speech"
        )
    hours = sum(utterance.duration_s for utterance in utterances) / 3600
    spec = find_encoder(encoder_name)
    job.file("onnx").write_bytes(spec.build_graph())
    encoder = Encoder(job.file("onnx"), sample_rate_hz)
    speech: LabelledSpeech
    if spec.universal:
        universal = UniversalHead.load(spec)
        scaling = universal.head
    else:
        speech = TrainingSpeech(job, *directories, 0.0)
        scaling = untrained_head(encoder, utterances)

    def report_encoding(done: float) -> None:
        job.report(_ENCODING_SHARE_OF_TIME * done)

    def report_fitting(done: float) -> None:
        job.report(_ENCODING_SHARE_OF_TIME + (1 - _ENCODING_SHARE_OF_TIME) * done)

    augmenter = Augmenter(spec, encoder, scaling, Path(cache_dir), settings.seed)
    encoded = augmenter.encode(utterances, num_altered_copies(spec, hours), report_encoding)
    if spec.universal:
        speech = LabelledSpeech(words_of_set(data_dir, lang), lang.units, encoded.num_frames)
        start, peak_rate = start_from_universal(universal, lang, speech, encoded), _TUNING_RATE
    else:
        start, peak_rate = None, PEAK_LEARNING_RATE
    speech.list_unaligned(data_dir, job.file("skipped"))
    num_updates = settings.steps or max(_MIN_STEPS, round(_STEPS_FOR_AN_HOUR * hours**0.5))
    rng = np.random.default_rng(settings.seed)
    layers = fit_layers(
        encoded, speech, start, num_updates, rng, report_fitting, peak_rate=peak_rate
    )
    np.savez(job.file("npz"), allow_pickle=False, **scaling.scales, **layers)
