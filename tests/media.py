"""Save samples as people's devices do, with FFmpeg's encoders."""

import av
import numpy as np
import soxr

# The codec of each suffix, and a rate that it takes.
CODECS = {
    **{"m4a": ("aac", 44100), "mp4": ("aac", 16000), "mov": ("aac", 48000), "ts": ("mp2", 48000)},
    **{"wma": ("wmav2", 44100), "aiff": ("pcm_s16be", 44100), "caf": ("pcm_s16be", 16000)},
    **{"mkv": ("flac", 16000), "webm": ("libopus", 48000), "oga": ("flac", 16000)},
    **{"mp3": ("libmp3lame", 44100), "opus": ("libopus", 48000), "flac": ("flac", 16000)},
}


def save(path, samples, rate_hz, video=False, options=None, own_hz=None):
    codec, usual_hz = CODECS[path.suffix[1:]]
    own_hz = own_hz or usual_hz
    path.parent.mkdir(parents=True, exist_ok=True)
    with av.open(str(path), "w", options=options or {}) as container:
        track = container.add_stream(codec, rate=own_hz, layout="mono")
        track.bit_rate = 64000
        if video:
            picture = container.add_stream("mpeg4", rate=5, width=32, height=32)
            container.mux(picture.encode(av.VideoFrame(32, 32, "yuv420p")) + picture.encode())
        values = soxr.resample(samples, rate_hz, own_hz).astype(np.float32)
        frame = av.AudioFrame.from_ndarray(values[None], "flt", "mono")
        frame.sample_rate, frame.pts = own_hz, 0
        container.mux(track.encode(frame) + track.encode())
    return path
