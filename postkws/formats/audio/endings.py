"""What FFmpeg passes over in silence: sound files that are cut, joined, or longer than they say."""

import mmap
import os
import re
import struct
from typing import BinaryIO, NamedTuple

# What programs write as the size of a WAV that they stream.
_UNKNOWN_WAV_BYTES = 0x7FFF0000
_OGG_PAGE_BYTES = 65_307
_OGG_FIRST_PAGE = b"OggS\0\2" + bytes(8)
_ASF_HEADER = bytes.fromhex("3026b2758e66cf11")
_ASF_PROPERTIES = bytes.fromhex("a1dcab8c47a9cf11")


class Ending(NamedTuple):
    """How a file ends.

    Attributes:
        goes_on: it is a WAV that is longer than it says.
        counts_frames: it is an MP3 that states its length.
        next_file: the offset of a second file that follows, at which FFmpeg stops; or 0.
    """

    is_cut: bool = False
    goes_on: bool = False
    counts_frames: bool = False
    next_file: int = 0


def next_ogg_stream(file: BinaryIO, start: int) -> int:
    """Return the first offset from ``start`` at which an Ogg stream begins, or -1."""
    with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as contents:
        return contents.find(_OGG_FIRST_PAGE, start) if contents[:4] == b"OggS" else -1


def check_ending(file: BinaryIO) -> Ending:
    """Look at a seekable file of any kind, and leave it at its start."""
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    head = file.read(12)
    if head.startswith(b"OggS"):
        file.seek(max(0, size - _OGG_PAGE_BYTES))
        result = Ending(is_cut=not _ends_an_ogg_stream(file.read()))
    elif head.startswith(b"RIFF") and head.endswith(b"WAVE"):
        result = _check_wav(file, size)
    elif head[4:8] == b"ftyp":
        result = Ending(next_file=_second_mp4(file))
    elif head.startswith(_ASF_HEADER):
        result = _check_asf(file, size)
    else:
        is_mp3 = head.startswith((b"ID3", b"\xff"))
        result = Ending(counts_frames=is_mp3 and bool(re.search(b"Xing|Info", file.read(1024))))
    file.seek(0)
    return result


def _ends_an_ogg_stream(tail: bytes) -> bool:
    page = tail[tail.rfind(b"OggS\0") :]
    if len(page) < 27:
        return False
    body_start = 27 + page[26]
    return bool(page[5] & 4) and len(page) >= body_start + sum(page[27:body_start])


def _check_wav(file: BinaryIO, size: int) -> Ending:
    def next_chunk() -> tuple[bytes, int]:
        return struct.unpack("<4sI", file.read(8).ljust(8, b"\0"))

    name = b""
    while name != b"data":
        name, length = next_chunk()
        if not name.strip(b"\0"):
            return Ending()
        end = file.seek(length + length % 2, os.SEEK_CUR)
    if end - length % 2 > size:
        return Ending(is_cut=length < _UNKNOWN_WAV_BYTES, goes_on=True)
    name, length = next_chunk()
    is_chunk = re.fullmatch(rb"[\w ]{4}", name) and end + length <= size and name != b"RIFF"
    return Ending(goes_on=size - end > 8 and not (is_chunk or name.startswith((b"ID3", b"TAG"))))


def _second_mp4(file: BinaryIO) -> int:
    """Walk the boxes at the top of an MP4, of which only the first should name its type."""
    start, size = 0, file.seek(0, os.SEEK_END)
    while start + 16 <= size:
        file.seek(start)
        length, name, long_length = struct.unpack(">I4sQ", file.read(16))
        if start and name == b"ftyp":
            return start
        if (length := long_length if length == 1 else length) < 8:
            break
        start += length
    return 0


def _check_asf(file: BinaryIO, size: int) -> Ending:
    """A WMA or WMV file states its own size, 40 bytes into its properties, unless it is live."""
    properties = file.read(1 << 16).partition(_ASF_PROPERTIES)[2]
    stated = int.from_bytes(properties[32:40], "little")
    file.seek(min(stated, size))
    return Ending(is_cut=size < stated, next_file=stated if file.read(8) == _ASF_HEADER else 0)
