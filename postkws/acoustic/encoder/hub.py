"""Get a pinned file of a model from the Hugging Face hub, once."""

import logging
import os
import shutil
from pathlib import Path
from typing import NamedTuple

from postkws.download import DownloadError, download
from postkws.errors import InputError
from postkws.store import hash_file, locked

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


def cache_dir() -> Path:
    """Return ``$POSTKWS_CACHE``, or else ``postkws`` in the user's cache."""
    return Path(os.environ.get("POSTKWS_CACHE") or _user_cache() / "postkws").expanduser()


def fetch(file: HubFile, folder: Path) -> Path:
    """Return the file in ``folder`` or in the hub client's cache, or else download it to the first.

    A download that was cut off, even by a killed run, goes on where it stopped.

    Raises:
        InputError: with one line on how to go on, if the file cannot be had.
    """
    path = folder / file.name
    for candidate in (path, *_in_client_cache(file)):
        if file.is_at(candidate):
            return candidate
    if os.environ.get("HF_HUB_OFFLINE", "").upper() in ("1", "ON", "YES", "TRUE"):
        raise _unavailable(file, path, "HF_HUB_OFFLINE is set")
    with locked(folder, waits=True):
        if file.is_at(path):  # another run got it meanwhile
            return path
        for leftover in folder.glob(".download-*"):  # of postkws 0.1
            shutil.rmtree(leftover, ignore_errors=True)
        size_mb = max(1, round(file.size_bytes / 1e6))
        log.warning("downloading %d MB of %s, once", size_mb, file.repository)
        partial = folder / f"{file.name}.part"
        is_resumed = partial.exists()
        try:
            download(file.url, partial)
            if is_resumed and not file.is_at(partial):  # what was there may have been damaged
                partial.unlink()
                download(file.url, partial)
        except DownloadError as error:
            raise _unavailable(file, path, str(error)) from None
        if not file.is_at(partial):
            partial.unlink()
            raise _unavailable(file, path, "the server's file has the wrong SHA-256")
        return partial.replace(path)


def _in_client_cache(file: HubFile) -> list[Path]:
    """List the file's copies that ``huggingface_hub`` has downloaded, at any revision."""
    home = Path(os.environ.get("HF_HOME") or _user_cache() / "huggingface")
    models = Path(os.environ.get("HF_HUB_CACHE") or home / "hub").expanduser()
    repository = models / f"models--{file.repository.replace('/', '--')}"
    return sorted(repository.glob(f"snapshots/*/{file.name}"))


def _user_cache() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")


def _unavailable(file: HubFile, path: Path, reason: str) -> InputError:
    return InputError(
        f"{path}: could not be downloaded ({reason}); run again to go on, or "
        f"save {file.url} there from another machine, or set HF_ENDPOINT to a mirror"
    )
