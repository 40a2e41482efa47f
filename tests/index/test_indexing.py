"""An index loses nothing, follows its files, and accounts for every one of them."""

import logging
import os
import re
import shutil

import numpy as np
import pytest
import soundfile

from postkws import Collection, InputError, compact_index, index_audio
from postkws.index import job
from postkws.index.compact import method
from postkws.jobs.launch import Runner
from tests.helpers import POSTKWS, InProcess, run, write
from tests.media import save
from tests.toy import RATE_HZ


@pytest.fixture
def index(audio_run, tmp_path, monkeypatch, caplog):
    """Index a folder in this process, into tmp_path/index."""
    caplog.set_level(logging.INFO)
    monkeypatch.setattr(Runner, "run", InProcess.run)
    return lambda folder, **more: index_audio(audio_run.exp, folder, tmp_path / "index", **more)


@pytest.fixture
def found(tmp_path, toy):
    return lambda: [h for h in Collection(tmp_path / "index").search(toy.unknown[0]) if h.decision]


def speech(toy, times=1):
    return toy.audio(toy.say("", [toy.known[0], toy.unknown[0], toy.known[1]] * times))


def record(toy, path, times=1):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        soundfile.write(file, speech(toy, times), RATE_HZ, format="WAV")
    return path


def test_every_file_ends_in_one_state(index, found, toy, tmp_path, caplog):
    folder = tmp_path / "in"
    save(folder / "phone.m4a", speech(toy), RATE_HZ)
    save(folder / "camera.mp4", speech(toy), RATE_HZ, video=True)
    record(toy, folder / os.fsdecode(b"\x9eelva.wav"))
    os.truncate(cut := record(toy, folder / "cut.wav", 2), cut.stat().st_size * 6 // 10)
    write(folder / "notes.txt", "hello")
    write(folder / "broken.mp3", "hello")
    (folder / "self.wav").symlink_to("self.wav")
    with pytest.raises(InputError, match=r"(?s)self\.wav.*broken\.mp3: cannot be read") as error:
        index(folder)
    assert "wav.scp" not in str(error.value)
    assert "7 files: 4 indexed, 0 unchanged, 0 moved, 1 not audio, 2 failed" in caplog.text
    assert "cut.wav: is cut short" in caplog.text
    assert len((tmp_path / "index/last_run.tsv").read_text().splitlines()) == 7
    assert sorted(hit.recording for hit in found()) == ["%9Eelva", "camera", "cut", "phone"]
    (notice,) = (line for line in caplog.messages if "unreadable, so not searched" in line)
    assert "broken.mp3" in notice  # a search says what it does not cover
    assert "self.wav" in notice
    assert all(os.path.exists(hit.path) for hit in found())  # noqa: PTH110


def test_a_link_is_listed_beside_its_file(index, found, toy, tmp_path, caplog):
    record(toy, tmp_path / "in/b.wav")
    (tmp_path / "in/a.wav").symlink_to("b.wav")
    assert index(tmp_path / "in") == 1
    assert "2 files: 1 indexed, 1 unchanged" in caplog.text
    assert [hit.recording for hit in found()] == ["b"]


def test_moved_files_are_relinked_and_missing_ones_flagged_and_pruned(index, found, toy, tmp_path):
    for name in ("a", "b"):
        record(toy, tmp_path / f"in/{name}.wav")
    assert index(tmp_path / "in") == 2
    moved = (tmp_path / "in").rename(tmp_path / "renamed")
    assert [hit.is_missing for hit in found()] == [True, True]
    assert index(moved) == 0
    assert sorted(hit.path for hit in found()) == [f"{moved}/a.wav", f"{moved}/b.wav"]
    (moved / "b.wav").unlink()
    index(moved / "a.wav")
    assert sorted(hit.is_missing for hit in found()) == [False, True]
    index(moved, prune=True)
    compact_index(tmp_path / "index")
    assert [hit.recording for hit in found()] == ["a"]
    (tmp_path / "disk").mkdir()
    for name in ("index", "renamed"):
        shutil.move(tmp_path / name, tmp_path / "disk")
    assert (
        Collection(tmp_path / "disk/index").search(toy.unknown[0])[0].path
        == f"{tmp_path}/disk/renamed/a.wav"
    )


def test_an_interrupted_run_keeps_its_files_and_the_pieces_of_a_long_one(
    index, found, toy, tmp_path, monkeypatch, caplog
):
    record(toy, tmp_path / "in/a.wav")
    record(toy, tmp_path / "in/long.wav", 60)
    index(tmp_path / "in")
    at_once = [(hit.start_s, hit.probability) for hit in found()]
    shutil.rmtree(tmp_path / "index")
    calls, encode = [], method.encode

    def dies_once(frames, model):
        calls.append(len(frames))
        if len(calls) == 4:
            raise KeyboardInterrupt
        return encode(frames, model)

    monkeypatch.setattr(job, "PIECE_S", 30)
    monkeypatch.setattr(method, "encode", dies_once)
    with pytest.raises(KeyboardInterrupt):
        index(tmp_path / "in")
    assert [hit.recording for hit in found()] == ["a"]
    assert "indexing has not finished" in caplog.text
    assert index(tmp_path / "in") == 1
    assert len(calls) == 1 + 3 + 1
    np.testing.assert_allclose(
        sorted((h.start_s, h.probability) for h in found()), sorted(at_once), atol=2e-3
    )


def test_many_small_additions_make_few_shards_and_one_name_each(index, found, toy, tmp_path):
    for number in range(6):
        index(record(toy, tmp_path / f"day{number}/take.wav").parent)
    assert len(list(tmp_path.glob("index/shards/*"))) == 1
    assert sorted(hit.recording for hit in found()) == [f"day{n}-take.wav" for n in range(6)]


def test_an_index_takes_no_folder_of_the_users(index, toy, tmp_path):
    mine = write(tmp_path / "index/model/lexicon.txt", "mine")
    with pytest.raises(InputError, match="is in the way"):
        index(record(toy, tmp_path / "a.wav"))
    assert mine.read_text() == "mine"


def test_every_yes_is_printed_and_any_cut_is_announced(index, toy, tmp_path):
    index(record(toy, tmp_path / "a.wav", 150))
    search = *POSTKWS, "search", tmp_path / "index"
    assert run(*search, toy.unknown[0]).stdout.count("YES") == 150
    cut = run(*search, "--max-hits", 5, toy.unknown[0], "kw.txt", check=False)
    assert "145 of them YES, are not shown" in cut.stderr
    assert "kw.txt: looks like a file; give a list of words with --keywords" in cut.stderr


def test_a_kwslist_has_the_ids_of_its_keyword_list(index, toy, tmp_path):
    index(record(toy, tmp_path / "in/a.wav"))
    words = write(tmp_path / "words", f"KW-7 {toy.unknown[0]}\nKW-9 {toy.known[0]}\n")
    told = "search", tmp_path / "index", "--keywords", words, "--format", "kwslist"
    assert re.findall('kwid="(.*?)"', run(*POSTKWS, *told).stdout) == ["KW-7", "KW-9"]


def test_only_the_screen_is_cut_at_twenty_hits(index, toy, tmp_path):
    (tmp_path / "in").mkdir()
    soundfile.write(tmp_path / "in/a.wav", toy.audio(toy.say("", toy.known * 5)), RATE_HZ)
    index(tmp_path / "in")
    word = toy.known[0][:4]
    told = *POSTKWS, "search", tmp_path / "index", word, "--min-probability", 0
    num_hits = len(Collection(tmp_path / "index").search(word, min_probability=0))
    assert run(*told).stdout.count("\n") == 1 + 20
    assert run(*told, "--format", "csv").stdout.count("\n") == 1 + num_hits > 21
