"""Pronunciation lexicons: Kaldi's lexicon.txt and lexiconp.txt, and CMUdict's layout."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from postkws.errors import Faults, InputError
from postkws.formats.text import read_lines, write_lines

Pronunciation = tuple[str, ...]
Pronunciations = dict[str, list[Pronunciation]]

_VARIANT_MARK = re.compile(r"(?<=.)\(\d+\)$")
_PROBABILITY = re.compile(r"\d*\.\d+(e-?\d+)?|1")


def read_lexicon(
    path: Path, encoding: str = "", respell: Callable[[str], str] = str
) -> Pronunciations:
    """Return each word's distinct pronunciations, in file order. Probabilities are dropped."""
    rows = [
        (place, unicodedata.normalize("NFC", text).split())
        for place, text in read_lines(path, encoding)
        if not text.startswith(";;;")
    ]
    if not rows:
        raise InputError(f"{path}: is empty; write 'WORD PHONE PHONE...' on each line")
    # lexiconp.txt has one number after the word, and lexiconp_silprob.txt has four.
    first_unit = 1
    while all(
        len(row) > first_unit + 1 and _PROBABILITY.fullmatch(row[first_unit]) for _, row in rows
    ):
        first_unit += 1
    lexicon: Pronunciations = {}
    faults = Faults()
    for place, row in rows:
        units = tuple(row[first_unit:])
        if not units:
            faults.add(f"{place}: '{row[0]}' has no pronunciation; write 'WORD PHONE PHONE...'")
        variants = lexicon.setdefault(respell(_VARIANT_MARK.sub("", row[0])), [])
        if units not in variants:
            variants.append(units)
    faults.raise_any()
    return lexicon


def write_lexicon(path: Path, lexicon: Mapping[str, Sequence[Pronunciation]]) -> None:
    """Write a ``WORD UNIT...`` line for each pronunciation, sorted by word."""
    write_lines(
        path, (f"{word} {' '.join(units)}" for word in sorted(lexicon) for units in lexicon[word])
    )
