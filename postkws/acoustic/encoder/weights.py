"""Find Whisper's files: in a folder of the user's, in the cache, or on the Hugging Face hub."""

import logging
import os
import ssl
import tempfile
import urllib.request
from http.client import HTTPException
from pathlib import Path

import certifi

from postkws.errors import InputError
from postkws.progress import progress_bar
from postkws.store import hash_file

log = logging.getLogger(__name__)

DEFAULT_ENCODER = "whisper-base"
MODEL_FILE = "model.bin"
# The size in bytes and the SHA-256 of each file. Only transcribing needs more than the model.
FILES = {
    MODEL_FILE: (145_217_532, "d01c3014881c9c6f3133c182f3d2887eb6ca1c789a7538c5c007196857a0a6a9"),
    "config.json": (2309, "56a6d8110d311f19c8f0471e562832c7527f146b567275bfca59fcf7c184da9a"),
    "tokenizer.json": (
        2_203_239,
        "fb7b63191e9bb045082c79fd742a3106a12c99513ab30df4a0d47fa6cb6fd0ab",
    ),
    "vocabulary.txt": (459_861, "34ce3fe1c5041027b3f8d42912270993f986dbc4bb34cf27f951e34a1e453913"),
}
# The same for OpenAI's own files, from which those can be made.
ORIGINALS = {
    "model.safetensors": (
        290_403_936,
        "07cadb9f25677c8d50df603e66a98fbd842cce45047139baeb16e6219a1e807b",
    ),
    "generation_config.json": (
        3807,
        "444b3f636d2fff89dd9ecf549e2a085b61f7ff0fa0246d4628bac6a3b8cc9ba4",
    ),
    "tokenizer.json": (
        2_480_466,
        "27fc476bfe7f17299480be2273fc0608e4d5a99aba2ab5dec5374b4482d1a566",
    ),
}
_CONVERTED_REPOSITORY, _ORIGINAL_REPOSITORY = "Systran/faster-whisper-base", "openai/whisper-base"
_TIMEOUT_S = 20


def find_weights(encoder: str, names: tuple[str, ...] = (MODEL_FILE,)) -> Path:
    """Return a faster-whisper folder that holds these files, downloading the default one once.

    Args:
        encoder: ``whisper-base``, or a folder.

    Raises:
        InputError: with one line on how to go on, if the files cannot be had.
    """
    if encoder != DEFAULT_ENCODER:
        if missing := [name for name in names if not Path(encoder, name).is_file()]:
            raise InputError(
                f"{encoder}: holds no {missing[0]}; set encoder to {DEFAULT_ENCODER}, or to the "
                "folder of a faster-whisper model"
            )
        return Path(encoder)
    folder, reasons = cache_dir() / DEFAULT_ENCODER, []
    wanted = [name for name in names if not _is_whole(folder / name)]
    # The converted files come first, as they are half the download.
    sources = (_CONVERTED_REPOSITORY, _from_converted), (_ORIGINAL_REPOSITORY, _from_original)
    for source, fetch in sources:
        if not wanted:
            break
        log.info("%s: getting Whisper's weights from %s, once", folder, source)
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".download-") as scratch:
            try:
                while wanted:
                    _checked(fetch(wanted[0], Path(scratch))).replace(folder / wanted[0])
                    del wanted[0]
            except (OSError, ValueError, HTTPException) as error:
                reasons.append(f"{source}: {' '.join(str(error).split())}")
    if wanted:
        raise InputError(
            f"{folder / wanted[0]}: could not be downloaded ({'; '.join(reasons)}); copy it there "
            "from another machine, or set HF_ENDPOINT to a mirror, or set encoder to a model's "
            "folder, or set front_end=network"
        )
    return folder


def model_digest(encoder: str) -> str:
    """Return the SHA-256 of an encoder's model, without downloading the default one."""
    if encoder == DEFAULT_ENCODER:
        return FILES[MODEL_FILE][1]
    return hash_file(find_weights(encoder) / MODEL_FILE)


def cache_dir() -> Path:
    """Return ``$POSTKWS_CACHE``, or else ``postkws`` in the user's cache."""
    shared = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return Path(os.environ.get("POSTKWS_CACHE") or shared / "postkws").expanduser()


def _is_whole(path: Path) -> bool:
    known = FILES.get(path.name), ORIGINALS.get(path.name)
    return path.is_file() and (path.stat().st_size, hash_file(path)) in known


def _checked(path: Path) -> Path:
    if not _is_whole(path):
        raise ValueError(f"{path.name} has the wrong SHA-256")
    return path


def _from_converted(name: str, scratch: Path) -> Path:
    _download(_CONVERTED_REPOSITORY, scratch / name, FILES[name][0])
    return scratch / name


def _from_original(name: str, scratch: Path) -> Path:
    from postkws.acoustic.encoder.conversion import CONVERSIONS

    original_name, write = CONVERSIONS[name]
    original = scratch / "original" / original_name
    if not original.exists():
        original.parent.mkdir(exist_ok=True)
        _download(_ORIGINAL_REPOSITORY, original, ORIGINALS[original_name][0])
    write(_checked(original), scratch / name)
    return scratch / name


def _download(repository: str, path: Path, size_bytes: int) -> None:
    hub = os.environ.get("HF_ENDPOINT", "https://huggingface.co").rstrip("/")
    url = f"{hub}/{repository}/resolve/main/{path.name}"
    timeout_s = float(os.environ.get("HF_HUB_DOWNLOAD_TIMEOUT") or _TIMEOUT_S)
    # Python as it installs on macOS has no certificates of its own.
    context = ssl.create_default_context()
    context.load_verify_locations(certifi.where())
    with (
        urllib.request.urlopen(url, timeout=timeout_s, context=context) as response,
        path.open("wb") as stream,
        progress_bar(f"downloading {path.name}") as show,
    ):
        while stream.tell() <= size_bytes and (block := response.read(1 << 20)):
            stream.write(block)
            show(min(1.0, stream.tell() / size_bytes))
