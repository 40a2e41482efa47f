"""Kaldi's lattices: compact ones in binary, and both forms in text."""

import math
import struct
from collections import Counter
from typing import NamedTuple

import numpy as np

from postkws.errors import InputError
from postkws.formats.kaldi.objects import read_exactly
from postkws.formats.kaldi.openfst import MAGIC, read_header
from postkws.formats.kaldi.specifiers import Stream

FINAL = -1


class KaldiArc(NamedTuple):
    """An arc, or with target FINAL a final weight. ``ids`` has one transition id a frame."""

    source: int
    target: int
    word: int
    graph_cost: float
    acoustic_cost: float
    ids: np.ndarray


class KaldiLattice(NamedTuple):
    start: int
    arcs: list[KaldiArc]


def read_lattice(stream: Stream, place: str) -> KaldiLattice:
    """Read one binary or text lattice; raise InputError, naming ``place``, on a fault."""
    return (_read_binary if stream.peek(1)[:1] == MAGIC[:1] else _read_text)(stream, place)


def _read_binary(stream: Stream, place: str) -> KaldiLattice:
    header = read_header(stream, place)
    if header.arc_type != "compactlattice44":
        raise InputError(f"{place}: has {header.arc_type} arcs; pass it through lattice-copy")

    def read(layout: str) -> tuple[int, ...]:
        return struct.unpack(layout, read_exactly(stream, struct.calcsize(layout), place))

    def read_weight() -> tuple[float, float, np.ndarray]:
        graph, acoustic, length = read("<ffI")
        return graph, acoustic, np.frombuffer(read_exactly(stream, 4 * length, place), "<i4")

    arcs = []
    for state in range(header.num_states):
        if math.isfinite((weight := read_weight())[0]):
            arcs.append(KaldiArc(state, FINAL, 0, *weight))
        for _ in range(read("<q")[0]):
            (_, word), weight = read("<ii"), read_weight()
            arcs.append(KaldiArc(state, read("<i")[0], word, *weight))
    return KaldiLattice(header.start, arcs)


def _read_text(stream: Stream, place: str) -> KaldiLattice:
    if stream.readline().strip():
        raise InputError(f"{place}: is not a lattice; give Kaldi's lat.*.gz")
    arcs, is_compact = [], True
    while (line := stream.readline()).strip():
        is_compact &= sum(b"," not in field for field in line.split()) < 4
        try:
            arcs.append(_parse_arc(line.split()))
        except (ValueError, OverflowError):
            raise InputError(f"{place}: cannot read the arc {line[:60]!r}; use word ids") from None
    if not line:
        raise InputError(f"{place}: ends without its blank line, so it may be cut; copy it again")
    start = arcs[0].source if arcs else 0
    return KaldiLattice(start, arcs if is_compact else _with_chains_joined(arcs, start))


def _with_chains_joined(arcs: list[KaldiArc], start: int) -> list[KaldiArc]:
    """Give each arc the wordless ones that follow it with no branch, as Kaldi does on reading."""
    num_in, num_out = Counter(arc.target for arc in arcs), Counter(arc.source for arc in arcs)
    following = {
        arc.source: arc
        for arc in arcs
        if num_in[arc.source] == num_out[arc.source] == 1
        if arc.source != start and arc.target != FINAL and not arc.word
    }
    joined = []
    for arc in (arc for arc in arcs if arc.source not in following):
        chain = [arc]
        while chain[-1].target in following:
            chain.append(following[chain[-1].target])
        costs = sum(one.graph_cost for one in chain), sum(one.acoustic_cost for one in chain)
        ids = np.concatenate([one.ids for one in chain])
        joined.append(KaldiArc(arc.source, chain[-1].target, arc.word, *costs, ids))
    return joined


def _parse_arc(fields: list[bytes]) -> KaldiArc:
    graph, acoustic, *strings = (fields.pop() if b"," in fields[-1] else b"0,0").split(b",")
    source, *rest = map(int, fields)
    ids = [int(one) for string in strings for one in string.split(b"_") if one]
    if len(rest) == 3:  # the non-compact form has one transition id before the word
        ids = [one for one in [rest.pop(1)] if one]
    target, word = rest or (FINAL, 0)
    return KaldiArc(source, target, word, float(graph), float(acoustic), np.array(ids, np.int32))
