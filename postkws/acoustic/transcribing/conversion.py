"""Make faster-whisper's folder for Whisper ``base`` from the files that OpenAI publishes.

OpenAI's float32 weights hold float16 values, so nothing is lost, and ``model.bin`` has the very
bytes of the published conversion.
"""

import json
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import cast

import numpy as np

from postkws.acoustic.encoder import hub
from postkws.acoustic.encoder.families.whisper_weights import read_half, renamed
from postkws.acoustic.encoder.registry import WHISPER_BASE
from postkws.formats.weights.ctranslate2 import write_variables
from postkws.machine import cache_dir
from postkws.store import replacing

_WEIGHTS = cast(hub.HubFile, WHISPER_BASE.source)
_GENERATION = _WEIGHTS._replace(
    name="generation_config.json",
    size_bytes=3807,
    sha256="444b3f636d2fff89dd9ecf549e2a085b61f7ff0fa0246d4628bac6a3b8cc9ba4",
)
_TOKENIZER = _WEIGHTS._replace(
    name="tokenizer.json",
    size_bytes=2_480_466,
    sha256="27fc476bfe7f17299480be2273fc0608e4d5a99aba2ab5dec5374b4482d1a566",
)
_NUM_HEADS = 8
_SPEC = "WhisperSpec"
_SPEC_REVISION = 3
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
_BLOCKS = {"encoder": ("self_attention", "ffn"), "decoder": ("self_attention", "ffn", "attention")}


def faster_whisper_folder() -> Path:
    """Return the folder in the cache, after making any file that it lacks."""
    folder = cache_dir() / WHISPER_BASE.name
    conversions: dict[str, tuple[hub.HubFile, Callable[[Path, Path], object]]] = {
        "model.bin": (_WEIGHTS, write_model),
        "config.json": (_GENERATION, _write_config),
        "vocabulary.txt": (_TOKENIZER, _write_vocabulary),
        "tokenizer.json": (_TOKENIZER, shutil.copyfile),
    }
    for name, (original, convert) in conversions.items():
        if not (folder / name).exists():
            source = hub.fetch(original, folder)
            folder.mkdir(parents=True, exist_ok=True)
            with replacing(folder / name) as partial:
                convert(source, partial)
    return folder


def write_model(original: Path, path: Path) -> None:
    """Write a ``model.bin`` from a ``model.safetensors``."""
    variables = {name: np.asarray(value) for name, value in _SETTINGS.items()}
    for half, blocks in _BLOCKS.items():
        tensors = read_half(original, half, lambda values: values.astype(np.float16))
        for name, values in renamed(tensors, blocks):
            variables[f"{half}/{name}"] = values
        if half == "decoder":
            variables["decoder/embeddings/weight"] = tensors["embed_tokens.weight"]
    aliases = {"decoder/projection/weight": "decoder/embeddings/weight"}
    write_variables(path, _SPEC, _SPEC_REVISION, variables, aliases)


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
