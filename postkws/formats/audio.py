"""Audio from a file or a wav.scp command, at any rate, a block at a time."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import soundfile
import soxr

from postkws.errors import InputError
from postkws.formats.specifiers import open_source, split_command

AUDIO_SUFFIXES = (".wav", ".flac", ".ogg", ".opus", ".mp3", ".sph")
_BLOCK_S = 30


class Recording:
    """An open recording. ``channel`` counts from 0; None mixes all channels."""

    def __init__(self, sound: soundfile.SoundFile, source: str, channel: int | None) -> None:
        self._sound, self._source, self._channel = sound, source, channel
        self.duration_s: float = sound.frames / sound.samplerate
        self.rate_hz: int = sound.samplerate
        self.num_channels: int = sound.channels
        if channel is not None and channel >= sound.channels:
            raise InputError(f"{source}: has no channel {channel + 1}; mend wav.scp")

    def blocks(self, start_s: float, end_s: float, rate_hz: int) -> Iterator[np.ndarray]:
        """Yield the samples of a stretch at ``rate_hz``, mono, between -1 and 1."""
        resampler = soxr.ResampleStream(self.rate_hz, rate_hz, 1)
        for block in self.raw_blocks(start_s, end_s):
            mono = block.mean(axis=1) if self._channel is None else block[:, self._channel]
            yield resampler.resample_chunk(np.ascontiguousarray(mono))
        yield resampler.resample_chunk(np.empty(0, np.float32), last=True)

    def raw_blocks(self, start_s: float, end_s: float) -> Iterator[np.ndarray]:
        """Yield a stretch at the recording's own rate, as samples by channels."""
        sound = self._sound
        first, stop = (min(round(s * sound.samplerate), sound.frames) for s in (start_s, end_s))
        try:
            sound.seek(first)
            for begin in range(first, stop, _BLOCK_S * sound.samplerate):
                wanted = min(_BLOCK_S * sound.samplerate, stop - begin)
                block = sound.read(wanted, dtype="float32", always_2d=True)
                # An MP3 header only estimates the length.
                if len(block) < wanted and sound.format != "MP3":
                    raise InputError(f"{self._source}: the audio is cut short; copy it again")
                yield block
        except soundfile.LibsndfileError as error:
            raise _unreadable(self._source, error) from None


@contextmanager
def open_recording(
    source: str, channel: int | None = None, *, is_file: bool = False
) -> Iterator[Recording]:
    """Open the right side of a wav.scp line. A ``command |`` is run through bash.

    With ``is_file``, the source is a file's name whatever it ends in. Where a command's sph2pipe
    or sox is not installed and only converts a file, that file is read directly.
    """
    with ExitStack() as stack:
        path = source
        is_command = source.endswith("|") and not is_file
        if is_command and (plain := _plain_conversion(source)):
            path, channel = plain
        elif is_command:
            copy = stack.enter_context(tempfile.NamedTemporaryFile())  # libsndfile must seek
            with open_source(source) as stream:
                shutil.copyfileobj(stream, copy)
            copy.flush()
            path = copy.name
        if not Path(path).is_file():
            raise InputError(f"{path}: no such audio file; mend the path in wav.scp")
        try:
            sound = stack.enter_context(soundfile.SoundFile(path))
        except soundfile.LibsndfileError as error:
            raise _unreadable(source, error) from None
        yield Recording(sound, source, channel if sound.channels > 1 else None)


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


def _unreadable(source: str, error: soundfile.LibsndfileError) -> InputError:
    return InputError(
        f"{source}: cannot be read as audio ({error.error_string.rstrip('.')}); "
        "convert it to wav, or give a command in wav.scp (sph2pipe for shorten-coded SPHERE)"
    )
