"""Lexicons: Kaldi's lexicon.txt, lexiconp.txt and align_lexicon.txt, and CMUdict's layout."""

import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from postkws.errors import Faults, InputError
from postkws.formats.annotations.spreadsheet import read_list
from postkws.formats.kaldi.lexicon_columns import entry_rows, refuse_strange_fields
from postkws.formats.text import read_lines, write_lines

Pronunciation = tuple[str, ...]
Pronunciations = dict[str, list[Pronunciation]]

_VARIANT_MARK = re.compile(r"(?<=.)\(\d+\)$")
_PROBABILITY = re.compile(r"\d*\.\d+([eE][-+]?\d+)?|\d[eE]-\d+")


def read_lexicon(
    path: Path, encoding: str = "", respell: Callable[[str], str] = str
) -> Pronunciations:
    """Return each word's distinct pronunciations, in file order.

    Probabilities and comments are dropped, line by line.

    Raises:
        InputError: if the file is empty, a word has no units, or a column holds no sounds.
    """
    rows = entry_rows(read_list(path, encoding))
    if all(len(row) > 2 and row[0] == row[1] for _, row in rows):  # align_lexicon.txt
        rows = [(place, row[1:]) for place, row in rows if row[0] != "<eps>"]
    plain = [row for _, row in rows if not any(field.startswith("#") for field in row)]
    phones = {phone for row in plain for phone in row[1:]}
    # A bare 1 is also a phone of X-SAMPA, but then it does not only follow the word.
    leading = [row[1] for row in plain if len(row) > 2]
    has_ones = all(field == "1" or _PROBABILITY.fullmatch(field) for field in leading) or (
        any(map(_PROBABILITY.fullmatch, leading))
        and not any("1" in _after_numbers(row[1:], True) for row in plain)
    )
    lexicon: Pronunciations = {}
    faults, entries = Faults(), []
    for place, (word, *fields) in rows:
        units = _before_comment(_after_numbers(fields, has_ones), phones)
        if word.startswith("#") and not (units and phones.issuperset(units)):
            continue
        if not units:
            faults.add(f"{place}: '{word}' has no pronunciation; write 'WORD PHONE PHONE...'")
        entries.append((place, units))
        variants = lexicon.setdefault(respell(_VARIANT_MARK.sub("", word)), [])
        if units not in variants:
            variants.append(units)
    faults.raise_any()
    refuse_strange_fields(entries)
    if not lexicon:
        raise InputError(f"{path}: is empty; write 'WORD PHONE PHONE...' on each line")
    return lexicon


def read_written_lexicon(path: Path) -> Pronunciations:
    """Read what ``write_lexicon`` wrote, in which every field after the word is a unit."""
    lexicon: Pronunciations = {}
    for word, *units in (line.text.split() for line in read_lines(path)):
        lexicon.setdefault(word, []).append(tuple(units))
    return lexicon


def write_lexicon(path: Path, lexicon: Mapping[str, Sequence[Pronunciation]]) -> None:
    """Write a ``WORD UNIT...`` line for each pronunciation, sorted by word."""
    write_lines(
        path, (f"{word} {' '.join(units)}" for word in sorted(lexicon) for units in lexicon[word])
    )


def _after_numbers(fields: list[str], has_ones: bool) -> list[str]:
    """lexiconp.txt has one number after the word, and lexiconp_silprob.txt has four."""
    while fields and (_PROBABILITY.fullmatch(fields[0]) or (has_ones and fields[0] == "1")):
        # After one number, a 1 is a phone unless more numbers follow it.
        has_ones = has_ones and any(map(_PROBABILITY.fullmatch, fields[1:4]))
        fields = fields[1:]
    return fields


def _before_comment(fields: list[str], phones: set[str]) -> Pronunciation:
    """A ``#`` with only phones after it marks a boundary, as in Babel, and starts no comment."""
    at = next((at for at, field in enumerate(fields) if field.startswith("#")), len(fields))
    rest = [field for field in fields[at:] if field != "#"]
    return (*fields[:at], *(rest if phones.issuperset(rest) else ()))
