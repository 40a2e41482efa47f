"""Praat's TextGrid files: the long, short and chronological text forms, and the binary one."""

import math
import re
import struct
from collections.abc import Iterator, Sequence
from pathlib import Path

from postkws.errors import InputError
from postkws.formats.annotations.tiers import Annotation, Tier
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


def read_textgrid(path: Path, encoding: str = "") -> list[Tier]:
    """Return the interval tiers, without empty intervals, and with trigraphs as their letters.

    Raises:
        InputError: if the file is cut or damaged.
    """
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


def textgrid_text(tiers: Sequence[Tier], end_s: float) -> str:
    """Return Praat's short text form. A tier's annotations are in order, and do not overlap."""
    items: list[object] = [0, end_s, "<exists>", len(tiers)]
    for tier in tiers:
        intervals = list(_covering(tier.annotations, end_s))
        items += ['"IntervalTier"', _quoted(tier.name), 0, end_s, len(intervals)]
        items += [item for text, *times_s in intervals for item in (*times_s, _quoted(text))]
    head = 'File type = "ooTextFile"\nObject class = "TextGrid"\n\n'
    return head + "".join(f"{item}\n" for item in items)


def _tier_by_tier(values: _TextValues | _BinaryValues) -> list[Tier]:
    tiers = []
    values.time_s(), values.time_s()
    for _ in range(values.count() if values.exists() else 0):
        kind, tier = _read_head(values)
        for _ in range(values.count()):
            _read_item(values, kind, tier)
        if kind == _INTERVALS:
            tiers.append(tier)
    if values.has_more():
        raise ValueError("it has more intervals than it says")
    return tiers


def _chronological(values: _TextValues) -> list[Tier]:
    values.time_s(), values.time_s()
    heads = [_read_head(values) for _ in range(values.count())]
    while values.has_more():
        number = values.count()
        if not 1 <= number <= len(heads):
            raise ValueError(f"it has no tier {number}")
        _read_item(values, *heads[number - 1])
    return [tier for kind, tier in heads if kind == _INTERVALS]


def _read_head(values: _TextValues | _BinaryValues) -> tuple[str, Tier]:
    kind, name = values.class_name(), values.label()
    if kind not in (_INTERVALS, _POINTS):
        raise ValueError(f"a tier is of the kind '{kind[:20]}'")
    values.time_s(), values.time_s()
    return kind, Tier(from_trigraphs(name), [])


def _read_item(values: _TextValues | _BinaryValues, kind: str, tier: Tier) -> None:
    """Add the next interval or point to its tier, unless it is empty."""
    start_s = values.time_s()
    end_s = values.time_s() if kind == _INTERVALS else start_s
    if not math.isfinite(start_s + end_s):
        raise ValueError("a time is no number")
    if text := " ".join(from_trigraphs(values.label()).split()):
        tier.annotations.append(Annotation(text, start_s, end_s))


def _covering(annotations: Sequence[Annotation], end_s: float) -> Iterator[Annotation]:
    """Praat wants a tier's intervals to cover it without gaps."""
    now_s = 0.0
    for annotation in annotations:
        if (annotation.start_s or 0) > now_s:
            yield Annotation("", now_s, annotation.start_s)
        yield annotation
        now_s = annotation.end_s or now_s
    if now_s < end_s:
        yield Annotation("", now_s, end_s)


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'
