"""Every recording is read to its end, whatever its header or its name says."""

import gc
import io
import math
import os
from pathlib import Path

import numpy as np
import pytest
import soundfile

from postkws.corpus.folders import survey
from postkws.errors import InputError
from postkws.formats.audio import recording as audio
from postkws.formats.audio.clips import wav_clip
from postkws.formats.audio.pcm import Layout, PcmStream
from postkws.formats.audio.recording import open_recording
from tests.helpers import write
from tests.media import CODECS, save

RATE_HZ = 16000


def tone(hz, seconds=2):
    return 0.4 * np.sin(2 * np.pi * hz * np.arange(int(seconds * RATE_HZ)) / RATE_HZ)


def read(path):
    """Return the samples at RATE_HZ, and the warnings."""
    with open_recording(str(path), is_file=True) as recording:
        return np.concatenate([*recording.blocks(0, math.inf, RATE_HZ)]), recording.notes


def pitch_hz(samples):
    return np.abs(np.fft.rfft(samples, RATE_HZ)).argmax()


def assert_ends_with_the_second_tone(path):
    samples, notes = read(path)
    assert len(samples) / RATE_HZ == pytest.approx(4, abs=0.15)
    assert pitch_hz(samples[8000:24000]) == 440
    assert pitch_hz(samples[-24000:-8000]) == 900
    assert not notes


BOTH = np.append(tone(440), tone(900))


@pytest.mark.parametrize("suffix", CODECS)
def test_each_container_is_known_by_its_contents(tmp_path, suffix):
    path = save(tmp_path / f"a.{suffix}", BOTH, RATE_HZ, video=suffix in ("mp4", "mkv"))
    for name in ("wrongly_named.wav", "no_suffix"):
        path = path.rename(tmp_path / name)
        assert survey(tmp_path).audio == [path]
        assert_ends_with_the_second_tone(path)


@pytest.mark.parametrize("suffix", ["mp3", "opus", "flac", "ogg", "wav"])
def test_files_joined_with_cat_are_read_whole(tmp_path, suffix):
    parts = []
    for hz, own_hz in ((440, None), (900, 22050 if suffix == "mp3" else None)):
        path = tmp_path / f"part.{suffix}"
        if suffix in CODECS:
            save(path, tone(hz), RATE_HZ, own_hz=own_hz)
        else:  # the second Ogg file has other channels, at which FFmpeg stops
            layout = (1, 1 + (hz == 900 and suffix == "ogg"))
            soundfile.write(path, np.tile(tone(hz)[:, None], layout), RATE_HZ)
        parts.append(path.read_bytes())
    path.write_bytes(b"".join(parts))
    assert_ends_with_the_second_tone(path)


def test_headers_that_state_no_length_or_a_wrong_one(tmp_path):
    mp3 = save(tmp_path / "a.mp3", BOTH, RATE_HZ, options={"write_xing": "0"})
    assert_ends_with_the_second_tone(mp3)
    flac = bytearray(save(tmp_path / "a.flac", BOTH, RATE_HZ).read_bytes())
    flac[22:26] = bytes(4)  # as a program that streams leaves it
    (tmp_path / "a.flac").write_bytes(flac)
    assert_ends_with_the_second_tone(tmp_path / "a.flac")
    soundfile.write(path := tmp_path / "a.wav", BOTH, RATE_HZ)
    whole = path.read_bytes()
    for size in (0, 1000, 0xFFFFFFFF):
        path.write_bytes(whole[:40] + size.to_bytes(4, "little") + whole[44:])
        assert_ends_with_the_second_tone(path)
    path.write_bytes(whole + b"LIST" + (40000).to_bytes(4, "little") + b"INFO" + bytes(39996))
    assert_ends_with_the_second_tone(path)


@pytest.mark.parametrize("suffix", ["wma", "wav", "ogg", "flac", "mp3", "aiff"])
def test_a_cut_file_is_read_as_far_as_it_goes_with_a_warning(tmp_path, suffix):
    noise = np.random.default_rng(0).normal(0, 0.1, 20 * RATE_HZ)
    (save if suffix == "wma" else soundfile.write)(path := tmp_path / f"a.{suffix}", noise, RATE_HZ)
    os.truncate(path, path.stat().st_size // 2)
    samples, (*_, note) = read(path)
    assert 7 < len(samples) / RATE_HZ < 11
    assert "is cut short" in note


@pytest.mark.parametrize("suffix", ["opus", "webm", "ts", "wma"])
def test_a_damaged_stretch_is_reported_and_the_times_after_it_stay(tmp_path, suffix):
    noise = np.random.default_rng(0).normal(0, 0.05, 60 * RATE_HZ)
    path = save(tmp_path / f"a.{suffix}", np.concatenate([noise, tone(440), 0 * tone(1)]), RATE_HZ)
    data = bytearray(path.read_bytes())
    data[len(data) // 4 : len(data) // 2] = bytes(len(data) // 2 - len(data) // 4)
    path.write_bytes(data)
    samples, (note,) = read(path)
    assert "s is damaged, and was read as silence" in note
    assert np.argmax(abs(samples[50 * RATE_HZ :]) > 0.35) / RATE_HZ == pytest.approx(10, abs=0.1)
    clip, rate_hz = soundfile.read(io.BytesIO(wav_clip(path, 59, 61)))
    assert np.argmax(abs(clip) > 0.35) / rate_hz == pytest.approx(1, abs=0.15)


def test_stretches_are_the_samples_of_one_whole_read_and_cost_one_pass(tmp_path, monkeypatch):
    noise = np.random.default_rng(0).normal(0, 0.1, 95 * RATE_HZ)
    soundfile.write(path := tmp_path / "vbr.mp3", noise, RATE_HZ, bitrate_mode="VARIABLE")
    whole = soundfile.read(path, dtype="float32")[0]
    passes, decoder = [], audio.Decoder
    monkeypatch.setattr(audio, "Decoder", lambda *a: passes.append(a) or decoder(*a))
    with open_recording(str(path)) as recording:
        for start_s, end_s in ((0.1234, 31), (30.5, 61), (60.001, 60.5), (88, 99)):
            samples = np.concatenate([*recording.raw_blocks(start_s, end_s)])[:, 0]
            expected = whole[round(start_s * RATE_HZ) : round(end_s * RATE_HZ)]
            np.testing.assert_allclose(samples, expected, atol=1e-3)
        assert len(passes) == 1
        np.testing.assert_allclose(
            next(recording.raw_blocks(1, 2))[:, 0], whole[16000:32000], atol=1e-3
        )


def test_channels_in_opposite_phase_do_not_cancel(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.column_stack([tone(440), -tone(440)]), RATE_HZ)
    np.testing.assert_allclose(read(tmp_path / "a.wav")[0], tone(440), atol=1e-3)


@pytest.mark.parametrize("suffix", ["mp3", "m4a", "opus", "flac", "wma", "mkv", "ts", "aiff"])
def test_a_clip_far_into_a_recording_is_at_its_time(tmp_path, suffix):
    samples = np.concatenate([tone(440, 25), 0 * tone(0, 1), tone(900, 2)])
    path = save(tmp_path / f"a.{suffix}", samples, RATE_HZ)
    clip, rate_hz = soundfile.read(io.BytesIO(wav_clip(path, 25.5, 26.5)))
    assert len(clip) == rate_hz
    assert (np.abs(clip) > 0.2).argmax() / rate_hz == pytest.approx(0.5, abs=0.06)


def test_amr_is_decoded(tmp_path):
    """The wheel has no encoder for it, so these are 100 frames of 20 ms with made-up bits."""
    frames = (b"\x3c" + np.random.default_rng(n).bytes(31) for n in range(100))
    (tmp_path / "a.amr").write_bytes(b"#!AMR\n" + b"".join(frames))
    assert len(read(tmp_path / "a.amr")[0]) == 2 * RATE_HZ


def test_a_playlist_opens_no_other_file(tmp_path):
    soundfile.write(tmp_path / "a.wav", BOTH, RATE_HZ)
    playlist = write(tmp_path / "list.wav", "ffconcat version 1.0\nfile a.wav\n")
    with pytest.raises(InputError, match="cannot be read as audio"):
        read(playlist)


def test_every_file_of_a_folder_is_accounted_for(tmp_path):
    (folder := tmp_path / "in").mkdir()
    odd = os.fsdecode(b"\x9eelva.wav"), "line\nbreak.wav", "good.WAV", "disk/linked.wav"
    (tmp_path / "disk").mkdir()
    (folder / "disk").symlink_to("../disk")
    (folder / "loop").symlink_to(".")
    (folder / "self.wav").symlink_to("self.wav")
    for name in odd:
        with (folder / name).open("wb") as file:
            soundfile.write(file, tone(440), RATE_HZ, format="WAV")
    others = (
        write(folder / "notes.txt", "hello"),
        write(folder / "._good.WAV", "x"),
        folder / "r.bin",
    )
    others[2].write_bytes(np.random.default_rng(0).bytes(100_000))
    os.mkfifo(folder / "pipe.wav")
    found = survey(folder)
    assert found.audio == sorted(folder / name for name in odd)
    assert found.not_audio == sorted([*others, folder / "pipe.wav"])
    assert list(found.failed) == [folder / "self.wav"]


@pytest.mark.parametrize("suffix", ["m4a", "webm", "wma", "mp3", "ts"])
def test_listen_takes_no_coded_file_for_raw_samples(tmp_path, suffix):
    bare = {"id3v2_version": "0"} if suffix == "mp3" else {}
    with (
        save(tmp_path / f"a.{suffix}", BOTH, RATE_HZ, options=bare).open("rb") as file,
        pytest.raises(InputError, match="postkws scan"),
    ):
        PcmStream(file.fileno(), "a", Layout(RATE_HZ))


def test_reading_many_files_leaves_no_threads_behind(tmp_path):
    soundfile.write(tmp_path / "a.flac", np.zeros(800), 8000)
    gc.disable()
    try:
        before = len(list(Path("/proc/self/task").iterdir()))
        for _ in range(20):
            with open_recording(str(tmp_path / "a.flac")) as recording:
                assert recording.duration_s == 0.1
        assert len(list(Path("/proc/self/task").iterdir())) <= before
    finally:
        gc.enable()
