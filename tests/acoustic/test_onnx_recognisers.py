"""Graphs with the inputs of NeMo's and Zipformer's exports, which name the loudest band."""

import numpy as np
import pytest

from postkws.acoustic.recogniser.files import find_recogniser
from postkws.acoustic.recogniser.model import Recogniser, describe_recogniser, store_recogniser
from postkws.formats.weights import onnx
from tests.helpers import write

NUM_BANDS, RATE_HZ = 80, 16000
LETTERS = [chr(0x4E00 + band) for band in range(NUM_BANDS)]


def kaldi_mel(hz):
    return np.log1p(np.asarray(hz) / 700)


def slaney_mel(hz):
    return np.where(
        np.less(hz, 1000),
        np.multiply(hz, 0.015),
        15 + np.log(np.maximum(hz, 1) / 1000) * 27 / np.log(6.4),
    )


# Its inputs, how many frames make one, and its scale with the range of its bands in Hz.
FAMILIES = {
    "EncDecCTCModel": (("audio_signal", "length"), 8, slaney_mel, (0, 8000)),
    "zipformer2_ctc": (("x", "x_lens"), 4, kaldi_mel, (20, 7600)),
}


def write_graph(folder, family, metadata=()):
    (features, lengths), stride, *_ = FAMILIES[family]
    graph, is_nemo = onnx.Graph(), features == "audio_signal"
    bands = features if is_nemo else graph.add("Transpose", features, perm=[0, 2, 1])
    weights = np.eye(NUM_BANDS + 1, NUM_BANDS, dtype=np.float32)[:, :, None]
    biases = np.float32([0] * NUM_BANDS + [-6])
    scores = graph.add("Conv", bands, weights, biases, strides=[stride])
    logits = graph.add("Transpose", scores, perm=[0, 2, 1])
    shape = [1, NUM_BANDS, "frames"] if is_nemo else [1, "frames", NUM_BANDS]
    ports = (features, shape), (logits, [1, "steps", NUM_BANDS + 1])
    model = graph.model(*ports, {"model_type": family, **dict(metadata)})
    # Protocol buffers merge when they are joined, which adds the second input: one int64.
    kind = onnx._message({1: 7, 2: onnx._message({1: onnx._message({1: 1})})})
    port = onnx._message({1: lengths, 2: onnx._message({1: kind})})
    write(folder / "tokens.txt", "".join(f"{t} {n}\n" for n, t in enumerate([*LETTERS, "<blk>"])))
    (folder / "model.onnx").write_bytes(model + onnx._message({7: onnx._message({11: port})}))
    return str(folder)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_tone_is_heard_in_its_band_at_its_time(tmp_path, family):
    _, stride, mel, range_hz = FAMILIES[family]
    files = find_recogniser(write_graph(tmp_path / "graph", family))
    store_recogniser(files, describe_recogniser(files), tmp_path / "model")
    recogniser = Recogniser(tmp_path / "model")
    assert recogniser.frame_shift_s == stride / 100
    samples = np.zeros(50 * RATE_HZ, np.float32)
    samples[47 * RATE_HZ : 48 * RATE_HZ] = np.sin(2 * np.pi * 2500 * np.arange(RATE_HZ) / RATE_HZ)
    best = np.concatenate([*recogniser.posteriors([samples])]).argmax(axis=1)
    band = np.abs(np.linspace(*mel(range_hz), NUM_BANDS + 2)[1:-1] - mel(2500)).argmin()
    times_s = np.flatnonzero(best == recogniser.units.index(LETTERS[band])) * stride / 100
    assert (times_s[0], times_s[-1]) == pytest.approx((47, 48), abs=0.1)
