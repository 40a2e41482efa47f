"""Turn the files that OpenAI publishes for Whisper ``base`` into those of faster-whisper.

OpenAI's float32 weights hold float16 values, so nothing is lost, and the caller can check each
result against the SHA-256 of the published conversion.
"""

import json
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from safetensors.numpy import load_file

from postkws.formats.ctranslate2 import write_variables

_DEPTH, _NUM_HEADS = 6, 8
_SPEC, _SPEC_REVISION = "WhisperSpec", 3
_SETTINGS = {
    "encoder/num_heads": np.int16(_NUM_HEADS),
    "decoder/num_heads": np.int16(_NUM_HEADS),
    "decoder/activation": np.int8(3),  # GELU
    "decoder/alibi": np.int8(False),
    "decoder/alignment_heads": np.int16(1),
    "decoder/alignment_layer": np.int16(-1),
    "decoder/pre_norm": np.int8(True),
    "decoder/scale_embeddings": np.int8(False),
    "decoder/start_from_zero_embedding": np.int8(False),
}
# For each block of a layer: OpenAI's name for its norm, and the products that each linear joins.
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
_Tensors = dict[str, np.ndarray]
_Named = Iterator[tuple[str, np.ndarray]]


def _write_model(original: Path, path: Path) -> None:
    tensors = {
        name.removeprefix("model."): values.astype(np.float16)
        for name, values in load_file(original).items()
    }
    variables = {name: np.asarray(value) for name, value in _SETTINGS.items()}
    variables.update(_renamed(tensors))
    aliases = {"decoder/projection/weight": "decoder/embeddings/weight"}
    write_variables(path, _SPEC, _SPEC_REVISION, variables, aliases)


def _renamed(tensors: _Tensors) -> _Named:
    yield "decoder/embeddings/weight", tensors["decoder.embed_tokens.weight"]
    for name in ("conv1", "conv2"):
        yield from _linear(f"encoder/{name}", tensors, [f"encoder.{name}"])
    for side in ("encoder", "decoder"):
        yield f"{side}/position_encodings/encodings", tensors[f"{side}.embed_positions.weight"]
        yield from _norm(side, tensors, f"{side}.layer_norm")
        for layer in range(_DEPTH):
            for block, (norm, linears) in _BLOCKS.items():
                if (side, block) == ("encoder", "attention"):
                    continue
                name, source = f"{side}/layer_{layer}/{block}", f"{side}.layers.{layer}"
                yield from _norm(name, tensors, f"{source}.{norm}")
                for number, parts in enumerate(linears):
                    sources = [f"{source}.{part}" for part in parts.split()]
                    yield from _linear(f"{name}/linear_{number}", tensors, sources)


def _norm(name: str, tensors: _Tensors, source: str) -> _Named:
    yield f"{name}/layer_norm/gamma", tensors[f"{source}.weight"]
    yield f"{name}/layer_norm/beta", tensors[f"{source}.bias"]


def _linear(name: str, tensors: _Tensors, sources: list[str]) -> _Named:
    weights = [tensors[f"{source}.weight"] for source in sources]
    # Whisper's keys have no bias.
    no_bias = np.zeros(len(weights[0]), np.float16)
    yield f"{name}/weight", np.concatenate(weights)
    yield f"{name}/bias", np.concatenate([tensors.get(f"{one}.bias", no_bias) for one in sources])


def _write_config(original: Path, path: Path) -> None:
    generation = json.loads(original.read_bytes())
    config = {
        "alignment_heads": generation["alignment_heads"],
        "lang_ids": sorted(generation["lang_to_id"].values()),
        "suppress_ids": generation["suppress_tokens"],
        "suppress_ids_begin": generation["begin_suppress_tokens"],
    }
    path.write_bytes(f"{json.dumps(config, indent=2)}\n".encode())


def _write_vocabulary(original: Path, path: Path) -> None:
    tokenizer = json.loads(original.read_bytes())
    tokens = {number: token for token, number in tokenizer["model"]["vocab"].items()}
    tokens.update((token["id"], token["content"]) for token in tokenizer["added_tokens"])
    path.write_bytes("".join(f"{tokens[number]}\n" for number in sorted(tokens)).encode())


# For each file of faster-whisper's: OpenAI's file, and what writes the one from the other.
CONVERSIONS: dict[str, tuple[str, Callable[[Path, Path], object]]] = {
    "model.bin": ("model.safetensors", _write_model),
    "config.json": ("generation_config.json", _write_config),
    "vocabulary.txt": ("tokenizer.json", _write_vocabulary),
    "tokenizer.json": ("tokenizer.json", shutil.copyfile),
}
