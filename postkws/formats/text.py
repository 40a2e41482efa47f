"""Text files as people save them: in UTF-8, UTF-16 or a code page, with any line ending."""

import codecs
import gzip
import io
import math
import re
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import webencodings

from postkws.errors import Faults, InputError

MAX_TEXT_BYTES = 2 << 30
_BLOCK_BYTES = 1 << 20
GZIP_MAGIC = b"\x1f\x8b"
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x1f\ufffe\uffff]")


class Line(NamedTuple):
    """A line that is not blank, stripped, with its place as ``file:number``."""

    place: str
    text: str


def read_bytes(path: Path) -> bytes:
    """Return a file's contents, unzipped if it is gzipped."""
    return b"".join(_blocks(path, MAX_TEXT_BYTES))


def read_head(path: Path) -> bytes:
    """Return the start of ``read_bytes``, by which a format is told."""
    return next(_blocks(path, math.inf), b"")[:4096] if path.is_file() else b""


def _blocks(path: Path, max_bytes: float) -> Iterator[bytes]:
    too_large = InputError(f"{path}: is over the limit of {MAX_TEXT_BYTES >> 30} GiB; split it")
    try:
        if path.stat().st_size > max_bytes:
            raise too_large
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None
    with file, gzip_errors(path):
        stream = gzip.open(file) if file.peek(2).startswith(GZIP_MAGIC) else file  # noqa: SIM115
        num_bytes = 0
        while block := stream.read(_BLOCK_BYTES):
            num_bytes += len(block)
            if num_bytes > max_bytes:
                raise too_large
            yield block


@contextmanager
def gzip_errors(source: Path | str) -> Iterator[None]:
    """Turn the errors of damaged gzip data into an InputError that names the source."""
    try:
        yield
    except (EOFError, gzip.BadGzipFile, zlib.error):
        raise InputError(f"{source}: the gzip data is cut or damaged; copy it again") from None


def text_pieces(
    path: Path,
    encoding: str = "",
    controls: Mapping[int, str] | None = None,
    max_bytes: float = MAX_TEXT_BYTES,
) -> Iterator[str]:
    """Yield a file's text a piece at a time, with Unix line ends.

    Args:
        encoding: of a file that is not Unicode.
        controls: what stands for each control character that the format uses.

    Raises:
        InputError: if it is not readable text.
    """
    if encoding and path.is_file() and _is_unicode(path, max_bytes):
        encoding = ""
    return _decoded(_blocks(path, max_bytes), path, encoding, controls)


def _is_unicode(path: Path, max_bytes: float) -> bool:
    """One conf's code page serves all its files, and some of those are ours."""
    decoder = _decoder("utf-8")
    try:
        for block in _blocks(path, max_bytes):
            decoder.decode(block)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _decoder(encoding: str) -> Any:
    """A byte-order mark overrules the encoding."""
    return webencodings.IncrementalDecoder(
        webencodings.Encoding(encoding, codecs.lookup(encoding)), errors="strict"
    )


def _decoded(
    blocks: Iterator[bytes], path: Path, encoding: str, controls: Mapping[int, str] | None
) -> Iterator[str]:
    line_number = 1
    try:
        own = _decoder(encoding or "utf-8")
    except LookupError:
        raise InputError(f"{path}: unknown encoding '{encoding}'; use e.g. cp1254") from None
    decoder = io.IncrementalNewlineDecoder(own, translate=True)
    for block in chain(blocks, [b""]):
        try:
            text = decoder.decode(block, final=not block)
        except UnicodeDecodeError as error:
            line_number += block.count(b"\n", 0, error.start)
            raise InputError(
                f"{path}:{line_number}: is not valid {encoding or 'UTF-8'}; save the file as "
                "UTF-8, or name its code page with `encoding` (in conf: encoding=cp1254)"
            ) from None
        # Files joined with cat keep their marks in the middle; DOS editors end with Ctrl-Z.
        text = text.replace("\ufeff", "").rstrip("\x1a")
        if controls:
            text = text.translate(controls)
        if found := _CONTROL_CHARACTER.search(text):
            line_number += text.count("\n", 0, found.start())
            raise InputError(
                f"{path}:{line_number}: holds the control character {found.group()!r}, so it is "
                "not plain text, or is UTF-16 with no byte-order mark; save it as UTF-8 text"
            )
        line_number += text.count("\n")
        yield text


def read_text(path: Path, encoding: str = "", controls: Mapping[int, str] | None = None) -> str:
    """Return all of ``text_pieces``."""
    return "".join(text_pieces(path, encoding, controls))


def read_lines(path: Path, encoding: str = "") -> Iterator[Line]:
    """Yield the lines of ``text_pieces`` that are not blank."""
    number = 0
    begun: list[str] = []
    for piece in chain(text_pieces(path, encoding), ["\n"]):
        *lines, rest = piece.split("\n")
        if lines:
            lines[0] = "".join([*begun, lines[0]])
            begun.clear()
        begun.append(rest)
        for line in lines:
            number += 1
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
