"""How people keep archives: copies, synced folders, edited files, two microphones in a room."""

import io
import logging
import os
import shutil
import unicodedata
from xml.etree import ElementTree

import av
import numpy as np
import pytest
import soundfile
import soxr

from postkws import Collection, InputError, compact_index, index_audio
from postkws.index import reader
from postkws.jobs.launch import Runner
from postkws.marks.marks import Marks
from postkws.retrieval.outputs import FORMATS, clip_of
from tests.helpers import ROOT, InProcess
from tests.media import save
from tests.recognisers import said, write_recogniser, write_words
from tests.toy import RATE_HZ

WORDS = ["kasi", "tomelu", "nilo", "sulate", "menu", "kasimo"]


@pytest.fixture
def index(tmp_path, monkeypatch, caplog):
    caplog.set_level(logging.INFO)
    monkeypatch.setattr(Runner, "run", InProcess.run)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").mkdir()
    model = write_recogniser(tmp_path / "ctc")
    return lambda folder="in", to="index", **more: index_audio(model, folder, to, **more)


def found(word="tomelu", index="index"):
    return [hit for hit in Collection(index).search(word) if hit.decision]


def test_a_word_that_both_lapels_hear_is_found_on_its_speakers_channel(index):
    first, second = said(WORDS * 3), said(["lomi", "nilo", "kasi", "sutena"] * 4)
    first, second = np.r_[first, 0 * second], np.r_[0 * first, second]
    lapels = first + 0.4 * np.roll(second, 30), second + 0.4 * np.roll(first, 30)
    soundfile.write("in/a.wav", np.transpose(lapels), RATE_HZ)
    index()
    assert [hit.channel for hit in found()] == ["1"] * 3
    assert [hit.channel for hit in found("sutena")] == ["2"] * 4


def test_a_noisy_microphone_does_not_hide_a_clean_one(index):
    voice = said(WORDS * 2)
    noise = np.random.default_rng(0).normal(0, 0.25, len(voice))
    soundfile.write("in/a.wav", np.transpose([0.02 * voice, 0.5 * voice + noise]), RATE_HZ)
    soundfile.write("clean.wav", 0.02 * voice, RATE_HZ)
    index()
    index("clean.wav", "clean")
    hits = found()
    assert [hit.mixed_channels for hit in hits] == [(1,), (1,)]
    assert {hit.start_s for hit in hits} == {hit.start_s for hit in found(index="clean")}


def test_the_shards_of_another_copy_are_noticed(index, tmp_path):
    write_words(tmp_path / "in/a.wav", WORDS)
    index()
    shutil.copytree("index", "other")
    for name, words in (("index", WORDS[::-1]), ("other", ["nilo"] * 6)):
        write_words(tmp_path / f"for_{name}/b.wav", words)
        index(f"for_{name}", name)
    expected = found()
    shutil.rmtree("index/shards")
    shutil.copytree("other/shards", "index/shards")
    assert "b.wav" in "".join(Collection("index").notices())
    assert index("for_index") >= 1
    assert found() == expected


def test_a_backup_changes_no_probability_and_is_named(index, tmp_path):
    write_words(tmp_path / "in/a.wav", ["tomelo", *WORDS, "tomilu"])
    index()
    before = {
        hit.start_s: hit.probability
        for hit in Collection("index").search("tomelu", min_probability=0)
    }
    shutil.copytree("in", "backup")
    save(tmp_path / "backup/as_flac.flac", soundfile.read("in/a.wav")[0], RATE_HZ)
    index("backup")
    hits = Collection("index").search("tomelu", min_probability=0)
    assert {hit.start_s: hit.probability for hit in hits if not hit.copy_of} == before
    assert sum(bool(hit.copy_of) for hit in hits if hit.decision) == 2 * len(found()) / 3


def test_marks_stay_with_the_old_contents(index, tmp_path):
    write_words(tmp_path / "in/a.wav", WORDS)
    index()
    (hit,) = found()
    Marks(tmp_path / "index").set("tomelu", "a", hit.start_s, hit.end_s, True)
    shutil.move("in/a.wav", "old.wav")
    write_words(tmp_path / "in/a.wav", WORDS[::-1])
    index()
    assert Marks(tmp_path / "index").as_hits()[0].is_changed
    index("old.wav")
    (marked,) = Marks(tmp_path / "index").as_hits()
    assert (marked.recording, marked.is_changed) == ("old", False)


def test_a_bleep_in_a_long_file_withholds_its_hits_even_with_its_date_kept(index, tmp_path, caplog):
    starts_s = write_words(path := tmp_path / "in/a.wav", WORDS * 60)
    index()
    status = path.stat()
    with path.open("r+b") as file:
        file.seek(2 * round(starts_s[103] * RATE_HZ))
        file.write(bytes(RATE_HZ))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert not found()
    assert "a.wav" in caplog.text.partition("have changed")[2]
    index()
    assert len(found()) == 59


def test_a_clip_holds_its_hit_where_the_sound_outruns_its_time_stamps(index):
    samples = soxr.resample(said(["nilo"] * 100 + ["tomelu"]), RATE_HZ, 48000)
    with av.open("in/a.mkv", "w") as container:
        stream = container.add_stream("flac", rate=48000, layout="mono")
        frame = av.AudioFrame.from_ndarray(np.float32(samples[None]), "flt", "mono")
        frame.sample_rate, frame.pts = 48000, 0
        for packet in stream.encode(frame) + stream.encode():
            packet.pts = packet.dts = round(0.97 * packet.pts)
            container.mux(packet)
    index()
    (hit,) = found()
    clip, _ = soundfile.read(io.BytesIO(clip_of(hit, 0)))
    assert len(clip) > 20_000
    assert clip == pytest.approx(samples[round(hit.start_s * 48000) :][: len(clip)], abs=1e-3)


def test_eight_planar_channels_are_read(index):
    samples = np.float32(np.tile(soxr.resample(said(WORDS), RATE_HZ, 48000), (8, 1)))
    with av.open("in/a.m4a", "w") as container:
        stream = container.add_stream("aac", rate=48000, layout="7.1")
        frame = av.AudioFrame.from_ndarray(samples.T.reshape(1, -1).copy(), "flt", "7.1")
        frame.sample_rate, frame.pts = 48000, 0
        container.mux(stream.encode(frame) + stream.encode())
    index()
    assert found()


def test_a_mended_link_is_tried_again(index, tmp_path):
    write_words(tmp_path / "in/a.wav", ["nilo"])
    (tmp_path / "in/b.wav").symlink_to(tmp_path / "disk/b.wav")
    with pytest.raises(InputError, match=r"b\.wav"):
        index()
    write_words(tmp_path / "disk/b.wav", WORDS)
    assert index() == 1
    assert found()
    assert not Collection("index").notices()


def test_a_search_that_meets_a_compaction_sees_no_damage(index, tmp_path, monkeypatch, caplog):
    write_words(tmp_path / "in/a.wav", WORDS)
    index()
    find_damage = reader.find_damage

    def compacts_first(*arguments, **options):
        monkeypatch.setattr(reader, "find_damage", find_damage)
        compact_index("index")
        return find_damage(*arguments, **options)

    monkeypatch.setattr(reader, "find_damage", compacts_first)
    assert found()
    assert "damaged" not in caplog.text


def test_odd_names_give_valid_xml_and_serve_as_examples(index, tmp_path):
    write_words(tmp_path / "in/bell\a.wav", WORDS)
    write_words(tmp_path / unicodedata.normalize("NFD", "in/café.wav"), WORDS[1:])
    index()
    listed = ElementTree.fromstring(FORMATS["kwslist"](found("tomelu\x1f")))
    assert len(list(listed.iter("kw"))) == 2
    assert Collection("index").search("it", example="café@0.2-0.7")[0].decision


def test_the_jobs_of_a_cluster_share_one_long_file(index, tmp_path, monkeypatch):
    write_words(tmp_path / "in/a.wav", WORDS * 200)
    index(to="alone")
    monkeypatch.undo()
    monkeypatch.chdir(tmp_path)
    index(command=str(ROOT / "utils/run.py"), num_jobs=2)
    assert len(list(tmp_path.glob("index/log/*.log"))) == 2
    assert found() == found(index="alone")
