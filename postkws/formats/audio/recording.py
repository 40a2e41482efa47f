"""Audio from a file or a wav.scp command, at any rate, a block at a time."""

import io
import math
import shutil
import tempfile
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path
from typing import BinaryIO

import numpy as np
import soxr

from postkws.errors import InputError
from postkws.formats.audio.media import ChannelGroup, Decoder
from postkws.formats.kaldi.specifiers import open_source, parse_entry, split_command

VIDEO_SUFFIXES = (
    *(".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi", ".wmv", ".asf", ".mpg", ".mpeg", ".3gp"),
    *(".mts", ".m2ts", ".mxf", ".flv", ".ogv", ".vob", ".dv"),
)
# A file with one of these that does not decode is a fault. Any other is judged by its contents.
AUDIO_SUFFIXES = (
    *(".wav", ".flac", ".ogg", ".opus", ".mp3", ".sph", ".m4a", ".m4b", ".aac", ".wma", ".amr"),
    *(".aif", ".aiff", ".aifc", ".au", ".caf", ".oga", ".spx", ".mp2", ".ac3", ".w64", ".bwf"),
    *(".ape", ".wv", ".gsm", ".dss", ".ds2", ".dvf", ".msv", ".oma", ".3ga", ".mka", ".ra"),
    *VIDEO_SUFFIXES,
)
_BLOCK_S = 10
# A stretch may start this far before the end of the last one, without decoding afresh.
_KEPT_S = 60
_OPPOSED_CORRELATION = -0.3


class Recording:
    """An open recording. ``channel`` counts from 0; None mixes all channels, or a ``group``.

    It never seeks, as few formats can do that to the sample. Stretches that are read in order of
    their start cost one pass of decoding.
    """

    def __init__(
        self, file: BinaryIO, source: str, channel: int | None, group: ChannelGroup = ()
    ) -> None:
        self._file, self._source, self._group = file, source, group
        self._start_decoding()
        self.rate_hz, self.num_channels = self._decoder.rate_hz, self._decoder.num_channels
        self.stated_duration_s, self.tracks = self._decoder.stated_duration_s, self._decoder.tracks
        self._channel = channel if self.num_channels > 1 else None
        if self._channel is not None and self._channel >= self.num_channels:
            raise InputError(f"{source}: has no channel {self._channel + 1}; name one that it has")

    @cached_property
    def duration_s(self) -> float:
        """The length of what decodes. Asking for it decodes the rest of the recording."""
        while self._decode_more():
            pass
        return self._position / self.rate_hz

    @property
    def notes(self) -> list[str]:
        """Warnings for the user, such as that the file is cut; whole once its end was read."""
        return [f"{self._source}: {note}" for note in self._decoder.notes]

    def blocks(self, start_s: float, end_s: float, rate_hz: int) -> Iterator[np.ndarray]:
        """Yield the samples of a stretch at ``rate_hz``, mono, between -1 and 1."""
        resampler = soxr.ResampleStream(self.rate_hz, rate_hz, 1)
        for block in self.raw_blocks(start_s, end_s):
            mono = mix(block) if self._channel is None else block[:, self._channel]
            yield resampler.resample_chunk(np.ascontiguousarray(mono))
        yield resampler.resample_chunk(np.empty(0, np.float32), last=True)

    def raw_blocks(self, start_s: float = 0.0, end_s: float = math.inf) -> Iterator[np.ndarray]:
        """Yield a stretch at the recording's own rate, as samples by channels."""
        first, stop = (round(min(s, 1e9) * self.rate_hz) for s in (start_s, end_s))
        if first < (self._kept[0][0] if self._kept else 0):
            self.close()
            self._start_decoding()
        while first < stop:
            end = min(first + _BLOCK_S * self.rate_hz, stop)
            while self._position < end and self._decode_more():
                pass
            if first >= self._position:
                return
            yield np.concatenate(
                [block[max(0, first - at) : max(0, end - at)] for at, block in self._kept]
            )
            first = end

    def close(self) -> None:
        """Free the decoder."""
        self._decoder.close()

    def _start_decoding(self) -> None:
        self._decoder = Decoder(self._file, self._source, self._group)
        self._blocks, self._position = self._decoder.blocks(), 0
        self._kept: deque[tuple[int, np.ndarray]] = deque()

    def _decode_more(self) -> bool:
        if (block := next(self._blocks, None)) is None:
            return False
        while len(self._kept) > 1 and self._position - self._kept[1][0] > _KEPT_S * self.rate_hz:
            self._kept.popleft()
        self._kept.append((self._position, block))
        self._position += len(block)
        return True


def mix(block: np.ndarray) -> np.ndarray:
    """Return the mean of samples by channels, turning over any channel that would cancel it."""
    total = block[:, 0].copy()
    for channel in block.T[1:]:
        limit = _OPPOSED_CORRELATION * np.linalg.norm(total) * np.linalg.norm(channel)
        total += -channel if total @ channel < limit else channel
    return total / block.shape[1]


@contextmanager
def open_recording(
    source: str, channel: int | None = None, *, is_file: bool = False, group: ChannelGroup = ()
) -> Iterator[Recording]:
    """Open the right side of a wav.scp line. A ``command |`` is run through bash.

    With ``is_file``, the source is a file's name whatever it ends in. Where a command's sph2pipe
    or sox is not installed and only converts a file, that file is read directly.

    Raises:
        InputError: if there is no such file, the command fails, or no sound decodes.
    """
    with ExitStack() as stack:
        path, is_command = source, source.endswith("|") and not is_file
        if is_command and (plain := _plain_conversion(source)):
            (path, channel), is_command = plain, False
        file: BinaryIO
        if is_command:
            file = stack.enter_context(tempfile.TemporaryFile())  # many formats must seek
            with open_source(source) as stream:
                shutil.copyfileobj(stream, file)
        elif not is_file and (entry := parse_entry(path)).offset is not None:
            file = _wav_in_archive(entry.source, entry.offset)
        elif not Path(path).is_file():
            raise InputError(f"{path}: no such audio file; check the path")
        else:
            try:
                file = stack.enter_context(Path(path).open("rb"))
            except OSError as error:
                raise InputError(f"{path}: {error.strerror}; check its permissions") from None
        recording = Recording(file, source, channel, group)
        stack.callback(recording.close)
        yield recording


def _wav_in_archive(archive: str, offset: int) -> BinaryIO:
    """Kaldi's wav-copy stores whole WAV files one after another."""
    with open_source(archive) as stream:
        stream.seek(offset)
        head = stream.read(8)
        if not head.startswith(b"RIFF"):
            raise InputError(f"{archive}:{offset}: no WAV file starts there; write wav.scp again")
        return io.BytesIO(head + stream.read(int.from_bytes(head[4:], "little")))


def _plain_conversion(source: str) -> tuple[str, int | None] | None:
    """Return the file and channel of a command whose missing tool would only change the format."""
    words = split_command(source)
    if not words or "|" in words or shutil.which(words[0]):
        return None
    tool, file = Path(words[0]).name, next((w for w in words[1:] if Path(w).is_file()), None)
    if file and tool == "sph2pipe" and not {"-t", "-s"} & set(words):
        return file, int(words[words.index("-c") + 1]) - 1 if "-c" in words else None
    if file and tool == "sox" and "-" in words:
        effects = words[words.index("-") + 1 :]
        if effects in ([], ["downsample"]):
            return file, None
        if len(effects) == 2 and effects[0] == "remix" and effects[1].isdecimal():
            return file, int(effects[1]) - 1
    return None
