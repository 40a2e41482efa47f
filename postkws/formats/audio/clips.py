"""Short stretches of a long recording, as samples or as WAV files to listen to."""

import io
import wave
from pathlib import Path

import numpy as np

from postkws.formats.audio.media import ChannelGroup, Decoder
from postkws.formats.audio.recording import mix

_SLACK_S = 0.15


def read_clip(
    path: Path, start_s: float, end_s: float, group: ChannelGroup = (), heard_s: float = 0.0
) -> tuple[np.ndarray, int]:
    """Return a stretch's mono samples and their rate in Hz, without decoding up to it.

    Args:
        heard_s: the length of all that decodes. If the file states less, its time stamps are
            wrong, and so it is decoded from its start.

    Raises:
        InputError: if the file is no audio.
    """
    parts = [np.empty(0, np.float32)]
    with path.open("rb") as file:
        decoder = Decoder(file, str(path), group)
        first, stop = (round(time_s * decoder.rate_hz) for time_s in (start_s, end_s))
        runs_long = 0 < decoder.stamped_duration_s < heard_s - _SLACK_S
        position = 0 if runs_long else round(decoder.skip_to(start_s) * decoder.rate_hz)
        for block in decoder.blocks():
            parts.append(mix(block)[max(0, first - position) : max(0, stop - position)])
            if (position := position + len(block)) >= stop:
                break
        decoder.close()
    return np.concatenate(parts), decoder.rate_hz


def wav_clip(
    path: Path, start_s: float, end_s: float, group: ChannelGroup = (), heard_s: float = 0.0
) -> bytes:
    """Return what ``read_clip`` does as 16-bit WAV, and raise what it raises."""
    samples, rate_hz = read_clip(path, start_s, end_s, group, heard_s)
    with wave.open(buffer := io.BytesIO(), "wb") as clip:
        clip.setparams((1, 2, rate_hz, 0, "NONE", ""))
        clip.writeframes((32767 * samples.clip(-1, 1)).astype("<i2").tobytes())
    return buffer.getvalue()
