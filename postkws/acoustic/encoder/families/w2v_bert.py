"""The w2v-BERT 2.0 encoder (Seamless Communication, 2023): Conformer layers on Kaldi's mels."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from safetensors import SafetensorError, safe_open
from scipy.fft import rfft

from postkws.acoustic.encoder.families import FAMILY_KEY
from postkws.acoustic.encoder.mels import FRAME_SAMPLES, RATE_HZ, warped_hz
from postkws.acoustic.encoder.products import add_product, add_spiky_change
from postkws.acoustic.encoder.windows import FRAMES_PER_ENCODER_STEP
from postkws.errors import InputError
from postkws.formats.weights.onnx import INT32, Graph

_POVEY_WINDOW = (np.hanning(400) ** 0.85).astype(np.float32)
_FFT_SAMPLES = 512
_LOWEST_HZ = 20
_PREEMPHASIS = 0.97
_FULL_SCALE = 2**15
_POWER_FLOOR = np.finfo(np.float32).eps
_VARIANCE_FLOOR = 1e-7
# Attention tells distances apart up to so many steps.
_STEPS_BACK = 64
_STEPS_AHEAD = 8
_HEAD_WIDTH = 64


def features(samples: np.ndarray, num_bins: int, warp: float = 1.0) -> np.ndarray:
    """Return standardised log mels, with two frames in each column: bins by 20 ms steps."""
    frames = sliding_window_view(padded(samples) * _FULL_SCALE, len(_POVEY_WINDOW))[::FRAME_SAMPLES]
    frames = frames - frames.mean(axis=1, keepdims=True)
    frames[:, 1:] -= _PREEMPHASIS * frames[:, :-1]  # the window is 0 at the first sample
    spectrum = rfft(frames * _POVEY_WINDOW, _FFT_SAMPLES)
    filters = _filters(num_bins // FRAMES_PER_ENCODER_STEP, round(warp, 2))
    powers = (spectrum.real**2 + spectrum.imag**2) @ filters.T
    # In double precision, so that digital silence comes out as exactly 0.
    logs = np.log(powers.clip(min=_POWER_FLOOR)).astype(np.float64)
    standard = (logs - logs.mean(axis=0)) / np.sqrt(logs.var(axis=0, ddof=1) + _VARIANCE_FLOOR)
    return standard.reshape(-1, num_bins).T.astype(np.float32, order="C")


def padded(samples: np.ndarray) -> np.ndarray:
    """Mirror both ends, so that frames are centred on their 10 ms and come in whole steps."""
    overhang = (len(_POVEY_WINDOW) - FRAME_SAMPLES) // 2
    rest_of_step = -len(samples) % (FRAMES_PER_ENCODER_STEP * FRAME_SAMPLES)
    return np.pad(samples.astype(np.float32), (overhang, overhang + rest_of_step), mode="reflect")


@cache
def _filters(num_mels: int, warp: float) -> np.ndarray:
    """Return triangles of equal height on Kaldi's mel scale, mels by frequencies."""

    def to_mels(hz: np.ndarray) -> np.ndarray:
        return np.log1p(hz / 700)

    lowest, highest = to_mels(np.array([_LOWEST_HZ, RATE_HZ / 2]))
    edges = np.linspace(lowest, highest, num_mels + 2)
    edges = to_mels(warped_hz(700 * np.expm1(edges), warp))
    frequencies = to_mels(np.linspace(0, RATE_HZ / 2, _FFT_SAMPLES // 2 + 1))
    corners = sliding_window_view(edges, 3)
    return np.array([np.interp(frequencies, three, [0, 1, 0]) for three in corners], np.float32)


def build_graph(weights: Path, layers: Sequence[int], is_quantized: bool = True) -> bytes:
    """Return a graph from ``mels`` (1, bins, steps) to ``states`` (1, 20 ms steps, width).

    Args:
        layers: those whose outputs are joined, counted from 1. Later ones are never read.
        is_quantized: multiply in 8 bits, which is faster and makes the graph a quarter the size.

    Raises:
        InputError: if the file is damaged, or is another model.
    """
    try:
        return _Builder(weights, is_quantized).model(layers)
    except SafetensorError as error:
        raise InputError(
            f"{weights}: cannot be read as w2v-BERT ({error}); download it again"
        ) from None


class _Builder:
    """Each method adds nodes to the graph, and returns the name of their output."""

    def __init__(self, weights: Path, is_quantized: bool) -> None:
        self._path, self._is_quantized = weights, is_quantized
        self._graph = Graph()
        self._add = self._graph.add
        self._num_heads = len(self._read("feature_projection.projection.bias")) // _HEAD_WIDTH
        self._distances = self._numbered_distances()

    def model(self, layers: Sequence[int]) -> bytes:
        steps = self._add("Transpose", "mels", perm=[0, 2, 1])
        normed = self._norm("feature_projection.layer_norm", steps)
        weight, bias = self._weight_and_bias("feature_projection.projection")
        # This product is tiny, and in 8 bits it would cause more error than all the others.
        hidden = add_product(self._graph, normed, weight, bias, is_quantized=False)
        outputs = []
        for number in range(max(layers)):
            hidden = self._layer(f"encoder.layers.{number}", hidden)
            outputs.append(hidden)
        states = self._add("Concat", *(outputs[number - 1] for number in layers), axis=2)
        width, num_bins = weight.shape
        return self._graph.model(
            ("mels", (1, num_bins, "steps")),
            (states, (1, "steps", width * len(layers))),
            {FAMILY_KEY: "w2v_bert"},
        )

    def _layer(self, name: str, hidden: str) -> str:
        hidden = self._with_half_feed_forward(f"{name}.ffn1", hidden)
        hidden = self._add("Add", hidden, self._attention(f"{name}.self_attn", hidden))
        hidden = self._add("Add", hidden, self._convolution(f"{name}.conv_module", hidden))
        hidden = self._with_half_feed_forward(f"{name}.ffn2", hidden)
        return self._norm(f"{name}.final_layer_norm", hidden)

    def _with_half_feed_forward(self, name: str, hidden: str) -> str:
        normed = self._norm(f"{name}_layer_norm", hidden)
        inner = self._swish(self._linear(f"{name}.intermediate_dense", normed))
        weight, bias = self._weight_and_bias(f"{name}.output_dense")
        return add_spiky_change(
            self._graph, hidden, inner, weight / 2, bias / 2, self._is_quantized
        )

    def _attention(self, name: str, hidden: str) -> str:
        normed = self._norm(f"{name}_layer_norm", hidden)
        query, key, value = (self._linear(f"{name}.linear_{part}", normed) for part in "qkv")
        by_head = self._add("Reshape", query, np.array([1, -1, self._num_heads, _HEAD_WIDTH]))
        by_head = self._add("Transpose", by_head, perm=[0, 2, 1, 3])
        embeddings = self._read(f"{name}.distance_embedding.weight")
        by_distance = self._add("MatMul", by_head, embeddings.T * np.float32(_HEAD_WIDTH**-0.5))
        by_key = self._add("GatherElements", by_distance, self._distances, axis=3)
        attended = self._add(
            "MultiHeadAttention", query, key, value, "", "", by_key, num_heads=self._num_heads
        )
        return self._linear(f"{name}.linear_out", attended)

    def _numbered_distances(self) -> str:
        """Return the number of the embedding for each of (1, heads, queries, keys)."""
        num_steps = self._add("Squeeze", self._add("Shape", "mels", start=2))
        keys = self._add("Range", np.array(0), num_steps, np.array(1))
        distances = self._add("Sub", keys, self._add("Unsqueeze", keys, np.array([1])))
        clipped = self._add("Clip", distances, np.array(-_STEPS_BACK), np.array(_STEPS_AHEAD))
        numbers = self._add("Cast", self._add("Add", clipped, np.array(_STEPS_BACK)), to=INT32)
        return self._add("Expand", numbers, np.array([1, self._num_heads, 1, 1]))

    def _convolution(self, name: str, hidden: str) -> str:
        normed = self._norm(f"{name}.layer_norm", hidden)
        values, gates = (
            add_product(self._graph, normed, half, None, self._is_quantized)
            for half in np.split(self._read(f"{name}.pointwise_conv1.weight")[:, :, 0], 2)
        )
        gated = self._add("Mul", values, self._add("Sigmoid", gates))
        # As an image of one row, for which ONNX Runtime has a fast depthwise kernel.
        image = self._add(
            "Transpose", self._add("Unsqueeze", gated, np.array([1])), perm=[0, 3, 1, 2]
        )
        kernel = self._read(f"{name}.depthwise_conv.weight")[:, :, None, :]
        only_before = [0, kernel.shape[3] - 1, 0, 0]
        image = self._add("Conv", image, kernel, group=len(kernel), pads=only_before)
        mixed = self._add(
            "Squeeze", self._add("Transpose", image, perm=[0, 2, 3, 1]), np.array([1])
        )
        inner = self._swish(self._norm(f"{name}.depthwise_layer_norm", mixed))
        weight = self._read(f"{name}.pointwise_conv2.weight")[:, :, 0]
        return add_product(self._graph, inner, weight, None, self._is_quantized)

    def _swish(self, values: str) -> str:
        return self._add("Mul", values, self._add("Sigmoid", values))

    def _norm(self, name: str, values: str) -> str:
        return self._add("LayerNormalization", values, *self._weight_and_bias(name))

    def _linear(self, name: str, values: str) -> str:
        return add_product(self._graph, values, *self._weight_and_bias(name), self._is_quantized)

    def _weight_and_bias(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        return self._read(f"{name}.weight"), self._read(f"{name}.bias")

    def _read(self, name: str) -> np.ndarray:
        # Opened anew for each, or all that has been read would stay mapped in memory.
        with safe_open(self._path, "numpy") as file:
            return file.get_tensor(name)
