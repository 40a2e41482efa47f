"""Text files as people save them: any Unicode encoding, any line ending, stray blank lines."""

import codecs
import gzip
import io
import math
import re
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from postkws.errors import Faults, InputError

MAX_TEXT_BYTES = 2 << 30
GZIP_MAGIC = b"\x1f\x8b"
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x1f\ufffe\uffff]")


class Line(NamedTuple):
    """A line that is not blank, stripped, with its place as ``file:number``."""

    place: str
    text: str


def read_bytes(path: Path) -> bytes:
    """Return a file's contents, unzipped if it is gzipped."""
    too_large = InputError(f"{path}: is over the limit of {MAX_TEXT_BYTES >> 30} GiB; split it")
    try:
        if path.stat().st_size > MAX_TEXT_BYTES:
            raise too_large
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None
    if not raw.startswith(GZIP_MAGIC):
        return raw
    blocks: list[bytes] = []
    with gzip_errors(path), gzip.open(io.BytesIO(raw)) as stream:
        while block := stream.read(1 << 24):
            blocks.append(block)
            if len(blocks) << 24 > MAX_TEXT_BYTES:
                raise too_large
    return b"".join(blocks)


@contextmanager
def gzip_errors(source: Path | str) -> Iterator[None]:
    """Turn the errors of damaged gzip data into an InputError that names the source."""
    try:
        yield
    except (EOFError, gzip.BadGzipFile, zlib.error):
        raise InputError(f"{source}: the gzip data is cut or damaged; copy it again") from None


def decode(
    raw: bytes, path: Path, encoding: str = "", controls: Mapping[int, str] | None = None
) -> str:
    """Decode Unicode by its own marks, and anything else with ``encoding``.

    Args:
        controls: what stands for each control character that the format uses.
    """
    for candidate in filter(None, (_unicode_encoding(raw), encoding)):
        try:
            text = raw.decode(candidate)
            break
        except UnicodeDecodeError as error:
            line_number = raw.count(b"\n", 0, error.start) + 1
        except LookupError:
            raise InputError(f"{path}: unknown encoding '{encoding}'; use e.g. cp1254") from None
    else:
        raise InputError(
            f"{path}:{line_number}: is not valid {encoding or 'UTF-8'}; save the file as UTF-8, "
            "or name its code page with --encoding (in conf: encoding=cp1254)"
        )
    # Files joined with cat keep their marks in the middle; DOS editors end with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if controls:
        text = text.translate(controls)
    if found := _CONTROL_CHARACTER.search(text):
        line_number = text.count("\n", 0, found.start()) + 1
        raise InputError(
            f"{path}:{line_number}: holds the control character {found.group()!r}, so it is not "
            "plain text; save it as UTF-8 text"
        )
    return text


def read_text(path: Path, encoding: str = "") -> str:
    """Return a file's text with Unix line ends; raise InputError if it is not readable text."""
    return decode(read_bytes(path), path, encoding)


def read_lines(path: Path, encoding: str = "") -> Iterator[Line]:
    """Yield the lines of ``read_text`` that are not blank."""
    for number, line in enumerate(read_text(path, encoding).split("\n"), start=1):
        if text := line.strip():
            yield Line(f"{path}:{number}", text)


def read_table(path: Path, encoding: str = "") -> dict[str, Line]:
    """Read Kaldi's ``key value...`` lines into key -> the rest of the line."""
    table: dict[str, Line] = {}
    faults = Faults()
    for place, text in read_lines(path, encoding):
        key, *rest = text.split(maxsplit=1)
        if key in table:
            faults.add(f"{place}: '{key}' is already on {table[key].place}; keep one of them")
        table[key] = Line(place, "".join(rest))
    faults.raise_any()
    return table


def read_symbols(path: Path, encoding: str = "") -> dict[int, str]:
    """Read a Kaldi symbol table, such as phones.txt, into id -> symbol."""
    symbols: dict[int, str] = {}
    for symbol, (place, number) in read_table(path, encoding).items():
        if not number.isdecimal() or int(number) in symbols:
            raise InputError(f"{place}: '{symbol}' needs an id of its own; write 'SYMBOL NUMBER'")
        symbols[int(number)] = symbol
    return symbols


def write_lines(path: Path, lines: Iterable[str]) -> None:
    """Write UTF-8 with Unix line ends."""
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="\n") as stream:
        stream.writelines(f"{line}\n" for line in lines)


def parse_number(text: str, place: str, name: str) -> float:
    """Return a finite number; raise InputError that names the place and the field."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{place}: {name} '{text}' is not a number; write it like 12.34")
    return value


def parse_seconds(text: str, place: str, name: str) -> float:
    """Return ``parse_number``, and refuse a negative time too."""
    value = parse_number(text, place, name)
    if value < 0:
        raise InputError(f"{place}: {name} '{text}' is negative; give seconds from 0 up")
    return value


def _unicode_encoding(raw: bytes) -> str:
    for mark, name in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return name
    # Without a mark, UTF-16 shows itself by the zero byte of each space and line end.
    even_zeros, odd_zeros = raw[0:4096:2].count(0), raw[1:4096:2].count(0)
    if len(raw) % 2 == 0 and abs(even_zeros - odd_zeros) > 1:
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    return "utf-8"
