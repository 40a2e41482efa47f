"""Where in a word each phone of a Kaldi model stands."""

from collections.abc import Mapping
from pathlib import Path

from postkws.errors import InputError
from postkws.formats.text import read_table

NONWORD = "nonword"
BEGIN = "begin"
INTERNAL = "internal"
END = "end"
SINGLETON = "singleton"
POSITION_OF_TAG = {"_B": BEGIN, "_I": INTERNAL, "_E": END, "_S": SINGLETON}


def read_word_boundaries(path: Path) -> dict[int, str]:
    """Read ``word_boundary.int`` into phone id -> position; raise InputError on a fault."""
    positions = {}
    for phone, (place, position) in read_table(path).items():
        if not phone.isdecimal() or position not in (NONWORD, *POSITION_OF_TAG.values()):
            raise InputError(f"{place}: is not like '2 begin'; give lang/phones/word_boundary.int")
        positions[int(phone)] = position
    return positions


def boundaries_from_tags(phones: Mapping[int, str]) -> dict[int, str]:
    """Return the positions that the tags of phones.txt give; none if it has no such tags."""
    positions = {
        number: POSITION_OF_TAG.get(symbol[-2:], NONWORD) for number, symbol in phones.items()
    }
    return positions if {BEGIN, END} <= set(positions.values()) else {}
