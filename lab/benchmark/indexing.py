"""The time that `postkws index` takes, beside Whisper's transcription of the same files."""

import random
import shutil
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from lab.benchmark.pace import WORKLOADS, Peak, least_seconds
from postkws.acoustic.encoder.mels import RATE_HZ
from postkws.acoustic.encoder.registry import DEFAULT_ENCODER, ENCODERS
from postkws.acoustic.encoder.runtime import Encoder
from postkws.acoustic.features import FRAME_SHIFT_S
from postkws.acoustic.transcribing.whisper import Whisper, ctm_lines, packs
from postkws.api.indexing import index_audio
from postkws.corpus.folders import find_audio
from postkws.corpus.sets import load_utterances, prepare_data, read_samples
from postkws.errors import InputError
from postkws.formats.audio.recording import open_recording
from postkws.formats.kaldi.datadir import Utterance
from postkws.formats.text import write_lines
from postkws.lexicon.language import LanguageOptions
from postkws.model.universal import write_universal_model
from postkws.report.tables import Cell, Table, percent

_ONSETS = ["", *"bdfgjklmnprstvwz", "sh", "st", "pr", "nd", "mb"]


def indexing_table(
    model: Path, folder: Path, language: str, minutes: float, peer_minutes: float
) -> Table:
    """Time both on seeded samples of a folder; Whisper's is the start of ours.

    Ours counts everything, from starting its processes and loading the model to the stored index.
    Whisper's leaves out loading its model.
    """
    paths = find_audio(folder)
    if not paths:
        raise InputError(f"{folder}: holds no audio; check the path")
    random.Random(0).shuffle(paths)
    whisper = Whisper(DEFAULT_ENCODER, language)
    list(whisper.words(np.zeros(RATE_HZ, np.float32)))
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        _copy_sample(paths, 0, scratch / "first")
        index_audio(model, scratch / "first", scratch / "compiled")
        own_s = _copy_sample(paths, 60 * minutes, scratch / "own")
        peer_s = _copy_sample(paths, 60 * peer_minutes, scratch / "peer")
        prepare_data(scratch / "peer", scratch / "data")
        files = load_utterances(scratch / "data")

        def transcribe(groups: list[list[Utterance]]) -> None:
            for group in groups:
                sounds = [samples for _, samples in read_samples(group, files, RATE_HZ)]
                list(ctm_lines(whisper, group, sounds))

        factors = {
            "postkws index": _seconds(
                lambda: index_audio(model, scratch / "own", scratch / "index")
            )
            / own_s,
            "Whisper, a file at a time": _seconds(lambda: transcribe([[one] for one in files]))
            / peer_s,
            "Whisper, files packed into 30 s": _seconds(lambda: transcribe(packs(files))) / peer_s,
        }
    rows: list[list[Cell]] = [
        [title, factor, f"{factor / factors['postkws index']:.1f}"]
        for title, factor in factors.items()
    ]
    return Table("indexing", "", ["System", "x real time", "x the time of postkws index"], rows)


def _copy_sample(paths: list[Path], wanted_s: float, folder: Path) -> float:
    """Copy the first files until they last that long, and return how long they do last."""
    folder.mkdir()
    total_s = 0.0
    for number, path in enumerate(paths):
        with open_recording(str(path), is_file=True) as recording:
            total_s += recording.duration_s
        shutil.copyfile(path, folder / f"{number}{path.suffix}")
        if total_s >= wanted_s:
            break
    return total_s


def _seconds(work: Callable[[], object]) -> float:
    started_s = time.perf_counter()
    work()
    return time.perf_counter() - started_s


def lexicon_table(folder: Path, sizes: Sequence[int], minutes: float) -> Table:
    """Time indexing with the universal model, given texts of so many generated words."""
    paths, rng = find_audio(folder), random.Random(0)
    syllables = [onset + vowel for onset in _ONSETS for vowel in "aeiou"]
    rows: list[list[Cell]] = []
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        own_s = _copy_sample(paths, 60 * minutes, scratch / "own")
        for size in sizes:
            words: set[str] = set()
            while len(words) < size:
                words.add("".join(rng.choices(syllables, k=rng.randint(1, 4))))
            write_lines(scratch / "text", sorted(words))
            started_s = time.perf_counter()
            model = write_universal_model(
                LanguageOptions(text=scratch / "text"), scratch / f"model{size}"
            )
            model_s = time.perf_counter() - started_s
            indexing_s = _seconds(partial(index_audio, model, scratch / "own", scratch / str(size)))
            rows.append([size, f"{model_s:.0f}", indexing_s / own_s])
    return Table("lexicon", "", ["Words", "Making the model (s)", "Indexing, x real time"], rows)


def peak_table() -> Table:
    """Time each encoder on a whole window, against large matrix products of the same kinds."""
    peak, rng = Peak.measure(), np.random.default_rng(0)
    rates = [round(2 * multiplications / 1e9) for multiplications in peak]
    rows: list[list[Cell]] = []
    for spec in ENCODERS.values():
        encoder = Encoder(spec.build_graph(), RATE_HZ)
        noise = rng.normal(size=round(sum(spec.off_line) * FRAME_SHIFT_S * RATE_HZ))
        window_s = least_seconds(partial(encoder.run, encoder.features(noise.astype(np.float32))))
        factor = window_s / (spec.off_line.own * FRAME_SHIFT_S)
        share = peak.window_s(WORKLOADS[spec.name], spec.off_line) / window_s
        rows.append([spec.name, *rates, factor, percent(share)])
    header = ["Encoder", "Peak in int8 (G/s)", "Peak in float32 (G/s)", "x real time"]
    return Table("peak", "", [*header, "Share of the peak (%)"], rows)
