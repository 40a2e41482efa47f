import io
import os
import threading
import time

import numpy as np
import pytest
import soundfile

from postkws.errors import InputError
from postkws.formats.audio.pcm import Layout, PcmStream

SAMPLES = np.random.default_rng(0).uniform(-0.9, 0.9, (700, 2))


def encoded(subtype="PCM_16", form="WAV", rate_hz=8000, samples=SAMPLES):
    stream = io.BytesIO()
    soundfile.write(stream, samples, rate_hz, subtype, format=form)
    return stream.getvalue()


def through_pipe(contents, layout=(16000,)):
    """Send a few bytes at a time, so that headers and samples arrive cut."""
    reading, writing = os.pipe()

    def send():
        with os.fdopen(writing, "wb", buffering=0) as pipe:
            for at in range(0, len(contents), 7):
                pipe.write(contents[at : at + 7])

    (sender := threading.Thread(target=send)).start()
    try:
        stream = PcmStream(reading, "line", Layout(*layout))
        return stream.layout, np.concatenate(
            [np.empty((0, stream.layout.num_channels)), *stream.blocks()]
        )
    finally:
        sender.join()
        os.close(reading)


@pytest.mark.parametrize("form", ["WAV", "WAVEX", "RF64"])
@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24", "PCM_U8", "FLOAT", "ALAW", "ULAW"])
def test_wav_gives_what_libsndfile_reads(subtype, form):
    contents = encoded(subtype, form)
    layout, samples = through_pipe(contents)
    assert layout[:2] == (8000, 2)
    np.testing.assert_array_equal(samples, soundfile.read(io.BytesIO(contents), dtype="float32")[0])


def test_raw_samples_follow_the_layout_and_a_cut_one_is_reported(caplog):
    _, samples = through_pipe(encoded(form="RAW") + b"\0", (8000, 2))
    np.testing.assert_allclose(samples, SAMPLES, atol=1e-4)
    assert "ends within a sample" in caplog.text


def test_an_empty_stream_is_reported(caplog):
    assert not len(through_pipe(b"")[1])
    assert "held no audio" in caplog.text


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        (encoded(form="FLAC"), "neither raw PCM nor WAV"),
        (encoded("IMA_ADPCM"), "compressed"),
        (encoded()[:30], "cut or damaged"),
        (encoded(rate_hz=100), "100 Hz"),
        (encoded("FLOAT", samples=SAMPLES * np.nan), "NaN"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_audio_is_refused(contents, cause):
    with pytest.raises(InputError, match=cause):
        through_pipe(contents)


def test_a_growing_file_is_followed_past_its_stated_length(tmp_path):
    path, more = tmp_path / "call.wav", encoded(form="RAW")
    path.write_bytes(encoded())
    stop = threading.Event()
    with path.open("rb") as file:
        blocks = PcmStream(file.fileno(), "call", Layout(8000), 600, stop.is_set).blocks()
        assert len(next(blocks)) == len(SAMPLES)
        with path.open("ab", buffering=0) as writer:
            threading.Timer(0.1, writer.write, [more]).start()
            assert len(next(blocks)) == len(SAMPLES)
        stop.set()
        assert not list(blocks)


def test_a_file_long_finished_ends_at_once_and_one_that_shrinks_is_an_error(tmp_path):
    (path := tmp_path / "call.wav").write_bytes(encoded())
    os.utime(path, (0, time.time() - 700))
    with path.open("rb") as file:
        assert len(list(PcmStream(file.fileno(), "call", Layout(8000), 600).blocks())) == 1
        path.write_bytes(b"")
        with pytest.raises(InputError, match="shorter"):
            PcmStream(file.fileno(), "call", Layout(8000))
