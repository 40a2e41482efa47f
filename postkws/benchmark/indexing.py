"""The time that `postkws index` takes, beside Whisper's transcription of the same files."""

import random
import shutil
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from postkws.acoustic.encoder.mels import RATE_HZ
from postkws.acoustic.encoder.weights import DEFAULT_ENCODER
from postkws.benchmark.whisper import Whisper, ctm_lines, packs
from postkws.corpus.sets import find_audio, load_utterances, prepare_data, read_samples
from postkws.errors import InputError
from postkws.formats.audio import open_recording
from postkws.formats.datadir import Utterance
from postkws.report.tables import Cell, Table
from postkws.tool.indexing import index_audio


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
