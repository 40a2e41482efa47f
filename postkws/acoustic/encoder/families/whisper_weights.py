"""Read Whisper's weights from either file that holds them, under faster-whisper's names."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
from safetensors import SafetensorError, safe_open

from postkws.errors import InputError
from postkws.formats.weights.ctranslate2 import read_variables

_HEAD_WIDTH = 64  # in every size of the model
# For each block of a layer: transformers' name for its norm, and the products that each of its
# linear layers joins.
_BLOCKS = {
    "self_attention": (
        "self_attn_layer_norm",
        ["self_attn.q_proj self_attn.k_proj self_attn.v_proj", "self_attn.out_proj"],
    ),
    "ffn": ("final_layer_norm", ["fc1", "fc2"]),
    "attention": (
        "encoder_attn_layer_norm",
        ["encoder_attn.q_proj", "encoder_attn.k_proj encoder_attn.v_proj", "encoder_attn.out_proj"],
    ),
}
Tensors = dict[str, np.ndarray]
NamedTensors = Iterator[tuple[str, np.ndarray]]


def read_encoder_weights(path: Path) -> Tensors:
    """Return the encoder's float32 weights, from a ``model.safetensors`` or a ``model.bin``.

    Raises:
        InputError: if the file is damaged.
        KeyError: naming a weight that Whisper has, and that the file lacks.
    """
    if path.suffix != ".safetensors":
        return read_variables(path, "encoder/")
    tensors = read_half(path, "encoder", lambda values: values.astype(np.float32))
    weights = dict(renamed(tensors, ("self_attention", "ffn")))
    weights["num_heads"] = np.array(len(weights["conv1/weight"]) // _HEAD_WIDTH)
    return weights


def read_half(path: Path, half: str, convert: Callable[[np.ndarray], np.ndarray]) -> Tensors:
    """Return the ``encoder`` or the ``decoder`` of a safetensors file, without that prefix."""
    tensors = {}
    try:
        with safe_open(path, "numpy") as file:
            for name in file.keys():  # noqa: SIM118 (it is no dict)
                own_half, _, rest = name.removeprefix("model.").partition(".")
                if own_half == half:
                    tensors[rest] = convert(file.get_tensor(name))
    except (SafetensorError, TypeError) as error:
        raise InputError(f"{path}: cannot be read ({error}); download it again") from None
    return tensors


def renamed(tensors: Tensors, blocks: Sequence[str]) -> NamedTensors:
    """Yield the weights of one half, whose layers have these blocks, under their other names."""
    yield "position_encodings/encodings", tensors["embed_positions.weight"]
    yield from _norm("layer_norm", tensors, "layer_norm")
    for name in ("conv1", "conv2"):
        if f"{name}.weight" in tensors:
            yield from _linear(name, tensors, [name])
    depth = sum(name.endswith(".fc1.weight") for name in tensors)
    for layer in range(depth):
        for block in blocks:
            norm, linears = _BLOCKS[block]
            name, source = f"layer_{layer}/{block}", f"layers.{layer}"
            yield from _norm(f"{name}/layer_norm", tensors, f"{source}.{norm}")
            for number, parts in enumerate(linears):
                sources = [f"{source}.{part}" for part in parts.split()]
                yield from _linear(f"{name}/linear_{number}", tensors, sources)


def _norm(name: str, tensors: Tensors, source: str) -> NamedTensors:
    yield f"{name}/gamma", tensors[f"{source}.weight"]
    yield f"{name}/beta", tensors[f"{source}.bias"]


def _linear(name: str, tensors: Tensors, sources: list[str]) -> NamedTensors:
    weights = [tensors[f"{source}.weight"] for source in sources]
    no_bias = np.zeros(len(weights[0]), weights[0].dtype)  # Whisper's keys have none
    biases = [tensors.get(f"{source}.bias", no_bias) for source in sources]
    yield f"{name}/weight", np.concatenate(weights)
    yield f"{name}/bias", np.concatenate(biases)
