"""Kaldi's tables: keyed objects in archives (ark) or listed in scripts (scp)."""

import codecs
import os
import re
import struct
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import cache
from types import ModuleType
from typing import BinaryIO, TypeVar

import numpy as np

from postkws.errors import InputError
from postkws.formats.kaldi import objects as kaldi_objects
from postkws.formats.kaldi.objects import Matrix
from postkws.formats.kaldi.specifiers import (
    WHOLE,
    Entry,
    Share,
    Stream,
    expand,
    open_source,
    parse_entry,
    parse_specifier,
    read_script,
)
from postkws.machine import read_at

T = TypeVar("T")
_MAX_KEY_BYTES = 1024
_KEYED_RECORD = re.compile(rb"[^\s\0\[]+ +(\0B|\[)")
# Kaldi lets a range pass the last row by this much, as segment times are rounded.
_RANGE_SLACK_ROWS = 3


def read_matrices(specifier: str, share: Share = WHOLE) -> Iterator[tuple[str, Matrix]]:
    """Yield each key with its matrix, valid until the next; raise InputError on a fault."""
    for key, matrix in read_records(specifier, kaldi_objects.read_matrix, share):
        yield key, matrix
        deque(matrix.blocks, maxlen=0)  # skip whatever the caller left unread


def read_int_vectors(specifier: str) -> Iterator[tuple[str, np.ndarray]]:
    """Yield each key with its int32 vector; raise InputError on a fault."""
    return read_records(specifier, kaldi_objects.read_int_vector)


def read_records(
    specifier: str, read: Callable[[Stream, str], T], share: Share = WHOLE
) -> Iterator[tuple[str, T]]:
    """Yield each key and object of a table; any fault, a repeated key included, is an error."""
    is_scp, source = parse_specifier(specifier)
    seen: set[str] = set()
    for key, value in (_scp_records if is_scp else _ark_records)(source, read, share):
        if key in seen:
            raise InputError(f"{source}: '{key}' comes twice; keep one of them")
        seen.add(key)
        yield key, value


def num_parts(specifier: str) -> int:
    """Return into how many shares a table can be cut."""
    is_scp, source = parse_specifier(specifier)
    if is_scp and source != "-":
        return sum(1 for _ in read_script(source))
    return len(expand(source))


def write_matrix(stream: BinaryIO, key: str, matrix: Matrix) -> tuple[int, int]:
    """Append a binary float matrix a block at a time; its ``num_rows`` need not be known yet.

    Returns:
        The offset that an scp gives, and the number of rows that the blocks held.
    """

    def header(num_rows: int) -> bytes:
        return b"\0BFM " + struct.pack("<BiBi", 4, num_rows, 4, matrix.num_columns)

    stream.write(f"{key} ".encode())
    offset, num_rows = stream.tell(), 0
    stream.write(header(matrix.num_rows))
    for block in matrix.blocks:
        stream.write(block.astype("<f4", copy=False).tobytes())
        num_rows += len(block)
    if num_rows != matrix.num_rows:
        stream.seek(offset)
        stream.write(header(num_rows))
        stream.seek(0, os.SEEK_END)
    return offset, num_rows


def read_matrix_rows(descriptor: int, offset: int, rows: range, num_columns: int) -> np.ndarray:
    """Read some rows of the matrix that ``write_matrix`` put at ``offset``."""
    values = np.empty((len(rows), num_columns), "<f4")
    header_bytes = 15
    position = offset + header_bytes + 4 * rows.start * num_columns
    if values.size:
        read_at(descriptor, values.data, position)
    return values


def write_int_vector(stream: BinaryIO, key: str, values: np.ndarray) -> None:
    """Append a binary int32 vector to an archive."""
    stream.write(f"{key} ".encode())  # kaldi-io would write the key in Latin-1
    _kaldi_io().write_vec_int(stream, values.astype(np.int32))


@cache
def _kaldi_io() -> ModuleType:
    """Import kaldi-io without its banner and its changes to the environment."""
    environment = dict(os.environ)
    os.environ["KALDI_ROOT"] = os.curdir
    try:
        import kaldi_io
    finally:
        del os.environ["KALDI_ROOT"]
        os.environ.update(environment)
    return kaldi_io


def _ark_records(
    source: str, read: Callable[[Stream, str], T], share: Share
) -> Iterator[tuple[str, T]]:
    for name in share.of(expand(source)):
        entry = parse_entry(name)
        with open_source(entry.source) as stream:
            if entry.offset:
                stream.seek(entry.offset)
            while key := _read_key(stream, name):
                yield key, read(stream, f"{name}: {key}")


def _read_key(stream: Stream, source: str) -> str:
    """Return the next key, or an empty string at the end of the archive."""
    key = b""
    while (byte := stream.peek(1)[:1]) and not (key and byte.isspace()):
        stream.read(1)
        key += byte.strip()
        if byte == b"\0" or len(key) > _MAX_KEY_BYTES:
            raise InputError(
                f"{source}: is not a Kaldi archive, as a record has no key; "
                "list single-object files in an scp, and save text archives as UTF-8"
            )
    if byte in (b" ", b"\t"):
        stream.read(1)
    try:
        return key.removeprefix(codecs.BOM_UTF8).decode()
    except UnicodeDecodeError:
        raise InputError(f"{source}: a key is not UTF-8; check that this is an archive") from None


def _scp_records(
    source: str, read: Callable[[Stream, str], T], share: Share
) -> Iterator[tuple[str, T]]:
    with ExitStack() as stack:
        open_name = None
        for key, line, text in share.of(list(read_script(source))):
            entry, place = parse_entry(text), f"{line}: {key}"
            # An archive stays open for its next entry: a gzipped one is slow to seek afresh.
            if entry.offset is None or entry.source != open_name:
                stack.close()
                stream = stack.enter_context(open_source(entry.source))
                open_name = entry.source
            if entry.offset is not None:
                stream.seek(entry.offset)
            elif _KEYED_RECORD.match(stream.peek(_MAX_KEY_BYTES)):
                raise InputError(
                    f"{place}: {entry.source} is an archive with keys; "
                    f"add the offset ({entry.source}:N), or give it as ark:{entry.source}"
                )
            yield key, _cut_ranges(read(stream, place), entry, place)
            if entry.source.endswith("|"):
                stream.read()  # a command's failure shows only at the end of its output


def _cut_ranges(value: T, entry: Entry, place: str) -> T:
    if not entry.ranges:
        return value
    match = re.fullmatch(r"(?:(\d+):(\d+)|:)(?:,(?:(\d+):(\d+)|:))?", entry.ranges.replace(" ", ""))
    if not match or not isinstance(value, Matrix):
        raise InputError(f"{place}: cannot apply [{entry.ranges}]; write [FIRST:LAST] on a matrix")
    whole = (0, value.num_rows - 1, 0, value.num_columns - 1)
    top, bottom, left, right = (
        default if bound is None else int(bound)
        for bound, default in zip(match.groups(), whole, strict=True)
    )
    if not (top <= bottom <= whole[1] + _RANGE_SLACK_ROWS and left <= right <= whole[3]):
        raise InputError(
            f"{place}: [{entry.ranges}] is outside the {value.num_rows} by {value.num_columns} "
            "matrix; mend the range"
        )
    return Matrix.of(value.read()[top : bottom + 1, left : right + 1])  # type: ignore[return-value]
