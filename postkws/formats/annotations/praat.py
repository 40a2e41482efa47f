"""Praat's TextGrid files: the long, short and chronological text forms, and the binary one."""

import math
import re
import struct
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from postkws.errors import InputError
from postkws.formats.annotations.tiers import Annotation, Tier, free_tier_name
from postkws.formats.annotations.trigraphs import from_trigraphs
from postkws.formats.text import read_bytes, read_text

_BINARY_MAGIC = b"ooBinaryFile\x08TextGrid"
_INTERVALS = "IntervalTier"
_POINTS = "TextTier"
# Praat reads quoted strings, numbers and <flags>. All else, such as "xmin =", is for the eye.
_TOKEN = re.compile(r'"(?:[^"]|"")*"|![^\n]*|\[[^\]\n]*\]|[^\s="]+')
_WIDE_STRING = 0xFFFF


class _TextValues:
    """The values of a text file, in order. Each method raises ValueError if another kind comes."""

    def __init__(self, text: str) -> None:
        tokens = [token for token in _TOKEN.findall(text) if token[0] in '"<+-.0123456789']
        self._waiting = tokens[::-1]

    def has_more(self) -> bool:
        return bool(self._waiting)

    def time_s(self) -> float:
        return float(self._next())

    def count(self) -> int:
        return int(self._next())

    def exists(self) -> bool:
        return self._next() == "<exists>"

    def label(self) -> str:
        token = self._next()
        if token[0] != '"':
            raise ValueError(f"it has {token[:20]} in place of a quoted text")
        return token[1:-1].replace('""', '"')

    class_name = label

    def _next(self) -> str:
        if not self._waiting:
            raise ValueError("it has fewer intervals than it says")
        return self._waiting.pop()


class _BinaryValues:
    """The same of a binary file, which is big-endian."""

    def __init__(self, data: bytes) -> None:
        self._data, self._position = data, len(_BINARY_MAGIC)

    def has_more(self) -> bool:
        return self._position < len(self._data)

    def time_s(self) -> float:
        return struct.unpack(">d", self._take(8))[0]

    def count(self) -> int:
        return int.from_bytes(self._take(4))

    def exists(self) -> bool:
        return self._take(1) != b"\0"

    def class_name(self) -> str:
        return self._take(self._take(1)[0]).decode("ascii")

    def label(self) -> str:
        length = int.from_bytes(self._take(2))
        if length != _WIDE_STRING:
            return self._take(length).decode("latin-1")
        units = b""
        for _ in range(int.from_bytes(self._take(2))):
            units += self._take(2)
            if 0xD8 <= units[-2] <= 0xDB:  # the first half of a character
                units += self._take(2)
        return units.decode("utf-16-be")

    def _take(self, size: int) -> bytes:
        self._position += size
        if self._position > len(self._data):
            raise ValueError("it has fewer intervals than it says")
        return self._data[self._position - size : self._position]


class _GridTier(NamedTuple):
    """A tier as it is stored: with its empty intervals, its trigraphs, or its points."""

    kind: str
    name: str
    start_s: float
    end_s: float
    items: list[Annotation]


class _Grid(NamedTuple):
    start_s: float
    end_s: float
    tiers: list[_GridTier]


def read_textgrid(path: Path, encoding: str = "") -> list[Tier]:
    """Return the interval tiers, without empty intervals, and with trigraphs as their letters.

    Raises:
        InputError: if the file is cut or damaged.
    """
    tiers = []
    for kind, name, _, _, items in _read_grid(path, encoding).tiers:
        said = (one._replace(text=" ".join(from_trigraphs(one.text).split())) for one in items)
        if kind == _INTERVALS:
            tiers.append(Tier(from_trigraphs(name), [one for one in said if one.text]))
    return tiers


def textgrid_text(tiers: Sequence[Tier], end_s: float) -> str:
    """Return Praat's short text form. A tier's annotations are in order, and do not overlap."""
    return _text(_Grid(0, end_s, [_whole_tier(tier, 0, end_s) for tier in tiers]))


def textgrid_with_tier(path: Path, annotations: Sequence[Annotation]) -> str:
    """Return a copy of a file with one more tier; raise InputError if it is damaged."""
    start_s, end_s, tiers = _read_grid(path, "")
    start_s = min([start_s, *(one.start_s or 0 for one in annotations)])
    end_s = max([end_s, *(one.end_s or 0 for one in annotations)])
    added = Tier(free_tier_name({tier.name for tier in tiers}), list(annotations))
    return _text(_Grid(start_s, end_s, [*tiers, _whole_tier(added, start_s, end_s)]))


def _whole_tier(tier: Tier, start_s: float, end_s: float) -> _GridTier:
    intervals = list(_covering(tier.annotations, start_s, end_s))
    return _GridTier(_INTERVALS, tier.name, start_s, end_s, intervals)


def _text(grid: _Grid) -> str:
    values: list[object] = [grid.start_s, grid.end_s, "<exists>", len(grid.tiers)]
    for kind, name, start_s, end_s, items in grid.tiers:
        values += [_quoted(kind), _quoted(name), start_s, end_s, len(items)]
        for text, *times_s in items:
            values += [*times_s[: 2 if kind == _INTERVALS else 1], _quoted(text)]
    head = 'File type = "ooTextFile"\nObject class = "TextGrid"\n\n'
    return head + "".join(f"{value}\n" for value in values)


def _read_grid(path: Path, encoding: str) -> _Grid:
    raw = read_bytes(path)
    try:
        if raw.startswith(_BINARY_MAGIC):
            return _tier_by_tier(_BinaryValues(raw))
        values = _TextValues(read_text(path, encoding))
        if "chronological" in values.label():
            return _chronological(values)
        if not values.label().startswith("TextGrid"):
            raise ValueError("it holds another kind of object")
        return _tier_by_tier(values)
    except ValueError as error:
        raise InputError(
            f"{path}: cannot be read as a TextGrid ({error}); save it in Praat as a text file"
        ) from None


def _tier_by_tier(values: _TextValues | _BinaryValues) -> _Grid:
    grid = _Grid(values.time_s(), values.time_s(), [])
    for _ in range(values.count() if values.exists() else 0):
        grid.tiers.append(_read_head(values))
        for _ in range(values.count()):
            _read_item(values, grid.tiers[-1])
    if values.has_more():
        raise ValueError("it has more intervals than it says")
    return grid


def _chronological(values: _TextValues) -> _Grid:
    grid = _Grid(values.time_s(), values.time_s(), [])
    grid.tiers.extend(_read_head(values) for _ in range(values.count()))
    while values.has_more():
        number = values.count()
        if not 1 <= number <= len(grid.tiers):
            raise ValueError(f"it has no tier {number}")
        _read_item(values, grid.tiers[number - 1])
    return grid


def _read_head(values: _TextValues | _BinaryValues) -> _GridTier:
    kind, name = values.class_name(), values.label()
    if kind not in (_INTERVALS, _POINTS):
        raise ValueError(f"a tier is of the kind '{kind[:20]}'")
    return _GridTier(kind, name, values.time_s(), values.time_s(), [])


def _read_item(values: _TextValues | _BinaryValues, tier: _GridTier) -> None:
    start_s = values.time_s()
    end_s = values.time_s() if tier.kind == _INTERVALS else start_s
    if not math.isfinite(start_s + end_s):
        raise ValueError("a time is no number")
    tier.items.append(Annotation(values.label(), start_s, end_s))


def _covering(
    annotations: Sequence[Annotation], start_s: float, end_s: float
) -> Iterator[Annotation]:
    """Praat wants a tier's intervals to cover it without gaps."""
    now_s = start_s
    for annotation in annotations:
        if (annotation.start_s or 0) > now_s:
            yield Annotation("", now_s, annotation.start_s)
        yield annotation
        now_s = annotation.end_s or now_s
    if now_s < end_s:
        yield Annotation("", now_s, end_s)


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'
