"""Get the files of a model from the Hugging Face hub, once."""

import logging
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from postkws.errors import InputError
from postkws.store import hash_file

log = logging.getLogger(__name__)


class HubFile(NamedTuple):
    """A file at one commit of a model's repository."""

    repository: str
    revision: str
    name: str
    size_bytes: int
    sha256: str

    @property
    def url(self) -> str:
        """Its address, at the hub or at the mirror that ``HF_ENDPOINT`` names."""
        hub = os.environ.get("HF_ENDPOINT") or "https://huggingface.co"
        return f"{hub.rstrip('/')}/{self.repository}/resolve/{self.revision}/{self.name}"

    def is_at(self, path: Path) -> bool:
        """Tell whether a path holds exactly this file."""
        if not path.is_file() or path.stat().st_size != self.size_bytes:
            return False
        return hash_file(path) == self.sha256


def fetch(file: HubFile, folder: Path) -> Path:
    """Return the file in ``folder`` or in the hub client's cache, or else download it to the first.

    Raises:
        InputError: with one line on how to go on, if the file cannot be had.
    """
    path = folder / file.name
    if file.is_at(path):
        return path
    _prepare_client()
    from huggingface_hub import constants, hf_hub_download

    repository = Path(constants.HF_HUB_CACHE, f"models--{file.repository.replace('/', '--')}")
    for copy in sorted(repository.glob(f"snapshots/*/{file.name}")):
        if file.is_at(copy):
            return copy
    if constants.HF_HUB_OFFLINE:
        raise _unavailable(file, path, "HF_HUB_OFFLINE is set")
    size_mb = max(1, round(file.size_bytes / 1e6))
    log.warning("downloading %d MB of %s, once", size_mb, file.repository)
    try:
        hf_hub_download(
            file.repository,
            file.name,
            revision=file.revision,
            local_dir=folder,
            force_download=path.exists(),  # it is damaged
        )
    except Exception as error:  # the client passes on those of whichever HTTP library it uses
        raise _unavailable(file, path, _reason(error)) from None
    if not file.is_at(path):
        path.unlink()
        raise _unavailable(file, path, "the server's file has the wrong SHA-256")
    return path


def fetch_snapshot(
    repository: str, revision: str, patterns: Sequence[str], may_download: bool = True
) -> Path:
    """Put a model's matching files in the hub client's cache, and return their folder.

    The folder has the name of the commit. Offline, it holds what was downloaded before.

    Raises:
        InputError: with one line on how to go on, if the model cannot be had.
    """
    _prepare_client()
    from huggingface_hub import snapshot_download

    try:
        folder = snapshot_download(
            repository,
            revision=revision or None,
            allow_patterns=list(patterns),
            local_files_only=not may_download,
        )
    except Exception as error:  # as in fetch
        raise InputError(
            f"{repository}: is no folder, and could not be downloaded ({_reason(error)}); check "
            "the id and the network, set HF_TOKEN if the model is gated, and run again"
        ) from None
    return Path(folder)


def _prepare_client() -> None:
    os.environ["HF_HUB_DISABLE_TELEMETRY"] = "1"  # read when the client is imported
    if not sys.stderr.isatty():
        os.environ.setdefault("HF_HUB_DISABLE_PROGRESS_BARS", "1")
    endpoint = os.environ.get("HF_ENDPOINT")
    if endpoint and not endpoint.startswith(("http://", "https://")):
        raise InputError(f"HF_ENDPOINT: '{endpoint}' is no address; start it with https://")


def _reason(error: Exception) -> str:
    return str(error.__cause__ or error).strip().partition("\n")[0].replace("; ", ", ")


def _unavailable(file: HubFile, path: Path, reason: str) -> InputError:
    return InputError(
        f"{path}: could not be downloaded ({reason}); run again, or "
        f"save {file.url} there from another machine, or set HF_ENDPOINT to a mirror"
    )
