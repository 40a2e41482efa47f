"""A CTC recogniser of the toy language's chords, made by hand in sherpa-onnx's layout."""

import numpy as np
import soundfile

from postkws.formats.weights.onnx import Graph
from tests.helpers import write
from tests.toy import LETTERS, RATE_HZ, Sentence, Toy

_FRAME_SAMPLES = 320
_TONES_HZ = [300 + 230 * n for n in range(4)] + [1500 + 600 * n for n in range(3)]


def write_recogniser(folder, letters=LETTERS, has_delimiter=True, num_unused=0):
    """Silence is the space between words, or with no such token, the blank, which comes last."""
    phases = 2 * np.pi * np.outer(_TONES_HZ, np.arange(_FRAME_SAMPLES)) / 16000
    filters = np.concatenate([np.cos(phases), np.sin(phases)])[:, None] / (_FRAME_SAMPLES / 2)
    unused = [chr(0x4E00 + number) for number in range(num_unused)]
    tokens = [*unused, *letters, *[" "] * has_delimiter, "<blk>"]
    weights, biases = np.zeros((len(_TONES_HZ), len(tokens))), np.zeros(len(tokens))
    biases[:num_unused], biases[num_unused + len(letters)] = -10, 24
    for unit in range(1, len(letters) + 1):
        weights[[unit % 4, 4 + unit // 4], num_unused + unit - 1] = 16
    graph = Graph()
    samples = graph.add("Unsqueeze", "x", np.array([1]))
    parts = graph.add("Conv", samples, np.float32(filters), strides=[_FRAME_SAMPLES])
    squares = graph.add("Transpose", graph.add("Mul", parts, parts), perm=[0, 2, 1])
    energies = graph.add("MatMul", squares, np.float32(np.tile(np.eye(len(_TONES_HZ)), (2, 1))))
    scores = graph.add("MatMul", graph.add("Sqrt", energies), np.float32(weights))
    logits = graph.add("Add", scores, np.float32(biases))
    write(folder / "tokens.txt", "".join(f"{one} {n}\n" for n, one in enumerate(tokens)))
    ports = ("x", [1, "samples"]), (logits, [1, "frames", len(tokens)])
    (folder / "model.onnx").write_bytes(graph.model(*ports))
    return folder


def said(words):
    """Return the samples of some words, with pauses between."""
    units = [0] * 20
    for word in words:
        units += [1 + LETTERS.index(letter) for letter in word for _ in range(8)] + [0] * 12
    return Toy().audio(Sentence("", words, [], np.array(units)))


def write_words(path, words):
    """Write what is ``said``, and return the second at which each word starts."""
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, said(words), RATE_HZ)
    return np.cumsum([0.2] + [0.08 * len(word) + 0.12 for word in words[:-1]]).tolist()
