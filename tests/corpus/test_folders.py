"""A folder of recordings, with each form of transcript beside the audio."""

import os

import numpy as np
import pytest
import soundfile

from postkws.corpus.reading import read_source
from postkws.corpus.sets import load_utterances, prepare_data
from postkws.errors import InputError
from postkws.formats.exports import write_exports
from tests import transcripts
from tests.helpers import write
from tests.transcripts import ELAN, TIERS, aligned, elan, tier


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in").mkdir()
    soundfile.write(tmp_path / "in/a.wav", np.zeros(6 * 8000), 8000)
    return tmp_path / "in"


def said(folder, *tiers, skipped=None):
    return [(u.start_s, u.end_s, u.text) for u in read_source(folder, "", skipped, tiers)]


def test_elan_tiers_without_times_of_their_own(folder):
    write(folder / "a.eaf", ELAN)
    assert said(folder, "tx@*") == [(0.5, 1.5, "kasu mito"), (2, 3, "lena")]
    assert said(folder, "wd@A") == said(folder, "parts") == [(0.5, 1.5, "kasu mito")]
    assert read_source(folder, tiers=["tx@A"])[0].speaker == "Speaker_A"


def test_elan_finds_its_media_from_another_computer_and_keeps_the_time_origin(folder):
    write(folder / "notes/session 1.eaf", elan(*TIERS, origin_ms=2000))
    assert said(folder, "tx@A") == [(2.5, 3.5, "kasu mito"), (4, 5, "lena")]


def test_turns_that_overlap_are_left_out_and_listed(folder):
    first = tier("A", aligned("a1", 1, 3, "x y"), aligned("a2", 4, 5, "z w"))
    write(folder / "a.eaf", elan(first, tier("B", aligned("a3", 2, 4, "u v"))))
    skipped = {}
    assert said(folder, "A", "B", skipped=skipped) == [(2, 3, "z w")]
    assert ["overlaps" in why for why in skipped.values()] == [True, True]


@pytest.mark.parametrize(
    ("tiers", "asked", "message"),
    [
        (TIERS, (), r"(?s)`tiers`.*'ft@A' in a.eaf, 1 annotations: the dog barks.*'tx@A'"),
        ([tier("English translation", aligned("a1", 1, 3, "the dog"))], (), "`tiers`"),
        (TIERS, ("text",), r"(?s)no transcript has a tier 'text'.*'tx@A'"),
    ],
)
def test_a_tier_is_never_guessed(folder, tiers, asked, message):
    write(folder / "a.eaf", elan(*tiers))
    with pytest.raises(InputError, match=message):
        said(folder, *asked)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-8-sig"])
@pytest.mark.parametrize("grid", [transcripts.LONG_GRID, transcripts.SHORT_GRID])
def test_textgrids_lose_their_points_and_empty_intervals(folder, grid, encoding):
    (folder / "a.TextGrid").write_bytes(grid.replace("\n", "\r\n").encode(encoding))
    assert said(folder) == [(0.5, 1.5, 'kasu "mito"'), (2, 3, "léna")]
    write(folder / "a.TextGrid", grid[: grid.index("1.5") + 5])
    with pytest.raises(InputError, match="cannot be read as a TextGrid"):
        said(folder)


@pytest.mark.parametrize(
    ("name", "text"), [("a.srt", transcripts.SRT), ("a.en.vtt", transcripts.VTT)]
)
def test_subtitles_lose_their_markup_and_gain_a_margin(folder, name, text):
    write(folder / name, text)
    assert said(folder) == [(0.25, 2.25, "kasu mito"), (3.25, 5.4, "lena")]


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("a.lab", "kasu mito\n", (0, None, "kasu mito")),
        ("A.wav.txt", "12 13 kasu\n\nmito", (0, None, "12 13 kasu mito")),
        ("a.txt", "0.5\t1.5\tkasu mito\n", (0.5, 1.5, "kasu mito")),
        (
            "a.lab",
            "0 5000000 sil\n5000000 9000000 kasu\n9000000 15000000 mito\n",
            (0.5, 1.5, "kasu mito"),
        ),
        ("t.csv", 'File;Start;End;Text\na.wav;0,5;0:01.5;"kasu; mito"\n', (0.5, 1.5, "kasu; mito")),
        ("t.csv", "path,sentence\nclips/a.mp3,kasu, mito\n", (0, None, "kasu, mito")),
        ("text", "path\tsentence\na\tkasu\n", (0, None, "kasu")),
    ],
)
def test_plain_and_tabular_transcripts(folder, name, text, expected):
    write(folder / name, text)
    assert said(folder) == [expected]


def test_common_voice_with_stray_quotes(folder):
    for name in "bcd":
        (folder / f"{name}.wav").write_bytes((folder / "a.wav").read_bytes())
    header = "client_id\tpath\tsentence\tup_votes\n"
    write(
        folder / "validated.tsv",
        f'{header}x\ta.wav\t"One\t2\ny\tb.wav\tTwo"\t2\ny\tc.wav\tThree\t2\n',
    )
    write(folder / "invalidated.tsv", f"{header}z\td.wav\tFour\t0\n")
    skipped = {}
    assert [text for *_, text in said(folder, skipped=skipped)] == ['"One', 'Two"', "Three"]
    assert skipped[str(folder / "d.wav")] == "no transcript"


def test_our_own_export_is_no_transcript(folder):
    write_exports({folder / "a.txt": b"0.5\t1\tkasu 0.93\n"})
    assert said(folder) == [(0, None, None)]


def test_odd_names_are_read_and_never_run(folder, tmp_path):
    for name in (os.fsdecode(b"\x9e.wav"), "touch ran |", "a.flac"):
        (folder / name).write_bytes((folder / "a.wav").read_bytes())
    prepare_data(folder, tmp_path / "out")
    found = {u.name: u.end_s for u in load_utterances(tmp_path / "out")}
    assert found == dict.fromkeys(["%9E", "a.flac", "a.wav", "touch_ran_|"], 6)


def test_a_turn_past_its_audio_is_left_out_and_listed(folder, tmp_path, caplog):
    write(folder / "wav.scp", f"a {folder}/a.wav\n")
    write(folder / "segments", "u a 0 1\nv a 5 6.4\nw a 5 6.6\n")
    prepare_data(folder, tmp_path / "out")
    assert [(u.name, u.end_s) for u in load_utterances(tmp_path / "out")] == [("u", 1), ("v", 6)]
    assert (tmp_path / "out/skipped.txt").read_text().startswith("w\tends at 6.6 s")
    assert "1 left out" in caplog.text


def test_a_step_replaces_no_file_that_was_in_its_directory(folder, tmp_path):
    mine = write(tmp_path / "out/utt2spk", "my own\n")
    for _ in range(2):
        with pytest.raises(InputError, match="utt2spk: was not written by postkws"):
            prepare_data(folder, tmp_path / "out")
    assert mine.read_text() == "my own\n"
