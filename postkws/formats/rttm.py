"""Reference words with their times: NIST's RTTM, and Kaldi's CTM."""

import codecs
import contextlib
import logging
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from postkws.errors import InputError
from postkws.formats.text import parse_number, read_lines, write_lines
from postkws.hits import Track

log = logging.getLogger(__name__)

MACHINE_ALIGNED = ";; machine-aligned"


class Word(NamedTuple):
    track: Track
    start_s: float
    duration_s: float
    text: str
    subtype: str = "lex"
    speaker: str = "<NA>"
    confidence: float = 1.0

    @property
    def end_s(self) -> float:
        """Its end, rounded to four decimals as NIST does."""
        return round(self.start_s + self.duration_s, 4)


def read_rttm(path: Path, encoding: str = "") -> list[Word]:
    """Return the LEXEME records in file order; no other type affects scoring."""
    words = []
    for place, fields in _records(path, encoding):
        if len(fields) != 9:
            raise InputError(
                f"{place}: has {len(fields)} fields where NIST's scorer needs 9; write 'LEXEME "
                "FILE CHANNEL START DURATION WORD SUBTYPE SPEAKER CONFIDENCE'"
            )
        if fields[0].upper() == "LEXEME":
            words.append(
                Word(*_place_and_times(fields[1:5], place), fields[5], fields[6], fields[7])
            )
    if _head(path).startswith(codecs.BOM_UTF8):
        log.warning("%s: starts with a byte-order mark; NIST's tool would lose line 1", path)
    return words


def read_ctm(path: Path, encoding: str = "") -> list[Word]:
    """Return the words in file order; raise InputError, with the line, on a fault."""
    words = []
    for place, fields in _records(path, encoding):
        if len(fields) not in (5, 6):
            raise InputError(
                f"{place}: has {len(fields)} fields; write 'FILE CHANNEL START DURATION WORD'"
            )
        words.append(Word(*_place_and_times(fields[:4], place), fields[4]))
        with contextlib.suppress(IndexError, ValueError):  # the confidence may be missing, or NA
            words[-1] = words[-1]._replace(confidence=float(fields[5]))
    return words


def write_machine_aligned_rttm(path: Path, words: Iterable[Word], origin: str) -> None:
    """Write words in time order, under a comment that names the ``origin`` of the times."""
    records = (
        f"LEXEME {word.track.file} {word.track.channel} {word.start_s:.3f} {word.duration_s:.3f} "
        f"{word.text} {word.subtype} {word.speaker} <NA>"
        for word in sorted(words, key=lambda word: (word.track, word.start_s))
    )
    write_lines(path, [f"{MACHINE_ALIGNED}: word times from {origin}", *records])


def is_machine_aligned(path: Path) -> bool:
    """Tell whether ``write_machine_aligned_rttm`` wrote this file."""
    return _head(path).startswith(MACHINE_ALIGNED.encode())


def _head(path: Path) -> bytes:
    if not path.is_file():
        return b""
    with path.open("rb") as stream:
        return stream.read(64)


def _records(path: Path, encoding: str) -> Iterator[tuple[str, list[str]]]:
    for place, text in read_lines(path, encoding):
        if fields := text.partition(";;")[0].split():
            yield place, fields


def _place_and_times(fields: list[str], place: str) -> tuple[Track, float, float]:
    file, channel, start, duration = fields
    return (
        Track(file, channel),
        parse_number(start, place, "start"),
        parse_number(duration, place, "duration"),
    )
