"""A download that resumes and retries."""

import logging
import ssl
import time
import urllib.request
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from http.client import HTTPException, IncompleteRead
from pathlib import Path
from urllib.error import HTTPError, URLError

from postkws.progress import reporting

log = logging.getLogger(__name__)

_TIMEOUT_S = 20
_BLOCK_BYTES = 1 << 16
# The waits between tries that get no further. A server may ask for a longer one, up to the limit.
_WAITS_S = (1, 2, 4, 8)
_MAX_WAIT_S = 300
_PASSING_STATUSES = (408, 425, 429, 500, 502, 503, 504)
_NETWORK_ERRORS = (URLError, HTTPException, ConnectionError, TimeoutError, ssl.SSLError)


class DownloadError(Exception):
    """Its message is the cause alone; the caller knows the remedy."""


def download(url: str, partial: Path) -> None:
    """Add to ``partial`` what it lacks of the file at ``url``. The caller checks the contents.

    Raises:
        DownloadError: if the server refuses, or several tries in a row get no further.
    """
    waits_s, most_bytes = list(_WAITS_S), _size_bytes(partial)
    while True:
        asked_wait_s = 0.0
        try:
            _append_the_rest(url, partial)
            return
        except HTTPError as error:
            error.close()
            if error.code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:  # nothing is lacking
                return
            if error.code not in _PASSING_STATUSES:
                raise DownloadError(str(error)) from None
            reason = str(error)
            asked_wait_s = _seconds_to_wait(error.headers.get("Retry-After", ""))
        except _NETWORK_ERRORS as error:
            reason = " ".join(str(error).split())
        if _size_bytes(partial) > most_bytes:
            waits_s, most_bytes = list(_WAITS_S), _size_bytes(partial)
            continue
        if not waits_s:
            raise DownloadError(reason)
        wait_s = min(max(waits_s.pop(0), asked_wait_s), _MAX_WAIT_S)
        log.warning("%s: %s; trying again in %.0f s", url, reason, wait_s)
        time.sleep(wait_s)


def _append_the_rest(url: str, partial: Path) -> None:
    request = urllib.request.Request(url)
    if _size_bytes(partial):
        request.add_header("Range", f"bytes={_size_bytes(partial)}-")
    with urllib.request.urlopen(request, timeout=_TIMEOUT_S) as response:
        # A server that knows no ranges sends the whole file.
        mode = "ab" if response.status == HTTPStatus.PARTIAL_CONTENT else "wb"
        with partial.open(mode) as stream, reporting("downloading") as show:
            total_bytes = stream.tell() + (response.length or 0)
            while block := response.read1(_BLOCK_BYTES):
                stream.write(block)
                show(stream.tell() / max(stream.tell(), total_bytes))
            if stream.tell() < total_bytes:
                raise IncompleteRead(b"", total_bytes - stream.tell())


def _seconds_to_wait(retry_after: str) -> float:
    """Read the header, which holds seconds or a date."""
    if retry_after.isdecimal():
        return float(retry_after)
    try:
        return parsedate_to_datetime(retry_after).timestamp() - time.time()
    except ValueError:
        return 0.0


def _size_bytes(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0
