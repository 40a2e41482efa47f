"""Raw or WAV samples from a pipe, or from a file that is still being written."""

import io
import logging
import os
import re
import stat
import struct
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from postkws.errors import InputError
from postkws.formats.audio.media import decode_raw, holds_sound
from postkws.machine import can_read

log = logging.getLogger(__name__)

# FFmpeg's name, the bytes of a sample, and the code in a WAV header.
SAMPLE_FORMATS = {
    "s16": ("pcm_s16le", 2, 1),
    "s24": ("pcm_s24le", 3, 1),
    "s32": ("pcm_s32le", 4, 1),
    "u8": ("pcm_u8", 1, 1),
    "f32": ("pcm_f32le", 4, 3),
    "alaw": ("pcm_alaw", 1, 6),
    "mulaw": ("pcm_mulaw", 1, 7),
}
RATES_HZ = range(4000, 192_001)
_EXTENSIBLE = 0xFFFE
_OTHER_CONTAINER = re.compile(
    rb"fLaC|OggS|NIST|RIFX|FORM|\.snd|ID3[\2-\4]|....(ftyp|moov|mdat|wide)|\x1aE\xdf\xa3|0&\xb2u"
    rb"|#!AMR|caff|riff|FLV\1|MAC |wvpk|\.RMF|[\2\3]ds[s2]|\0\0\1\xba\x21|\0\0\1\xba\x44",
    re.DOTALL,
)
# MP3, AAC, AC-3 and transport streams have no header, and raw samples may start as they do.
_FRAME_SYNC = re.compile(rb"\xff[\xe2-\xfd]|\x0bw|G[@-_]")
_PROBED_BYTES = 8192
_MAX_READ_BYTES = _MAX_CHUNK_BYTES = 1 << 20
_POLL_S = 0.03


class Layout(NamedTuple):
    """How little-endian samples follow one another, with the channels interleaved."""

    rate_hz: int
    num_channels: int = 1
    sample_format: str = "s16"


class PcmStream:
    """Reads any WAV header at once, but ignores its length, which a stream cannot know.

    Args:
        layout: of raw samples. A WAV header overrides it.
        idle_s: a file has ended when it has not grown for this long. A pipe ends when it closes.
        is_stopped: ends the stream early.
    """

    def __init__(
        self,
        descriptor: int,
        name: str,
        layout: Layout,
        idle_s: float = 0.0,
        is_stopped: Callable[[], bool] = lambda: False,
    ) -> None:
        self._descriptor, self._name, self._idle_s = descriptor, name, idle_s
        self._is_stopped, self._waiting = is_stopped, b""
        magic = self._peek(4)
        if magic not in (b"RIFF", b"RF64") and self._is_coded():
            raise InputError(
                f"{name}: is neither raw PCM nor WAV; decode it, or use 'postkws scan'"
            )
        self.layout = self._read_header() if magic in (b"RIFF", b"RF64") else layout
        if self.layout.rate_hz not in RATES_HZ or not self.layout.num_channels:
            raise InputError(
                f"{name}: {self.layout.num_channels} channels at {self.layout.rate_hz} Hz is not "
                f"speech audio; give a rate from {RATES_HZ[0]} to {RATES_HZ[-1]} Hz"
            )

    def blocks(self) -> Iterator[np.ndarray]:
        """Yield float32 samples by channels, as soon as any have come."""
        rate_hz, num_channels, sample_format = self.layout
        codec, sample_bytes, _ = SAMPLE_FORMATS[sample_format]
        frame_bytes, num_frames = sample_bytes * num_channels, 0
        while len(self._peek(frame_bytes)) == frame_bytes:
            whole = self._take(len(self._waiting) - len(self._waiting) % frame_bytes)
            block = decode_raw(whole, codec, rate_hz).reshape(-1, num_channels)
            if not np.abs(block).max() < 100:
                raise InputError(
                    f"{self._name}: the samples after {num_frames / rate_hz:.1f} s are NaN or far "
                    "above 1; check the sample format"
                )
            num_frames += len(block)
            yield block
        if not num_frames:
            log.warning("%s: held no audio", self._name)
        elif self._waiting and not self._is_stopped():
            log.warning("%s: ends within a sample; check its channels and format", self._name)

    def _is_coded(self) -> bool:
        if _OTHER_CONTAINER.match(self._peek(8)):
            return True
        return bool(_FRAME_SYNC.match(self._peek(2))) and holds_sound(
            io.BytesIO(self._peek(_PROBED_BYTES))
        )

    def _read_header(self) -> Layout:
        self._take(12)
        layout = None
        while len(head := self._take(8)) == 8:
            name, size = struct.unpack("<4sI", head)
            if name == b"data" and layout:
                return layout
            if size > _MAX_CHUNK_BYTES:
                break
            body = self._take(size + size % 2)
            if name == b"fmt " and len(body) >= 16:
                code, num_channels, rate_hz, bits = struct.unpack_from("<HHI6xH", body)
                code = int.from_bytes(body[24:26], "little") if code == _EXTENSIBLE else code
                known = [n for n, row in SAMPLE_FORMATS.items() if row[1:] == (bits / 8, code)]
                if not known:
                    raise InputError(f"{self._name}: is a compressed WAV; convert it to 16-bit PCM")
                layout = Layout(rate_hz, num_channels, known[0])
        raise InputError(f"{self._name}: its WAV header is cut or damaged; send the stream whole")

    def _take(self, size: int) -> bytes:
        taken = self._peek(size)
        self._waiting = self._waiting[size:]
        return taken

    def _peek(self, size: int) -> bytes:
        """Return the next bytes, or fewer if the stream ends."""
        while len(self._waiting) < size and not self._is_stopped():
            if not can_read(self._descriptor, _POLL_S):
                continue
            if more := os.read(self._descriptor, _MAX_READ_BYTES):
                self._waiting += more
            elif not self._wait_for_growth():
                break
        return self._waiting[:size]

    def _wait_for_growth(self) -> bool:
        status = os.fstat(self._descriptor)
        if not stat.S_ISREG(status.st_mode):
            return False
        position, since_s = os.lseek(self._descriptor, 0, os.SEEK_CUR), time.time()
        # Another machine's clock may be ahead of ours.
        deadline_s = min(status.st_mtime, since_s) + self._idle_s
        while status.st_size == position and time.time() < deadline_s and not self._is_stopped():
            time.sleep(_POLL_S)
            status = os.fstat(self._descriptor)
        if status.st_size < position:
            raise InputError(f"{self._name}: became shorter while it was read; listen to it again")
        return status.st_size > position
