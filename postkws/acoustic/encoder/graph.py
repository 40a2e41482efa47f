"""Whisper's encoder as an ONNX graph that runs a stretch of speech at its own length."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from postkws.acoustic.encoder.runtime import FRAMES_PER_STEP
from postkws.errors import InputError
from postkws.formats.ctranslate2 import read_variables
from postkws.formats.onnx import Graph

# The layers whose outputs the head reads, as shares of the encoder's depth.
_DEPTHS = (3 / 6, 4 / 6, 5 / 6)
# Processors without VNNI add pairs of products in 16 bits. With weights this small, that sum
# cannot saturate, so all processors give the same products.
_MAX_WEIGHT = 64


def build_graph(model_bin: Path, layers: Sequence[int] = (), is_quantized: bool = True) -> bytes:
    """Return a graph from ``mels`` (1, bins, frames) to ``states`` (1, 20 ms steps, width).

    Args:
        layers: those whose outputs are joined, counted from 1. Later ones are left out.
        is_quantized: multiply in 8 bits, which is faster and makes the graph a quarter the size.

    Raises:
        InputError: if the file is no Whisper model.
    """
    weights = read_variables(model_bin, "encoder/")
    try:
        depth = sum(name.endswith("ffn/linear_0/weight") for name in weights)
        layers = layers or sorted({max(1, round(share * depth)) for share in _DEPTHS})
        return _Builder(weights, is_quantized).model(layers)
    except KeyError as error:
        raise InputError(
            f"{model_bin}: has no encoder/{error.args[0]}, so it is not Whisper; "
            "give a faster-whisper folder"
        ) from None


class _Builder:
    def __init__(self, weights: dict[str, np.ndarray], is_quantized: bool) -> None:
        self._weights, self._is_quantized = weights, is_quantized
        self._graph = Graph()
        self._add = self._graph.add

    def model(self, layers: Sequence[int]) -> bytes:
        hidden, outputs = self._stem(), []
        for number in range(max(layers)):
            hidden = self._layer(f"layer_{number}", hidden)
            outputs.append(hidden)
        states = self._add("Concat", *(outputs[number - 1] for number in layers), axis=2)
        width, num_bins, _ = self._weights["conv1/weight"].shape
        return self._graph.model(
            ("mels", (1, num_bins, "frames")), (states, (1, "steps", width * len(layers)))
        )

    def _stem(self) -> str:
        kernel, bias = self._weights["conv1/weight"], self._weights["conv1/bias"]
        hidden = self._add("Gelu", self._add("Conv", "mels", kernel, bias, pads=[1, 1]))
        hidden = self._add("Transpose", hidden, perm=[0, 2, 1])
        # The second convolution is a product over three frames, so that it too can run in 8 bits.
        padded = self._add("Pad", hidden, np.array([0, 1, 0, 0, 1, 0]))
        frames = (
            self._add("Slice", padded, *np.array([[start], [stop], [1], [FRAMES_PER_STEP]]))
            for start, stop in ((0, -2), (1, -1), (2, np.iinfo(np.int64).max))
        )
        hidden = self._add("Gelu", self._linear(self._add("Concat", *frames, axis=2), "conv2"))
        num_steps = self._add("Shape", hidden, start=1, end=2)
        table = self._weights["position_encodings/encodings"]
        return self._add("Add", hidden, self._add("Slice", table, np.array([0]), num_steps))

    def _layer(self, name: str, hidden: str) -> str:
        joined = self._normed_linear(f"{name}/self_attention", hidden)
        parts = self._graph.add_several(3, "Split", joined, axis=2)  # query, key and value
        heard = self._add("MultiHeadAttention", *parts, num_heads=int(self._weights["num_heads"]))
        heard = self._linear(heard, f"{name}/self_attention/linear_1")
        hidden = self._add("Add", hidden, heard)
        inner = self._add("Gelu", self._normed_linear(f"{name}/ffn", hidden))
        # A few steps have huge values here. Scaled apart, they do not coarsen the others' 8 bits.
        peak = self._add("Max", self._add("ReduceMax", inner, axes=[2]), np.array(1, np.float32))
        change = self._linear(self._add("Div", inner, peak), f"{name}/ffn/linear_1", has_bias=False)
        hidden = self._add("Add", hidden, self._add("Mul", change, peak))
        return self._add("Add", hidden, self._weights[f"{name}/ffn/linear_1/bias"])

    def _normed_linear(self, name: str, values: str) -> str:
        gain, shift = (self._weights[f"{name}/layer_norm/{part}"] for part in ("gamma", "beta"))
        return self._linear(
            self._add("LayerNormalization", values, gain, shift), f"{name}/linear_0"
        )

    def _linear(self, values: str, name: str, has_bias: bool = True) -> str:
        weight, bias = self._weights[f"{name}/weight"], self._weights[f"{name}/bias"] * has_bias
        if weight.ndim == 3:  # a convolution's, as outputs by inputs by frames
            weight = weight.transpose(0, 2, 1).reshape(len(weight), -1)
        if not self._is_quantized:
            return self._add("Add", self._add("MatMul", values, weight.T), bias)
        scale = np.abs(weight).max(axis=1).clip(min=1e-12) / np.float32(_MAX_WEIGHT)
        rounded = (weight.T / scale).round().astype(np.int8)
        return self._add("DynamicQuantizeMatMul", values, rounded, scale, "", bias)
