"""Short stretches of a long recording as WAV files, for people to listen to."""

import io
import wave
from pathlib import Path

import numpy as np

from postkws.formats.audio import mix
from postkws.formats.media import Decoder


def wav_clip(path: Path, start_s: float, end_s: float) -> bytes:
    """Return a stretch as 16-bit mono WAV at the recording's own rate, without decoding up to it.

    Raises:
        InputError: if the file is no audio.
    """
    parts = [np.empty(0, np.float32)]
    with path.open("rb") as file:
        decoder = Decoder(file, str(path))
        first, stop = (round(time_s * decoder.rate_hz) for time_s in (start_s, end_s))
        position = round(decoder.skip_to(start_s) * decoder.rate_hz)
        for block in decoder.blocks():
            parts.append(mix(block)[max(0, first - position) : max(0, stop - position)])
            if (position := position + len(block)) >= stop:
                break
        decoder.close()
    with wave.open(buffer := io.BytesIO(), "wb") as clip:
        clip.setparams((1, 2, decoder.rate_hz, 0, "NONE", ""))
        clip.writeframes((32767 * np.concatenate(parts).clip(-1, 1)).astype("<i2").tobytes())
    return buffer.getvalue()
