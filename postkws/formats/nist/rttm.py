"""Reference words with their times: NIST's RTTM, and Kaldi's CTM."""

import codecs
import logging
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from postkws.errors import InputError
from postkws.formats.nist.ecf import Excerpt
from postkws.formats.text import parse_number, read_lines, write_lines
from postkws.hits import Track

log = logging.getLogger(__name__)

MACHINE_ALIGNED = ";; machine-aligned"
_VARIANT_MARK = re.compile(r"(?<=.)\(\d+\)$")
_ALTERNATIVE_MARKS = ("<ALT_BEGIN>", "<ALT>", "<ALT_END>")
_CONFIDENCE = re.compile(r"(?i)<NA>|[-+.\de]+")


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
        # A tenth field follows a confidence. After anything else, a word has held a space.
        if len(fields) != 9 and not (len(fields) == 10 and _CONFIDENCE.fullmatch(fields[8])):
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
    """Return the words in file order, and of NIST's alternatives the first.

    Raises:
        InputError: with the line, on a fault.
    """
    words, is_alternative = [], False
    for place, fields in _records(path, encoding):
        if mark := next((one for one in fields[4:5] if one.upper() in _ALTERNATIVE_MARKS), ""):
            is_alternative = mark.upper() == "<ALT>"
        if mark or is_alternative or fields[4:5] == ["@"]:
            continue
        if not 5 <= len(fields) <= 8:
            raise InputError(
                f"{place}: has {len(fields)} fields; write 'FILE CHANNEL START DURATION WORD'"
            )
        words.append(Word(*_place_and_times(fields[:4], place), _VARIANT_MARK.sub("", fields[4])))
        if fields[5:] and fields[5].upper().strip("<>") not in ("NA", "N/A", "NAN", "-"):
            remark = "the confidence (a word holds no space)"
            words[-1] = words[-1]._replace(confidence=parse_number(fields[5], place, remark))
    return words


def write_machine_aligned_rttm(
    path: Path, words: Iterable[Word], origin: str, unscored: Iterable[Excerpt] = ()
) -> None:
    """Write words in time order, under a comment that names the ``origin`` of the times.

    Args:
        unscored: stretches whose words are not known, which become NOSCORE records.
    """
    stretches = (
        f"NOSCORE {' '.join(one.track)} {one.start_s:.3f} {one.end_s - one.start_s:.3f}"
        + " <NA>" * 4
        for one in sorted(unscored)
    )
    records = (
        f"LEXEME {word.track.file} {word.track.channel} {word.start_s:.3f} {word.duration_s:.3f} "
        f"{word.text} {word.subtype} {word.speaker} <NA>"
        for word in sorted(words, key=lambda word: (word.track, word.start_s))
    )
    write_lines(path, [f"{MACHINE_ALIGNED}: word times from {origin}", *stretches, *records])


def read_unscored(path: Path) -> list[Excerpt]:
    """Return the stretches that our aligner left out. Others' NOSCORE records count for nothing."""
    records = _records(path, "") if is_machine_aligned(path) else ()
    timed = (_place_and_times(row[1:5], place) for place, row in records if row[0] == "NOSCORE")
    return [Excerpt(track, start_s, start_s + length_s) for track, start_s, length_s in timed]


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
