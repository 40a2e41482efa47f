"""A language's commonest words, from the frequency lists of Unicode's unilex project."""

import hashlib
import http.client
import logging
import os
import re
import time
import urllib.error
import urllib.request
from collections import Counter
from functools import cache
from pathlib import Path
from typing import NamedTuple

from postkws.errors import InputError
from postkws.lexicon.spelling import TextNormalizer, main_script, script_of
from postkws.machine import cache_dir
from postkws.store import DEFAULTS_DIR, replacing

log = logging.getLogger(__name__)

MAX_WORDS = 20_000
MAX_BYTES = 64 << 20
_COMMIT = "b3a9ae27a0c29eac217bb15a75c6f8d8efb15d17"
_ORIGIN = f"https://raw.githubusercontent.com/unicode-org/unilex/{_COMMIT}"
_SUBFOLDER = "data/frequency"
_HEADER = "Form\tFrequency"
_ROW = re.compile(r"^([^\t\n]+)\t(\d{1,18})\r?$|^(?!#|\r?$)(.*)", re.MULTILINE)
_WAIT_S = 10
_MAX_DOWNLOAD_S = 300
_MAX_LETTERS = 40


class WordList(NamedTuple):
    """Words of one script, commonest first, with how often each is written."""

    name: str
    script: str
    words: list[str]
    frequencies: list[float]


def find_word_list(code: str, spelling: TextNormalizer, script: str = "") -> WordList | None:
    """Return a language's list. If there is none that can be used, say why, and return None.

    Args:
        script: that of the user's own words, if it is known.
    """
    names = _names_for(code)
    try:
        for name in names:
            word_list = _parsed(name, *_contents(name), spelling)
            if script in ("", word_list.script):
                log.info("%s: knows the %d commonest words", name, len(word_list.words))
                return word_list
    except InputError as error:
        log.warning("%s; going on without a word list", error)
        return None
    if code:
        log.info("%s: no word list is known%s", code, " in the script of your text" * bool(names))
    return None


@cache
def _blob_ids() -> dict[str, str]:
    lines = (DEFAULTS_DIR / "word_lists.tsv").read_text(encoding="ascii").splitlines()
    return dict(line.split("\t") for line in lines[1:])


def _own_source() -> str:
    return os.environ.get("POSTKWS_WORD_LISTS", "")


def _is_address(source: str) -> bool:
    return source.startswith(("http://", "https://"))


def _names_for(code: str) -> list[str]:
    """Return the lists that may serve a code, the nearest first."""
    import langcodes

    if not langcodes.tag_is_valid(code):
        return []
    known = list(_blob_ids())
    if _own_source() and not _is_address(_own_source()):
        known += [path.stem for path in Path(_own_source()).glob("*.txt")]
    tags = [code, *(langcodes.standardize_tag(code, macro) for macro in (False, True))]
    tags = [tag.lower() for tag in tags]
    languages = [tag.partition("-")[0] for tag in tags]
    exact = [name for tag in tags + languages for name in known if name.lower() == tag]
    varieties = [name for name in known if name.partition("-")[0] in languages]
    return list(dict.fromkeys(exact + varieties))


def _contents(name: str) -> tuple[str, bytes]:
    """Return where a list is from, and its bytes. A folder may hold the user's own."""
    source = _own_source()
    if source and not _is_address(source):
        own = Path(source, f"{name}.txt")
        path = own if own.exists() else Path(source, _SUBFOLDER, own.name)
        if not path.is_file():
            raise InputError(f"{own}: is not there, or is no plain file")
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path}: is over the limit of {MAX_BYTES >> 20} MiB")
        try:
            return str(path), path.read_bytes()
        except OSError as error:
            raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    path = cache_dir() / "word_lists" / f"{name}.txt"
    if path.is_file() and _is_genuine(name, contents := path.read_bytes()):
        return str(path), contents
    url, contents = _download(name, source.rstrip("/") or f"{_ORIGIN}/{_SUBFOLDER}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as partial:
            partial.write_bytes(contents)
    except OSError as error:
        log.warning("%s: cannot be kept for next time (%s)", path, error.strerror)
    return url, contents


def _download(name: str, folder_url: str) -> tuple[str, bytes]:
    url = f"{folder_url}/{name}.txt"
    if os.environ.get("HF_HUB_OFFLINE", "").upper() in ("1", "ON", "YES", "TRUE"):
        raise InputError(f"{url}: is not downloaded, as HF_HUB_OFFLINE is set")
    contents, deadline_s = bytearray(), time.monotonic() + _MAX_DOWNLOAD_S
    try:
        with urllib.request.urlopen(url, timeout=_WAIT_S) as answer:
            while block := answer.read1(1 << 20):
                contents += block
                if len(contents) > MAX_BYTES or time.monotonic() > deadline_s:
                    raise InputError(
                        f"{url}: is over the limit of {MAX_BYTES >> 20} MiB or {_MAX_DOWNLOAD_S} s"
                    )
    except (OSError, http.client.HTTPException, ValueError) as error:
        is_missing = isinstance(error, urllib.error.HTTPError) and error.code == 404
        if is_missing and not folder_url.endswith(_SUBFOLDER):  # a mirror of the whole repository
            return _download(name, f"{folder_url}/{_SUBFOLDER}")
        raise InputError(f"{url}: could not be downloaded ({error})") from None
    if not _is_genuine(name, contents):
        raise InputError(f"{url}: is damaged, or is not the list of commit {_COMMIT[:7]}")
    return url, bytes(contents)


def _is_genuine(name: str, contents: bytes | bytearray) -> bool:
    blob_id = hashlib.sha1(b"blob %d\0" % len(contents) + contents).hexdigest()
    return blob_id.startswith(_blob_ids()[name])


def _parsed(name: str, origin: str, contents: bytes, spelling: TextNormalizer) -> WordList:
    try:
        header, _, body = contents.decode("utf-8-sig").partition("\n")
    except UnicodeDecodeError:
        raise InputError(f"{origin}: is damaged, or is not in UTF-8") from None
    rows = _ROW.findall(body)
    if header.strip() != _HEADER or not rows or any(other for _, _, other in rows):
        raise InputError(f"{origin}: is damaged, as it is no table of Form and Frequency")
    rows.sort(key=lambda row: -int(row[1]))
    frequencies: Counter[str] = Counter()
    for form, frequency, _ in rows[: 2 * MAX_WORDS]:  # capitals make two forms of many words
        frequencies[spelling.normalize(form)] += int(frequency)
    script = main_script(frequencies)
    kept = [
        (word, float(frequency))
        for word, frequency in frequencies.most_common()
        if frequency and len(word) <= _MAX_LETTERS and not re.search(r"[\d\s.]", word)
        if script_of(word) == script
    ][:MAX_WORDS]
    if not kept:
        raise InputError(f"{origin}: holds no word")
    return WordList(name, script, [word for word, _ in kept], [count for _, count in kept])
