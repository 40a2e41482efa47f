"""Whisper as a recogniser, run by faster-whisper: the peer that most people would pick."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from postkws.acoustic.encoder.mels import RATE_HZ
from postkws.acoustic.encoder.registry import DEFAULT_ENCODER, find_encoder
from postkws.acoustic.transcribing.conversion import faster_whisper_folder
from postkws.corpus.sets import DATA, load_utterances, read_samples
from postkws.errors import InputError
from postkws.formats.kaldi.datadir import Utterance
from postkws.formats.text import write_lines
from postkws.jobs.launch import Runner
from postkws.jobs.worker import Job, join_files
from postkws.store import Kind, Output

log = logging.getLogger(__name__)

TRANSCRIPT = Kind("transcript", version=1, stage="'utils/transcribe.py'")
# Whisper takes as long for a short clip as for 30 s, so utterances are packed, with pauses.
_PACK_S = 30
_PAUSE_S = 0.3
# Decoding again the little that follows the last word would cost a whole window.
_TAIL_S = 1.5


class Whisper:
    """Decodes greedily in 8 bits, on one core. ``language`` is one of Whisper's codes."""

    def __init__(self, encoder: str, language: str) -> None:
        from faster_whisper import WhisperModel

        folder = faster_whisper_folder() if encoder == DEFAULT_ENCODER else Path(encoder)
        for name in ("model.bin", "tokenizer.json"):
            if not (folder / name).is_file():
                raise InputError(f"{folder}: holds no {name}; give a faster-whisper folder")
        self._model = WhisperModel(str(folder), "cpu", compute_type="int8", cpu_threads=1)
        self._language = language
        if language not in self._model.supported_languages:
            raise InputError(f"{language}: is not a language of {encoder}; give a code such as cs")

    def words(self, samples: np.ndarray) -> Iterator[tuple[float, float, str, float]]:
        """Yield each word's start and end in seconds, its text, and its probability."""
        segments, _ = self._model.transcribe(
            samples,
            self._language,
            beam_size=1,
            temperature=0.0,
            condition_on_previous_text=False,
            without_timestamps=True,
            word_timestamps=True,
        )
        for segment in segments:
            yield from ((w.start, w.end, w.word, w.probability) for w in segment.words)
            if segment.words and segment.words[-1].end > len(samples) / RATE_HZ - _TAIL_S:
                return


def transcribe(data_dir: Path, out_dir: Path, encoder: str, language: str, runner: Runner) -> None:
    """Store ``words.ctm``, whose ids are utterances and whose last field is a probability."""
    options = {"model": find_encoder(encoder).digest, "language": language}
    output = Output(out_dir, TRANSCRIPT, options, [DATA.open(data_dir)])
    if output.is_current():
        return
    with output.writing() as work_dir:
        arguments = {"data_dir": data_dir, "encoder": encoder, "language": language}
        jobs = runner.run(_transcribe, work_dir, "transcribing", **arguments)
        join_files(jobs, "ctm", work_dir / "words.ctm")
    log.info("%s: written", out_dir / "words.ctm")


def packs(utterances: Iterable[Utterance]) -> list[list[Utterance]]:
    """Group consecutive utterances into as many as fit one window of Whisper."""
    groups: list[list[Utterance]] = []
    for utterance in utterances:
        if groups and sum(u.duration_s + _PAUSE_S for u in [*groups[-1], utterance]) <= _PACK_S:
            groups[-1].append(utterance)
        else:
            groups.append([utterance])
    return groups


def ctm_lines(
    whisper: Whisper, pack: Sequence[Utterance], sounds: Sequence[np.ndarray]
) -> Iterator[str]:
    """Transcribe a pack, given each utterance's samples; a word goes to the one that it ends in."""
    padded = [np.pad(samples, (0, round(_PAUSE_S * RATE_HZ))) for samples in sounds]
    origins_s = np.cumsum([0, *map(len, padded)]) / RATE_HZ
    for start_s, end_s, text, probability in whisper.words(np.concatenate(padded)):
        number = int(np.searchsorted(origins_s[1:-1], end_s))
        own_s = np.clip([start_s, end_s] - origins_s[number], 0, pack[number].duration_s)
        for word in text.split():
            times = f"{own_s[0]:.2f} {own_s[1] - own_s[0]:.2f}"
            yield f"{pack[number].name} 1 {times} {word} {probability:.3f}"


def _transcribe(job: Job, data_dir: str, encoder: str, language: str) -> None:
    whisper, utterances = Whisper(encoder, language), load_utterances(Path(data_dir))
    share = job.share(packs(utterances))
    sounds = read_samples([one for pack in share for one in pack], utterances, RATE_HZ)
    lines = (
        line
        for pack in job.track(share)
        for line in ctm_lines(whisper, pack, [next(sounds)[1] for _ in pack])
    )
    write_lines(job.file("ctm"), lines)
