"""The time that `postkws index` takes, beside Whisper's transcription of the same files."""

import random
import shutil
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from postkws.acoustic.encoder.families.whisper_weights import read_encoder_weights
from postkws.acoustic.encoder.mels import RATE_HZ
from postkws.acoustic.encoder.registry import DEFAULT_ENCODER, WHISPER_BASE
from postkws.acoustic.encoder.runtime import Encoder
from postkws.acoustic.encoder.windows import FRAMES_PER_ENCODER_STEP
from postkws.api.indexing import index_audio
from postkws.benchmark.whisper import Whisper, ctm_lines, packs
from postkws.corpus.folders import find_audio
from postkws.corpus.sets import load_utterances, prepare_data, read_samples
from postkws.errors import InputError
from postkws.formats.audio import open_recording
from postkws.formats.datadir import Utterance
from postkws.formats.onnx import Graph
from postkws.formats.text import write_lines
from postkws.lexicon.language import Language
from postkws.model.universal import write_universal_model
from postkws.report.tables import Cell, Table, percent

_ONSETS = ["", *"bdfgjklmnprstvwz", "sh", "st", "pr", "nd", "mb"]
_PEAK_SIZE = 2048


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
            model = write_universal_model(Language(text=scratch / "text"), scratch / f"model{size}")
            model_s = time.perf_counter() - started_s
            indexing_s = _seconds(partial(index_audio, model, scratch / "own", scratch / str(size)))
            rows.append([size, f"{model_s:.0f}", indexing_s / own_s])
    return Table("lexicon", "", ["Words", "Making the model (s)", "Indexing, x real time"], rows)


def peak_table() -> Table:
    """Compare the operations a second of the encoder with those of large matrix products."""
    weights, graph = read_encoder_weights(WHISPER_BASE.find_weights()), WHISPER_BASE.build_graph()
    encoder, rng = Encoder(graph, RATE_HZ), np.random.default_rng(0)
    num_frames = sum(WHISPER_BASE.off_line)
    mels = encoder.features(rng.normal(size=num_frames * RATE_HZ // 100).astype(np.float32))
    steps, width = num_frames // FRAMES_PER_ENCODER_STEP, len(weights["conv1/weight"])
    depth = graph.count(b"MultiHeadAttention")
    # The first convolution and the attention run in float32, and all other products in 8 bits.
    attention = depth * 2 * steps * width
    in_floats = 2 * steps * (FRAMES_PER_ENCODER_STEP * weights["conv1/weight"].size + attention)
    in_bytes = 2 * steps * (weights["conv2/weight"].size + depth * 12 * width**2)
    square = rng.normal(size=(_PEAK_SIZE, _PEAK_SIZE)).astype(np.float32)
    product = Encoder(_byte_product(), RATE_HZ)
    float_rate, byte_rate = (
        2 * _PEAK_SIZE**3 / _least_seconds(work)
        for work in (lambda: square @ square, lambda: product.run(square))
    )
    own_s = _least_seconds(lambda: encoder.run(mels))
    rates = float_rate, byte_rate, (in_floats + in_bytes) / own_s
    share = percent((in_floats / float_rate + in_bytes / byte_rate) / own_s)
    header = [
        "Peak in float32 (G/s)",
        "Peak in int8 (G/s)",
        "Encoder (G/s)",
        "Share of the peak (%)",
    ]
    return Table("peak", "", header, [[*(round(rate / 1e9) for rate in rates), share]])


def _byte_product() -> bytes:
    """Return a graph of one square product, by the operator that the encoder uses."""
    graph, shape = Graph(), (1, _PEAK_SIZE, _PEAK_SIZE)
    weight, scale = np.ones(shape[1:], np.int8), np.ones(1, np.float32)
    product = graph.add("DynamicQuantizeMatMul", "mels", weight, scale)
    return graph.model(("mels", shape), (product, shape))


def _least_seconds(work: Callable[[], object]) -> float:
    return min(_seconds(work) for _ in range(5))
