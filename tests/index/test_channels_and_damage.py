"""No speech is hidden by a mix, a gap, a changed recording or a damaged index."""

import errno
import io
import logging
import os
import shutil
from xml.etree import ElementTree

import av
import numpy as np
import pytest
import soundfile
import soxr

from postkws import Collection, Hit, InputError, compact_index, index_audio
from postkws.console import describe_failure
from postkws.formats.annotations.praat import read_textgrid
from postkws.formats.audio.channel_groups import channel_groups
from postkws.formats.audio.clips import read_clip
from postkws.formats.audio.recording import Recording, open_recording
from postkws.jobs.launch import Runner
from postkws.marks.marks import Marks
from postkws.retrieval.outputs import clip_of, files_of
from postkws.web.app import create_app
from tests.helpers import InProcess
from tests.media import save
from tests.toy import RATE_HZ


@pytest.fixture
def index(encoder_run, tmp_path, monkeypatch, caplog):
    caplog.set_level(logging.INFO)
    monkeypatch.setattr(Runner, "run", InProcess.run)
    (tmp_path / "in").mkdir()
    return lambda folder="in", **more: index_audio(
        encoder_run.exp, tmp_path / folder, tmp_path / "index", **more
    )


@pytest.fixture
def found(tmp_path, toy):
    return lambda: [h for h in Collection(tmp_path / "index").search(toy.unknown[0]) if h.decision]


@pytest.fixture(scope="module")
def voices(toy):
    """Two voices of one length. Only the first says the keyword."""
    first = toy.audio(toy.say("", [*toy.known[:4], toy.unknown[0], *toy.known[4:8]]))
    second = toy.audio(toy.say("", toy.known[8:16]))
    return first, np.resize(second, len(first))


def in_turns(samples, parity):
    return samples * (np.arange(len(samples)) // RATE_HZ % 2 == parity)


def save_tracks(path, tracks, codec="flac", gap_s=0.0):
    """With ``gap_s``, the time stamps skip so much after every fourth second."""
    with av.open(str(path), "w") as container:
        streams = [container.add_stream(codec, rate=48000, layout="mono") for _ in tracks]
        for stream, samples in zip(streams, tracks, strict=True):
            values = soxr.resample(samples, RATE_HZ, 48000).astype(np.float32)
            frame = av.AudioFrame.from_ndarray(values[None], "flt", "mono")
            frame.sample_rate, frame.pts = 48000, 0
            for packet in stream.encode(frame) + stream.encode():
                num_gaps = min(10, max(0, packet.pts * packet.time_base) // 4)
                packet.pts = packet.dts = packet.pts + round(num_gaps * gap_s / packet.time_base)
                container.mux(packet)


def test_channels_are_mixed_only_if_their_speech_is_the_same(voices, tmp_path):
    first, second = voices
    hiss = np.random.default_rng(0).normal(0, 1e-3, len(first))
    timecode = 0.5 * np.sign(np.sin(np.arange(len(first)) * 0.9))
    asks, answers = in_turns(first, 0), in_turns(second, 1)
    cases = {
        "copies": ([first, first], []),
        "spaced and opposed": ([first, -0.5 * np.roll(first, 40) + hiss], []),
        "an unused input": ([hiss, first], []),
        "silence": ([0 * first, 0 * first], []),
        "timecode": ([timecode, first], [(2,)]),
        "an interview with crosstalk": ([asks + answers / 6, answers + asks / 6], [(1,), (2,)]),
        "a soft side": ([asks, answers / 50], [(1,), (2,)]),
        "a pair and one more": ([asks, answers, asks / 2, 0 * first], [(1, 3), (2,)]),
    }
    for name, (channels, expected) in cases.items():
        soundfile.write(tmp_path / "a.wav", np.transpose(channels), RATE_HZ)
        assert channel_groups(str(tmp_path / "a.wav"), "auto") == expected, name


def test_hits_clips_marks_and_the_page_name_their_channel(index, found, voices, tmp_path):
    first, second = voices
    soundfile.write(tmp_path / "in/call.wav", np.transpose([second, first]), RATE_HZ)
    index()
    compact_index(tmp_path / "index")
    (hit,) = found()
    assert hit.recording == "call"
    assert hit.channel == "2"
    assert hit.mixed_channels == (2,)
    clip, _ = soundfile.read(io.BytesIO(clip_of(hit, 0)))
    assert clip == pytest.approx(first[round(hit.start_s * RATE_HZ) :][: len(clip)], abs=1e-3)

    page = create_app(tmp_path / "index").test_client()
    place = {"recording": "call", "channel": "2", "start_s": hit.start_s, "end_s": hit.end_s}
    assert page.get("/api/clip", query_string=place).data == clip_of(hit, 0)
    page.post("/api/mark", json={**place, "word": hit.keyword, "is_right": True})
    page.post("/api/mark", json={**place, "word": hit.keyword, "channel": "1", "is_right": False})
    example = f"call#2@{hit.start_s}-{hit.end_s}"
    shown = page.get("/api/search", query_string={"word": hit.keyword, "example": example}).json
    assert {row["channel"]: row["is_right"] for row in shown["marked"]} == {"1": False, "2": True}
    exported = files_of(Marks(tmp_path / "index").as_hits(), "elan", tmp_path)
    assert sorted(path.name for path in exported) == ["call.eaf"]

    assert index(channels="mix") == 1
    assert index() == 0
    assert all(hit.mixed_channels == () for hit in found())


def test_a_second_sound_track_is_heard_unless_it_repeats_the_first(index, found, voices, tmp_path):
    save_tracks(tmp_path / "in/film.mkv", voices[::-1])
    save_tracks(tmp_path / "in/twice.mkv", [voices[0], voices[0] / 2])
    index()
    assert sorted((hit.recording, hit.channel) for hit in found()) == [
        ("film", "2"),
        ("twice", "1"),
    ]


@pytest.mark.parametrize(
    ("suffix", "codec"), [("webm", "libopus"), ("mkv", "flac"), ("mp4", "aac"), ("ts", "mp2")]
)
def test_small_gaps_in_the_time_stamps_add_up(tmp_path, suffix, codec):
    samples, path = np.zeros(50 * RATE_HZ), tmp_path / f"a.{suffix}"
    samples[47 * RATE_HZ : 48 * RATE_HZ] = 0.5 * np.sin(np.arange(RATE_HZ))
    save_tracks(path, [samples], codec, gap_s=0.3)
    with open_recording(str(path)) as recording:
        whole = np.concatenate([*recording.blocks(0, 60, RATE_HZ)])
    clip, rate_hz = read_clip(path, 49, 51)
    assert np.argmax(whole > 0.2) / RATE_HZ == pytest.approx(50, abs=0.06)
    assert np.argmax(clip > 0.2) / rate_hz == pytest.approx(1, abs=0.06)


def test_a_failing_disk_is_not_taken_for_a_cut_file(voices, tmp_path):
    class Failing(io.FileIO):
        def read(self, size):
            if self.tell() > 100_000:
                raise OSError(errno.EIO, "Input/output error")
            return super().read(size)

    soundfile.write(tmp_path / "a.wav", np.tile(voices[0], 9), RATE_HZ)
    with Failing(tmp_path / "a.wav") as file, pytest.raises(InputError, match="its disk failed"):
        assert Recording(file, "a.wav", None).duration_s


def test_a_full_disk_is_called_so():
    for error in (OSError(errno.ENOSPC, "No space"), OSError("900 requested and 12 written")):
        assert "the disk is full" in describe_failure(error)


def test_a_changed_recording_gives_no_hit_and_is_heard_again(
    index, found, voices, tmp_path, caplog
):
    path = tmp_path / "in/a.wav"
    soundfile.write(path, voices[0], RATE_HZ)
    index()
    os.utime(path, (0, 0))
    assert found()
    soundfile.write(path, voices[1], RATE_HZ)  # of the same size
    assert not found()
    assert "changed since they were indexed" in caplog.text
    soundfile.write(tmp_path / "other.wav", voices[1] / 2, RATE_HZ)
    assert index("other.wav") == 2
    assert not found()


DAMAGES = {
    "cut": lambda path: os.truncate(path, path.stat().st_size // 2),
    "zeroed": lambda path: path.write_bytes(bytes(path.stat().st_size)),
    "deleted": lambda path: path.unlink(),
}


@pytest.mark.parametrize("damage", DAMAGES)
def test_the_next_run_repairs_any_file_of_an_index(index, found, voices, tmp_path, damage, caplog):
    soundfile.write(tmp_path / "in/a.wav", voices[0], RATE_HZ)
    index()
    expected, whole = found(), shutil.copytree(tmp_path / "index", tmp_path / "whole")
    for path in [path for path in whole.rglob("*") if path.is_file()]:
        shutil.rmtree(tmp_path / "index")
        shutil.copytree(whole, tmp_path / "index")
        DAMAGES[damage](tmp_path / "index" / path.relative_to(whole))
        try:
            outcome = found()
        except InputError as error:
            outcome = str(error)
        assert outcome == expected or "is damaged" in outcome, path
        index()
        assert found() == expected, path


def test_the_rest_of_a_damaged_index_is_searched(index, found, voices, tmp_path, monkeypatch):
    monkeypatch.setattr("postkws.index.shards.MAX_SHARD_S", 1)
    for name, gain in (("a", 1), ("b", 0.9)):
        soundfile.write(tmp_path / f"{name}.wav", gain * voices[0], RATE_HZ)
        index(f"{name}.wav")
    os.truncate(tmp_path / "index/shards/1/records.u16", 10)
    assert [hit.recording for hit in found()] == ["b"]
    (tmp_path / "a.wav").rename(tmp_path / "unplugged")
    index("b.wav")
    (notice,) = Collection(tmp_path / "index").notices()
    assert "a.wav" in notice
    (tmp_path / "unplugged").rename(tmp_path / "a.wav")
    index("b.wav")
    assert sorted(hit.recording for hit in found()) == ["a", "b"]


def test_the_new_index_is_on_the_disk_before_the_old_goes(index, voices, tmp_path, monkeypatch):
    soundfile.write(tmp_path / "in/a.wav", voices[0], RATE_HZ)
    index()
    synced, root = set(), tmp_path / "index"

    def note(directory):
        if (root / "shards/1").exists():
            synced.add(directory)

    monkeypatch.setattr("postkws.machine.sync_directory", note)
    compact_index(root)
    assert not (root / "shards/1").exists()
    assert {root, root / "shards", root / "shards/2"} <= synced


def test_exports_hold_every_mark_and_a_valid_link(tmp_path):
    video = str(tmp_path / "tape [1] 5% é.mov")
    hits = [Hit("aux", "aux", "1", *times_s, 1, video) for times_s in ((1, 3), (1.5, 2), (4, 5))]
    ((path, data),) = files_of(hits, "textgrid", tmp_path).items()
    path.write_bytes(data)
    times_s = [one[1:] for tier in read_textgrid(path) for one in tier.annotations]
    assert path.name == "aux_.TextGrid"
    assert sorted(times_s) == [(1, 3), (1.5, 2), (4, 5)]
    (data,) = files_of(hits, "elan", tmp_path).values()
    link = ElementTree.fromstring(data).find("HEADER/MEDIA_DESCRIPTOR").attrib
    assert link["RELATIVE_MEDIA_URL"] == "./tape %5B1%5D 5%25 é.mov"
    assert link["MIME_TYPE"] == "video/quicktime"


@pytest.mark.parametrize("name", ["records.u16", "sketch.npy"])
def test_a_search_of_a_large_index_checks_what_it_reads(
    index, found, voices, toy, tmp_path, monkeypatch, name
):
    soundfile.write(tmp_path / "in/a.wav", voices[0], RATE_HZ)
    index()
    monkeypatch.setattr("postkws.index.shards._MAX_HOURS_ALWAYS_READ", 0)
    (path,) = tmp_path.glob(f"index/shards/*/{name}")
    contents = path.read_bytes()
    path.write_bytes(contents[:200] + bytes(byte ^ 1 for byte in contents[200:]))
    with pytest.raises(InputError, match="is damaged; run 'postkws index' again"):
        Collection(tmp_path / "index", scanned_hours=1e-3).search(toy.unknown[0])
    index()
    assert found()


def test_what_could_not_be_heard_is_named_at_each_search(index, voices, tmp_path):
    soundfile.write(path := tmp_path / "in/a.wav", voices[0], RATE_HZ)
    os.truncate(path, path.stat().st_size // 2)
    index()
    index()
    (notice,) = Collection(tmp_path / "index").notices()
    assert notice.startswith(f"searched only in part: {path} (is cut short")


@pytest.mark.parametrize("suffix", ["m4a", "wma"])
def test_all_of_some_joined_files_are_read(voices, tmp_path, suffix):
    save(part := tmp_path / f"part.{suffix}", voices[0], RATE_HZ)
    (joined := tmp_path / f"joined.{suffix}").write_bytes(3 * part.read_bytes())
    with open_recording(str(part)) as one, open_recording(str(joined)) as three:
        assert three.duration_s == pytest.approx(3 * one.duration_s, abs=0.01)
        assert not three.notes


def test_speech_after_a_long_gap_keeps_its_time(voices, tmp_path):
    save_tracks(tmp_path / "gap.mka", [np.resize(voices[0], 7 * RATE_HZ)], gap_s=100)
    with open_recording(str(tmp_path / "gap.mka")) as recording:
        samples = np.concatenate([*recording.blocks(0, 200, RATE_HZ)])
    assert len(samples) / RATE_HZ == pytest.approx(107, abs=0.1)
    assert not samples[5 * RATE_HZ : 103 * RATE_HZ].any()
    assert samples[104 * RATE_HZ :].std() > 0.1
