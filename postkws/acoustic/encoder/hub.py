"""Download a pinned file from the Hugging Face hub. Nothing else in postkws uses the network."""

import logging
import os
import shutil
import ssl
import time
import urllib.request
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from http.client import HTTPException
from pathlib import Path
from typing import NamedTuple
from urllib.error import HTTPError, URLError

import certifi

from postkws.errors import InputError
from postkws.progress import progress_bar
from postkws.store import hash_file, locked

log = logging.getLogger(__name__)

_TIMEOUT_S, _BLOCK_BYTES = 20, 1 << 16
# The waits between tries that get no further. A server may ask for a longer one, up to the limit.
_WAITS_S, _MAX_WAIT_S = (1, 2, 4, 8), 300
_PASSING_STATUSES = (408, 425, 429, 500, 502, 503, 504)
_NETWORK_ERRORS = (URLError, HTTPException, ConnectionError, TimeoutError, ssl.SSLError)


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
        log.warning("downloading %.0f MB of %s, once", file.size_bytes / 1e6, file.repository)
        partial = folder / f"{file.name}.part"
        is_resumed = partial.exists()
        _complete(file, partial, path)
        if is_resumed and not file.is_at(partial):  # what was there may have been damaged
            partial.unlink()
            _complete(file, partial, path)
        if not file.is_at(partial):
            partial.unlink()
            raise _unavailable(file, path, "the server's file has the wrong SHA-256")
        return partial.replace(path)


def _complete(file: HubFile, partial: Path, path: Path) -> None:
    """Download until ``partial`` is long enough, or several tries in a row have got no further."""
    waits_s, most_bytes = list(_WAITS_S), _size_bytes(partial)
    while _size_bytes(partial) < file.size_bytes:
        asked_wait_s = 0.0
        try:
            _append_the_rest(file, partial)
            reason = "the connection was cut"
        except HTTPError as error:
            error.close()
            reason = str(error)
            if error.code not in _PASSING_STATUSES:
                raise _unavailable(file, path, reason) from None
            asked_wait_s = _seconds_to_wait(error.headers.get("Retry-After", ""))
        except _NETWORK_ERRORS as error:
            reason = str(error)
        if _size_bytes(partial) > most_bytes:
            waits_s, most_bytes = list(_WAITS_S), _size_bytes(partial)
            continue
        if not waits_s:
            raise _unavailable(file, path, reason)
        wait_s = min(max(waits_s.pop(0), asked_wait_s), _MAX_WAIT_S)
        log.warning("%s: %s; trying again in %.0f s", file.name, reason, wait_s)
        time.sleep(wait_s)


def _append_the_rest(file: HubFile, partial: Path) -> None:
    request = urllib.request.Request(file.url)
    if partial.exists():
        request.add_header("Range", f"bytes={_size_bytes(partial)}-")
    timeout_s = float(os.environ.get("HF_HUB_DOWNLOAD_TIMEOUT") or _TIMEOUT_S)
    # Python as it installs on macOS has no certificates of its own.
    context = ssl.create_default_context()
    context.load_verify_locations(certifi.where())
    with urllib.request.urlopen(request, timeout=timeout_s, context=context) as response:
        # A server that knows no ranges sends the whole file.
        mode = "ab" if response.status == HTTPStatus.PARTIAL_CONTENT else "wb"
        with partial.open(mode) as stream, progress_bar(f"downloading {file.name}") as show:
            while stream.tell() <= file.size_bytes and (block := response.read1(_BLOCK_BYTES)):
                stream.write(block)
                show(min(1.0, stream.tell() / file.size_bytes))


def _seconds_to_wait(retry_after: str) -> float:
    """Read the header, which holds seconds or a date."""
    if retry_after.isdecimal():
        return float(retry_after)
    try:
        return parsedate_to_datetime(retry_after).timestamp() - time.time()
    except ValueError:
        return 0.0


def _in_client_cache(file: HubFile) -> list[Path]:
    """List the file's copies that ``huggingface_hub`` has downloaded, at any revision."""
    home = Path(os.environ.get("HF_HOME") or _user_cache() / "huggingface")
    models = Path(os.environ.get("HF_HUB_CACHE") or home / "hub").expanduser()
    repository = models / f"models--{file.repository.replace('/', '--')}"
    return sorted(repository.glob(f"snapshots/*/{file.name}"))


def _user_cache() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")


def _size_bytes(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0


def _unavailable(file: HubFile, path: Path, reason: str) -> InputError:
    return InputError(
        f"{path}: could not be downloaded ({' '.join(reason.split())}); run again to go on, or "
        f"save {file.url} there from another machine, or set HF_ENDPOINT to a mirror"
    )
