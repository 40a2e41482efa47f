"""Find a recogniser's files, in a folder or on the Hugging Face hub. No code or pickle is taken."""

import json
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from safetensors import SafetensorError, safe_open

from postkws.acoustic.encoder.hub import fetch_snapshot
from postkws.errors import InputError, some
from postkws.formats.tokens import read_tokens, read_vocabularies
from postkws.store import digest_of, hash_file

_HUB_ID = re.compile(r"(\w[\w.-]*)/[\w.-]+(@\S+)?")
_ONNX_TOKENS = "tokens.txt"
_DESCRIPTIONS = (
    "README.md",
    "config.json",
    "preprocessor_config.json",
    "processor_config.json",
    "tokenizer.json",
    "tokenizer_config.json",
    "vocab.json",
    _ONNX_TOKENS,
)
_TORCH_WEIGHTS = ("model.safetensors", "model-*.safetensors", "model.safetensors.index.json")
# The first that a model has is taken.
_GRAPHS = ("model.int8.onnx", "model.onnx", "*.int8.onnx", "*.onnx")
# Omnilingual's blank is the token that elsewhere starts a sentence.
_ONNX_BLANKS = ("<blk>", "<blank>", "<eps>", "<s>")


@dataclass(frozen=True)
class RecogniserFiles:
    """A recogniser that is at hand.

    Attributes:
        source: its hub id, or the absolute path of its folder.
        revision: the hub's commit; empty for a folder.
        weights: one ONNX graph, or safetensors files.
        adapter: the language of a model that has a vocabulary for each, as MMS has.
        blank: the number of the blank token.
        delimiter: the token between words, if its files name one.
    """

    source: str
    revision: str
    folder: Path
    weights: list[Path]
    tokens: dict[int, str]
    blank: int
    delimiter: str = ""
    adapter: str = ""

    @property
    def is_onnx(self) -> bool:
        """Whether it runs without PyTorch."""
        return self.weights[0].suffix == ".onnx"

    def sha256(self) -> str:
        """Return a digest of its weights and its tokens."""
        return digest_of([list(map(hash_file, self.weights)), sorted(self.tokens.items())])

    def licence(self) -> str:
        """Return the licence that its card states, if any."""
        card = self.folder / "README.md"
        text = card.read_text(encoding="utf-8", errors="replace") if card.is_file() else ""
        stated = re.search(r"""(?m)^license:\s*(?:-\s*)?["']?([\w.+-]+)""", text)
        return stated[1] if stated else ""


def names_recogniser(name: str) -> bool:
    """Tell a recogniser's folder or hub id from the path, even a mistyped one, of anything else."""
    if Path(name).exists():
        return any(Path(name, file).is_file() for file in ("config.json", _ONNX_TOKENS))
    hub_id = _HUB_ID.fullmatch(name)
    return hub_id is not None and not Path(hub_id[1]).exists()


def find_recogniser(
    name: str, language: str = "", revision: str = "", may_download: bool = True
) -> RecogniserFiles:
    """Return a model's files, and download those that are missing.

    Args:
        name: a folder, or a hub id with any ``@REVISION``.
        language: the ISO code that picks an adapter, where there are several.

    Raises:
        InputError: if it cannot be had, is damaged, is no CTC model, or needs a missing package.
    """
    if Path(name).is_dir():
        source, revision, folder = str(Path(name).resolve()), "", Path(name)
    elif _HUB_ID.fullmatch(name):
        source, _, named_revision = name.partition("@")
        folder = fetch_snapshot(source, revision or named_revision, _DESCRIPTIONS, may_download)
        revision = folder.name
    else:
        raise InputError(f"{name}: the recogniser is not there; give its folder or its hub id")

    def matching(patterns: Sequence[str]) -> list[Path]:
        if revision and may_download:
            fetch_snapshot(source, revision, patterns)
        return sorted(path for pattern in patterns for path in folder.glob(pattern))

    config = _read_json(folder / "config.json")
    if (folder / _ONNX_TOKENS).is_file() and "architectures" not in config:
        tokens = read_tokens(folder / _ONNX_TOKENS)
        graph = _graph(source, matching)
        return RecogniserFiles(source, revision, folder, [graph], tokens, _blank(tokens, source))
    _require_ctc(config, source)
    vocabularies = _vocabularies(folder, source)
    adapter = _adapter(list(vocabularies), language, source)
    weights = matching(_TORCH_WEIGHTS)
    if not weights:
        raise InputError(
            f"{source}: has no model.safetensors, and pickled weights could run code; give a "
            "model or a revision (ID@REVISION) that has that file"
        )
    if adapter:
        adapter_file = f"adapter.{adapter}.safetensors"
        weights += matching([adapter_file])
        if len(vocabularies) > 1 and weights[-1].name != adapter_file:
            raise InputError(f"{source}: lacks {adapter_file}; put it beside the weights")
    for path in weights:
        _require_whole(path, is_downloaded=bool(revision))
    blank = config.get("blank_token_id", config.get("pad_token_id"))
    if not isinstance(blank, int):
        raise InputError(f"{source}: does not name its blank; set pad_token_id in its config.json")
    delimiter = _read_json(folder / "tokenizer_config.json").get("word_delimiter_token") or ""
    if isinstance(delimiter, dict):
        delimiter = delimiter["content"]
    tokens = vocabularies[adapter]
    return RecogniserFiles(source, revision, folder, weights, tokens, blank, delimiter, adapter)


def _read_json(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_bytes())) if path.is_file() else {}
    except (ValueError, TypeError):
        raise InputError(f"{path}: is damaged; delete it, and get the model again") from None


def _require_ctc(config: dict[str, Any], source: str) -> None:
    architecture = (config.get("architectures") or ["model of no known kind"])[0]
    if not architecture.endswith("ForCTC"):
        raise InputError(
            f"{source}: is a {architecture}, and no CTC recogniser; give a model whose "
            "architecture ends in ForCTC, or 'universal'"
        )
    if not (find_spec("torch") and find_spec("transformers")):
        raise InputError(
            f"{source}: needs PyTorch and Transformers; install postkws again with its extra ctc, "
            """as by pip install "postkws[ctc]", or ".[ctc]" in its folder"""
        )


def _graph(source: str, matching: Callable[[Sequence[str]], list[Path]]) -> Path:
    graphs = next(filter(None, (matching([pattern]) for pattern in _GRAPHS)), [])
    if len(graphs) != 1:
        raise InputError(
            f"{source}: has {len(graphs)} ONNX graphs, where a CTC recogniser has one; give a CTC "
            "model, and name its graph model.onnx"
        )
    return graphs[0]


def _blank(tokens: dict[int, str], source: str) -> int:
    number_of = {token: number for number, token in tokens.items()}
    for token in _ONNX_BLANKS:
        if token in number_of:
            return number_of[token]
    raise InputError(f"{source}: its {_ONNX_TOKENS} has no blank; give that token the name <blk>")


def _vocabularies(folder: Path, source: str) -> dict[str, dict[int, str]]:
    for name in ("vocab.json", "tokenizer.json"):
        if (folder / name).is_file():
            return read_vocabularies(folder / name)
    raise InputError(f"{source}: has no vocab.json; save its tokenizer beside its weights")


def _adapter(vocabularies: list[str], language: str, source: str) -> str:
    """Return the language's key among those of the model's vocabularies."""
    if len(vocabularies) == 1:
        return vocabularies[0]
    if not language:
        raise InputError(
            f"{source}: has an adapter for each of {len(vocabularies)} languages; choose one with "
            "`language`"
        )
    keys = [language] if language in vocabularies else _keys_of(language, vocabularies)
    if len(keys) != 1:
        raise InputError(
            f"{source}: has {len(keys)} adapters for '{language}'; give `language` as one of "
            f"{some(keys or sorted(vocabularies), 8)}, as its vocab.json lists them"
        )
    return keys[0]


def _keys_of(language: str, keys: Sequence[str]) -> list[str]:
    """MMS names a language by three letters, with any script or dialect after a hyphen."""
    import langcodes

    def plain(code: str) -> str:
        code = code.partition("-")[0]
        return langcodes.standardize_tag(code, macro=True) if langcodes.tag_is_valid(code) else code

    return [key for key in keys if plain(key) == plain(language)]


def _require_whole(path: Path, is_downloaded: bool) -> None:
    if path.suffix != ".safetensors":
        return
    try:
        with safe_open(path, "numpy"):
            return
    except SafetensorError:
        if not is_downloaded:
            raise InputError(f"{path}: is cut short or damaged; get that file again") from None
    path.resolve().unlink()  # the hub's client links to a file that it keeps elsewhere
    path.unlink(missing_ok=True)
    raise InputError(f"{path}: was cut short or damaged; run again to download it anew")
