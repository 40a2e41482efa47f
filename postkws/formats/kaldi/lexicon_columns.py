"""Tell a lexicon's sounds from its other columns."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from difflib import SequenceMatcher
from statistics import median

from postkws.errors import InputError
from postkws.formats.annotations.spreadsheet import MAX_TITLE_LINES
from postkws.formats.text import Line

Row = tuple[str, list[str]]  # its place, and its fields

_HEADER = re.compile(
    r"(?i)(head)?(word|orthograph|graphem|spelling|entry|form|lexeme)\w*\s+"
    r"(\S+\s+)?(pron|phone|ipa\b|transcription|x?-?sampa|arpabet).*"
)
_HTK_OUTPUT = re.compile(r"(\S+)\s+\[[^\]]*\]\s+(\S.*)")
_MIN_TELLING_ROWS = 5
_MAX_SOUND_LENGTH = 3
_MAX_TONES = 10
_MIN_FIELDS = 4


def entry_rows(lines: Sequence[Line]) -> list[Row]:
    """Return a row for each pronunciation, without a header or HTK's ``[OUTPUT]`` fields."""
    lines = [
        Line(place, unicodedata.normalize("NFC", text))
        for place, text in lines
        if not text.startswith(";;;")
    ]
    for at, line in enumerate(lines[:MAX_TITLE_LINES]):
        if _HEADER.fullmatch(line.text):
            del lines[: at + 1]
            break
    outputs = [_HTK_OUTPUT.fullmatch(line.text) for line in lines]
    if any(one and re.search(rf"\s\[({re.escape(one[1])})?\]", one[0], re.I) for one in outputs):
        lines = [
            Line(line.place, "\t".join(one.groups())) if one else line
            for line, one in zip(lines, outputs, strict=True)
        ]
    table = [[cell.split() for cell in line.text.split("\t")] for line in lines]
    if not _is_tabbed(table):
        return [(place, text.split()) for place, text in lines]
    has_variants = _holds_variants(table)
    sounds = {field for _, *cells in table for cell in cells for field in cell}
    rows = []
    for line, (first, *cells) in zip(lines, table, strict=True):
        if not cells:
            if first[1:] and sounds.isdisjoint(first[1:]) and not first[0].startswith("#"):
                raise InputError(
                    f"{line.place}: has no tab and no sound; remove it if it is a title"
                )
            rows.append((line.place, first))
            continue
        pronunciations = cells if has_variants else [[one for cell in cells for one in cell]]
        rows += [(line.place, ["_".join(first), *fields]) for fields in pronunciations]
    return rows


def refuse_strange_fields(entries: Sequence[tuple[str, Sequence[str]]]) -> None:
    """Raise InputError if the pronunciations start or end with counts, glosses or the like."""
    long = [(place, units) for place, units in entries if len(units) > 1]
    # The initials and the finals of single syllables would look like two unlike columns.
    if len(long) < _MIN_TELLING_ROWS or median(len(units) for _, units in long) < _MIN_FIELDS:
        return
    for end, others in ((0, slice(1, None)), (-1, slice(None, -1))):
        sounds = Counter(unit for _, units in long for unit in units[others])
        strange = [(place, units[end]) for place, units in long if units[end] not in sounds]
        fields = [field for _, field in strange]
        if len(strange) < 0.9 * len(long):
            continue
        if all(map(str.isdecimal, fields)):  # a tone may end each word
            is_column = len(set(fields)) > min(_MAX_TONES, len(long) / 2)
        else:
            # A phone may carry its place in the word, as a_B does.
            lengths = [len(field.partition("_")[0]) for field in fields]
            is_column = median(lengths) >= _MAX_SOUND_LENGTH > median(map(len, sounds))
        if is_column:
            raise InputError(
                f"{strange[0][0]}: '{fields[0]}' is no sound, and most lines have such a field; "
                "remove that column, and write 'WORD PHONE PHONE...'"
            )


def _is_tabbed(table: Sequence[list[list[str]]]) -> bool:
    """Tell whether tabs end the words, and are not just spaces between some fields."""
    is_ended = [len(cells) > 1 and len(cells[0]) == 1 for cells in table]
    return 2 * sum(is_ended) >= len(table)


def _holds_variants(table: Sequence[list[list[str]]]) -> bool:
    """Two pronunciations are alike, unlike the syllables that Kaldi's Babel lexicons part so."""
    pairs = [(cells[1], cells[2]) for cells in table if len(cells) > 2]
    if not pairs or median(len(first) for first, _ in pairs) < 2:
        return False
    return median(SequenceMatcher(None, *pair).ratio() for pair in pairs) > 0.5
