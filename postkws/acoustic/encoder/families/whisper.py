"""Whisper's encoder (Radford et al., 2022), as a graph that runs speech at its own length."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from postkws.acoustic.encoder.families.whisper_weights import read_encoder_weights
from postkws.acoustic.encoder.mels import log_mel_powers
from postkws.acoustic.encoder.products import add_product, add_spiky_change
from postkws.acoustic.encoder.windows import FRAMES_PER_ENCODER_STEP
from postkws.errors import InputError
from postkws.formats.weights.onnx import Graph

# The layers that the head reads of a model that is not in the table, as shares of its depth.
_DEPTHS = (3 / 6, 4 / 6, 5 / 6)


def features(samples: np.ndarray, num_bins: int, warp: float = 1.0) -> np.ndarray:
    """Return the log mel spectrum as Whisper scales it, bins by 10 ms frames."""
    return (log_mel_powers(samples, num_bins, warp) + 4) / 4


def build_graph(weights: Path, layers: Sequence[int] = (), is_quantized: bool = True) -> bytes:
    """Return a graph from ``mels`` (1, bins, frames) to ``states`` (1, 20 ms steps, width).

    Args:
        layers: those whose outputs are joined, counted from 1. Later ones are left out.
        is_quantized: multiply in 8 bits, which is faster and makes the graph a quarter the size.

    Raises:
        InputError: if the file is no Whisper model.
    """
    try:
        tensors = read_encoder_weights(weights)
        if not layers:
            depth = sum(name.endswith("ffn/linear_0/weight") for name in tensors)
            layers = sorted({max(1, round(share * depth)) for share in _DEPTHS})
        return _Builder(tensors, is_quantized).model(layers)
    except KeyError as error:
        raise InputError(
            f"{weights}: its encoder has no {error.args[0]}, so it is not Whisper; "
            "give a transformers or faster-whisper folder of that model"
        ) from None


class _Builder:
    """Each method adds nodes to the graph, and returns the name of their output."""

    def __init__(self, weights: dict[str, np.ndarray], is_quantized: bool) -> None:
        self._weights, self._is_quantized = weights, is_quantized
        self._graph = Graph()
        self._add = self._graph.add

    def model(self, layers: Sequence[int]) -> bytes:
        hidden, outputs = self._stem(), []
        for number in range(max(layers)):
            hidden = self._attention(f"layer_{number}/self_attention", hidden)
            hidden = self._feed_forward(f"layer_{number}/ffn", hidden)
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
        earlier = self._every_step(padded, start=0, stop=-2)
        middle = self._every_step(padded, start=1, stop=-1)
        later = self._every_step(padded, start=2, stop=np.iinfo(np.int64).max)
        spliced = self._add("Concat", earlier, middle, later, axis=2)
        hidden = self._add("Gelu", self._linear(spliced, "conv2"))
        num_steps = self._add("Shape", hidden, start=1, end=2)
        positions = self._weights["position_encodings/encodings"]
        return self._add("Add", hidden, self._add("Slice", positions, np.array([0]), num_steps))

    def _every_step(self, frames: str, start: int, stop: int) -> str:
        time_axis, stride = np.array([1]), np.array([FRAMES_PER_ENCODER_STEP])
        return self._add("Slice", frames, np.array([start]), np.array([stop]), time_axis, stride)

    def _attention(self, name: str, hidden: str) -> str:
        joined = self._normed_linear(name, hidden)
        query, key, value = self._graph.add_several(3, "Split", joined, axis=2)
        num_heads = int(self._weights["num_heads"])
        attended = self._add("MultiHeadAttention", query, key, value, num_heads=num_heads)
        return self._add("Add", hidden, self._linear(attended, f"{name}/linear_1"))

    def _feed_forward(self, name: str, hidden: str) -> str:
        inner = self._add("Gelu", self._normed_linear(name, hidden))
        weight, bias = (self._weights[f"{name}/linear_1/{part}"] for part in ("weight", "bias"))
        return add_spiky_change(self._graph, hidden, inner, weight, bias, self._is_quantized)

    def _normed_linear(self, name: str, values: str) -> str:
        gain = self._weights[f"{name}/layer_norm/gamma"]
        shift = self._weights[f"{name}/layer_norm/beta"]
        normed = self._add("LayerNormalization", values, gain, shift)
        return self._linear(normed, f"{name}/linear_0")

    def _linear(self, values: str, name: str) -> str:
        weight, bias = self._weights[f"{name}/weight"], self._weights[f"{name}/bias"]
        if weight.ndim == 3:  # a convolution's, as outputs by inputs by frames
            weight = weight.transpose(0, 2, 1).reshape(len(weight), -1)
        return add_product(self._graph, values, weight, bias, self._is_quantized)
