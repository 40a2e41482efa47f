"""Single Kaldi objects, binary or text: matrices, integer vectors and Posteriors.

These are read here because kaldi-io reads no compressed matrix, and kaldi-native-io takes a cut
archive for a shorter one and holds a whole matrix in memory. The tests compare with the latter.
"""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from postkws.errors import InputError
from postkws.formats.kaldi.specifiers import Stream

MAX_FRAMES = 100_000_000
MAX_COLUMNS = 100_000
_BLOCK_CELLS = 1 << 22
_ROW_MAJOR_TYPES = {b"FM": "<f4", b"DM": "<f8", b"CM2": "<u2", b"CM3": "u1"}
_TAGGED_INT = np.dtype([("size", "u1"), ("value", "<i4")])
_TAGGED_PAIR = np.dtype([("", "u1"), ("id", "<i4"), ("", "u1"), ("weight", "<f4")])


@dataclass(frozen=True)
class Matrix:
    """A matrix that is read a block of rows at a time, once, before the next record."""

    num_rows: int
    num_columns: int
    blocks: Iterator[np.ndarray]

    @classmethod
    def of(cls, values: np.ndarray) -> "Matrix":
        """Wrap an array of rows by columns."""
        return cls(values.shape[0], values.shape[1], iter([values]))

    def read(self) -> np.ndarray:
        """Return all rows that are still unread, as one array."""
        return np.concatenate([np.empty((0, self.num_columns), np.float32), *self.blocks])


class Posterior(NamedTuple):
    """Sparse weights: one (frame, id, weight) for each entry."""

    num_frames: int
    frame: np.ndarray
    id: np.ndarray
    weight: np.ndarray


def read_exactly(stream: Stream, num_bytes: int, place: str) -> bytes:
    """Return so many bytes; raise InputError, naming ``place``, if the data ends first."""
    # In pieces, so that a damaged size cannot claim more memory than the file holds.
    pieces = []
    while num_bytes > 0:
        piece = stream.read(min(num_bytes, 1 << 26))
        if not piece:
            raise _cut_short(place)
        pieces.append(piece)
        num_bytes -= len(piece)
    return b"".join(pieces)


def read_int(stream: Stream, place: str, limit: int = MAX_FRAMES) -> int:
    """Read a count, which Kaldi writes after a byte that gives its size."""
    size, value = struct.unpack("<Bi", read_exactly(stream, 5, place))
    if size != 4 or not 0 <= value <= limit:
        raise InputError(
            f"{place}: a size is damaged, or over the limit of {limit}; write the archive again"
        )
    return value


def read_token(stream: Stream, place: str) -> bytes:
    """Read a word of at most 64 bytes, and the space after it."""
    token = b""
    while (byte := read_exactly(stream, 1, place)) != b" " and len(token) < 64:
        token += byte
    return token


def is_binary(stream: Stream, place: str) -> bool:
    """Consume the mark that starts a binary object, if it is there."""
    if not stream.peek(1):
        raise _cut_short(place)
    return stream.peek(1)[:1] == b"\0" and read_exactly(stream, 2, place) == b"\0B"


def read_matrix(stream: Stream, place: str) -> Matrix:
    """Begin a plain, compressed or text matrix; raise InputError for anything else."""
    if not is_binary(stream, place):
        return Matrix.of(_read_text_matrix(stream, place))
    if stream.peek(1)[:1] == b"\4":
        raise _not_a(place, "matrix", "integer vectors (alignments) or a sparse Posterior")
    token = read_token(stream, place)
    if token in (b"FM", b"DM"):
        shape = read_int(stream, place), read_int(stream, place, MAX_COLUMNS)
        return Matrix(*shape, _row_blocks(stream, place, _ROW_MAJOR_TYPES[token], *shape))
    if token not in (b"CM", b"CM2", b"CM3"):
        raise _not_a(place, "matrix", "vectors" if token in (b"FV", b"DV") else "something else")
    low, span, num_rows, num_columns = struct.unpack("<ffii", read_exactly(stream, 16, place))
    if not (0 <= num_rows <= MAX_FRAMES and 0 <= num_columns <= MAX_COLUMNS):
        raise InputError(
            f"{place}: {num_rows} by {num_columns} is damaged, or over the limit of "
            f"{MAX_FRAMES} by {MAX_COLUMNS}; write the archive again"
        )
    if token == b"CM":
        blocks = _percentile_blocks(stream, place, low, span, num_rows, num_columns)
    else:
        step = np.float32(span / (65535 if token == b"CM2" else 255))
        codes = _row_blocks(stream, place, _ROW_MAJOR_TYPES[token], num_rows, num_columns)
        blocks = (np.float32(low) + step * block for block in codes)
    return Matrix(num_rows, num_columns, blocks)


def read_int_vector(stream: Stream, place: str) -> np.ndarray:
    """Read a binary or text vector as int32; raise InputError for anything else."""
    if not is_binary(stream, place):
        try:
            return np.array(_read_line(stream, place).split(), dtype=np.int32)
        except (ValueError, OverflowError):
            raise _not_a(place, "vector of ids", "other text, such as a matrix") from None
    if stream.peek(1)[:1] != b"\4":
        raise _not_a(place, "vector of ids", "real numbers, such as posteriors")
    length = read_int(stream, place)
    items = np.frombuffer(read_exactly(stream, 5 * length, place), _TAGGED_INT)
    return items["value"].astype(np.int32)


def read_posterior(stream: Stream, place: str) -> Posterior:
    """Read a binary or text Kaldi Posterior; raise InputError for anything else."""
    if is_binary(stream, place):
        if stream.peek(1)[:1] != b"\4":
            raise _not_a(place, "sparse Posterior", "matrices or vectors")
        frames = [
            read_exactly(stream, 10 * read_int(stream, place, MAX_COLUMNS), place)
            for _ in range(read_int(stream, place))
        ]
        counts = [len(frame) // 10 for frame in frames]
        pairs = np.frombuffer(b"".join(frames), _TAGGED_PAIR)
        ids, weights = pairs["id"], pairs["weight"]
    else:
        line = _read_line(stream, place)
        rows = [frame.split() for frame in re.findall(rb"\[([^\]]*)\]", line)]
        counts = [len(row) // 2 for row in rows]
        try:
            if (line.strip() and not rows) or any(len(row) % 2 for row in rows):
                raise ValueError
            ids = np.array([item for row in rows for item in row[0::2]], dtype=np.int32)
            weights = np.array([item for row in rows for item in row[1::2]], dtype=np.float32)
        except (ValueError, OverflowError):
            raise _not_a(place, "sparse Posterior", "other text") from None
    return Posterior(len(counts), np.repeat(np.arange(len(counts)), counts), ids, weights)


def _row_blocks(
    stream: Stream, place: str, dtype: str, num_rows: int, num_columns: int
) -> Iterator[np.ndarray]:
    for rows in _block_slices(num_rows, num_columns):
        height = rows.stop - rows.start
        data = read_exactly(stream, height * num_columns * np.dtype(dtype).itemsize, place)
        yield np.frombuffer(data, dtype).reshape(height, num_columns).astype(np.float32)


def _percentile_blocks(
    stream: Stream, place: str, low: float, span: float, num_rows: int, num_columns: int
) -> Iterator[np.ndarray]:
    """Decode CM, whose bytes interpolate between four percentiles of their column."""
    header = np.frombuffer(read_exactly(stream, 8 * num_columns, place), "<u2").reshape(-1, 4)
    knots = (0, 64, 192, 255)
    weights = np.array([np.interp(np.arange(256), knots, corner) for corner in np.eye(4)])
    value_of_code = ((low + span / 65535 * header) @ weights).astype(np.float32)
    codes = np.frombuffer(read_exactly(stream, num_rows * num_columns, place), np.uint8)
    codes = codes.reshape(num_columns, num_rows)
    for rows in _block_slices(num_rows, num_columns):
        yield np.ascontiguousarray(np.take_along_axis(value_of_code, codes[:, rows], axis=1).T)


def _block_slices(num_rows: int, num_columns: int) -> Iterator[slice]:
    height = max(1, _BLOCK_CELLS // max(1, num_columns))
    return (slice(top, min(top + height, num_rows)) for top in range(0, num_rows, height))


def _read_text_matrix(stream: Stream, place: str) -> np.ndarray:
    line = stream.readline().strip()
    if not line.startswith(b"["):
        is_ids = re.fullmatch(rb"[\d\s]+", line)
        raise _not_a(place, "matrix", "integer vectors (alignments)" if is_ids else "other data")
    line = line[1:]
    if b"[" in line:
        raise _not_a(place, "matrix", "a sparse Posterior")
    if line.endswith(b"]") and line[:-1].strip():
        raise _not_a(place, "matrix", "vectors")
    rows = []
    while True:
        if fields := line.removesuffix(b"]").split():
            try:
                rows.append(np.array(fields, dtype=np.float32))
            except ValueError:
                raise InputError(f"{place}: row {len(rows)} is not all numbers; mend it") from None
            if len(fields) != len(rows[0]):
                raise InputError(f"{place}: row {len(rows) - 1} differs in length; mend it")
        if line.endswith(b"]"):
            return np.array(rows) if rows else np.empty((0, 0), np.float32)
        if not (line := stream.readline()):
            raise _cut_short(place)
        line = line.strip()


def _read_line(stream: Stream, place: str) -> bytes:
    line = stream.readline()
    if not line.endswith(b"\n"):
        raise InputError(f"{place}: has no line end, so it may be cut; end it, or copy it again")
    return line


def _cut_short(place: str) -> InputError:
    return InputError(f"{place}: the data ends in the middle; copy or write the file again")


def _not_a(place: str, expected: str, found: str) -> InputError:
    return InputError(f"{place}: holds {found}, not a {expected}; check which file this is")
