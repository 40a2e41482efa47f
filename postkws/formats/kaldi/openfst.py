"""The header of a binary OpenFst file. pynini cannot read Kaldi's lattice weights."""

import struct
from typing import NamedTuple

from postkws.errors import InputError
from postkws.formats.kaldi.objects import read_exactly
from postkws.formats.kaldi.specifiers import Stream

MAGIC = struct.pack("<i", 2125659606)


class Header(NamedTuple):
    arc_type: str
    start: int
    num_states: int


def read_header(stream: Stream, place: str) -> Header:
    """Read up to the first state; raise InputError unless it is a plain vector FST."""

    def read_string() -> str:
        (length,) = struct.unpack("<I", read_exactly(stream, 4, place))
        return read_exactly(stream, min(length, 64), place).decode(errors="replace")

    if read_exactly(stream, 4, place) != MAGIC or read_string() != "vector":
        raise InputError(f"{place}: is not a lattice; give Kaldi's lat.*.gz")
    arc_type = read_string()
    _, symbol_flags, _, start, num_states, _ = struct.unpack(
        "<iiQqqq", read_exactly(stream, 40, place)
    )
    if symbol_flags & 3:
        raise InputError(f"{place}: has symbol tables inside; pass it through lattice-copy")
    return Header(arc_type, start, num_states)
