"""Lexicons, keyword lists, CTMs, posteriors and data directories, as researchers have them."""

import io
import json
import resource
import sys

import numpy as np
import pytest
import soundfile

from postkws.acoustic.importing.converting import Converter
from postkws.acoustic.importing.inventory import Inventory
from postkws.acoustic.importing.source import PosteriorSource
from postkws.corpus.sets import load_utterances, on_tracks, prepare_data, read_samples
from postkws.errors import InputError
from postkws.formats.audio.recording import open_recording
from postkws.formats.kaldi.datadir import Utterance
from postkws.formats.kaldi.lexicon import read_lexicon
from postkws.formats.kaldi.objects import Matrix
from postkws.formats.nist.ecf import Excerpt, write_ecf
from postkws.formats.nist.kwlist import read_kwlist
from postkws.formats.nist.rttm import read_ctm
from postkws.hits import Track
from postkws.scoring.reference import load_reference
from postkws.search.transcript import _read_words
from tests.helpers import run, spoken, store_posteriors, write, write_phones

WORDS = ["bamiko", "dulen", "fesota", "gorim", "kelabu", "mosuta", "nadek"]
CLEAN = {word: [tuple(word)] for word in WORDS}


def lexicon_of(tmp_path, line, head=""):
    lines = (line.format(w=word, p=" ".join(word), n=37 * n + 5) for n, word in enumerate(WORDS))
    return read_lexicon(write(tmp_path / "lexicon.txt", head + "\n".join(lines)))


@pytest.mark.parametrize(
    ("line", "head"),
    [
        ("{w}  [{w}]  {p}", ""),
        ("{w}\t[]\t{p}", ""),
        ("{w}\t{p}", "Word\tPronunciation\n"),
        ("{w}\t{p}", "Our words\nWord\tPhones\n"),
        ("{w}\t0.5\t{p}", "word\tprob\tphones\n"),
    ],
)
def test_a_lexicon_with_more_than_sounds_is_the_clean_one(tmp_path, line, head):
    assert lexicon_of(tmp_path, line, head) == CLEAN


@pytest.mark.parametrize("line", ["{w} {n} {p}", "{w} {p} {n}", "{w}\t{p}\tnoun", "{w} {w}s {p}"])
def test_a_column_of_no_sounds_is_refused_by_its_line(tmp_path, line):
    with pytest.raises(InputError, match=r"lexicon.txt:1: '\w+' is no sound"):
        lexicon_of(tmp_path, line)


def test_a_title_is_named_and_the_finals_of_syllables_are_sounds(tmp_path):
    with pytest.raises(InputError, match=r"lexicon\.txt:1: has no tab and no sound"):
        lexicon_of(tmp_path, "{w}\t{p}", "Field report\n")
    assert lexicon_of(tmp_path, "{w} z ang{n}")["bamiko"] == [("z", "ang5")]


def test_tabs_part_words_and_pronunciations_but_also_kaldis_syllables(tmp_path):
    assert lexicon_of(tmp_path, "{w}\t{p}", "new dulen\tn u d\n")["new_dulen"] == [("n", "u", "d")]
    assert lexicon_of(tmp_path, "{w}\t{p}\t{p} a")["dulen"] == [tuple("dulen"), tuple("dulena")]
    assert lexicon_of(tmp_path, "{w}\t{p}\tt i")["dulen"] == [tuple("dulenti")]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("k.txt", "# my words, all new\nmama\nsiku nzuri /s i k u/  # a phrase\n"),
        ("k.txt", "mama\nsiku nzuri/s i k u/\n"),
        ("k.csv", "ID,Text\nK1,mama\nK2,siku nzuri /s i k u/\n"),
        ("k.csv", "My list,,\n,,\nNote,Keyword,Sounds\n,mama,\nok,siku nzuri,s i k u\n"),
        ("k.txt", "Spring survey\nkwid\tterm\nK1\tmama\nK2\tsiku nzuri /s i k u/\n"),
    ],
)
def test_a_keyword_list_is_the_clean_one(tmp_path, name, text):
    keywords = read_kwlist(write(tmp_path / name, text)).keywords
    assert [one[1:3] for one in keywords] == [("mama", ()), ("siku nzuri", tuple("siku"))]


def test_eps_can_be_the_blank(tmp_path):
    inventory = Inventory(write_phones(tmp_path / "p", "ab"), None, str, blanks=["<eps>"])
    converter = Converter(PosteriorSource("x", ctc_blanks=("<eps>",)), inventory)
    found = converter.convert("u", Matrix.of(spoken("a_b_", 1, "_ab"))).read()
    assert [inventory.units[unit] for unit in found.argmax(axis=1)[::2]] == ["a", "b"]


@pytest.mark.parametrize(
    ("frames", "shift_s", "cause"),
    [
        ((29880, 500), 0.02, "would drift; if each chunk lost"),
        ((30000, 900), 0.02, "padded"),
        ((30000, 30000), 0, "padded"),
    ],
)
def test_too_few_or_too_many_frames_name_their_cause(tmp_path, frames, shift_s, cause):
    data = write(tmp_path / "in/segments", "u r 0 600\nv r 600 610\n").parent
    matrices = {key: spoken("a", count) for key, count in zip("uv", frames, strict=True)}
    with pytest.raises(InputError, match=cause):
        store_posteriors(tmp_path, matrices, data=data, frame_shift_s=shift_s)


@pytest.mark.parametrize(
    ("units", "blanks", "cause"),
    [("_abc", ("_",), "column 3 wins most frames"), ("abc", (), "if the other is CTC's blank")],
)
def test_a_blank_in_the_last_column_is_named(tmp_path, units, blanks, cause):
    values = spoken("___b___c___b__a_____", 1, "abc_")
    with pytest.raises(InputError, match=cause):
        store_posteriors(tmp_path, {"u": values}, units=units, ctc_blanks=blanks)


def test_a_ctms_channel_field_is_understood_or_refused(tmp_path):
    ctm = write(tmp_path / "x.ctm", "f guest 1 1 a\nf 0 2 1 b\nf A 3 1 c\n")
    mono, other_side = Utterance.whole("f"), Utterance("g", "g", Track("f", "2"), "g")
    assert {word.track for word in on_tracks(read_ctm(ctm), [mono], ctm)} == {Track("f", "1")}
    with pytest.raises(InputError, match="'a' is on channel guest of f"):
        on_tracks(read_ctm(ctm), [mono, other_side], ctm)


def test_a_ctm_gives_the_first_of_its_alternatives(tmp_path):
    rows = "* * <ALT_BEGIN>", "1 1 a", "* * <ALT>", "1 1 b", "* * <ALT_END>", "2 1 c"
    ctm = write(tmp_path / "x.ctm", "".join(f"f 1 {row}\n" for row in rows))
    assert [word.text for word in read_ctm(ctm)] == ["a", "c"]


@pytest.mark.parametrize("values", [(-2.1, -1, -0.03), (-900, -400, -30), (12, 35, 97)])
def test_confidences_on_any_scale_keep_their_order(tmp_path, values):
    ctm = write(tmp_path / "x.ctm", "".join(f"f 1 1 1 a {value}\n" for value in values))
    low, middle, high = (word.confidence for word in _read_words([ctm], [Utterance.whole("f")]))
    assert 0.0099 < low < middle < high <= 1


def test_audio_in_an_archive_is_read_on_the_channel_of_each_segment(tmp_path):
    wav, stereo = io.BytesIO(), np.tile([0.25, -0.5], (8000, 1))
    soundfile.write(wav, stereo, 8000, format="WAV")
    write(tmp_path / "in/segments", "u r 0 0.5 0\nv r 0 0.5 1\n")
    write(tmp_path / "in/wav.scp", f"r {tmp_path}/wav.ark:2\n")
    (tmp_path / "wav.ark").write_bytes(b"r " + wav.getvalue() + b"s " + wav.getvalue())
    prepare_data(tmp_path / "in", tmp_path / "data")
    utterances = load_utterances(tmp_path / "data")
    read = {u.track: samples.mean() for u, samples in read_samples(utterances, utterances, 8000)}
    assert read == {("r", "1"): 0.25, ("r", "2"): -0.5}


def reference_files(tmp_path, files, spoken_in):
    write_ecf(tmp_path / "ecf.xml", [Excerpt(Track(file, "1"), 0, 99) for file in files], "")
    rttm = "".join(f"LEXEME {file} 1 1 1 a lex <NA> <NA>\n" for file in spoken_in)
    return tmp_path / "ecf.xml", write(tmp_path / "k", "K1\ta\nK2\tb"), write(tmp_path / "r", rttm)


def test_ids_with_a_slash_are_scored(tmp_path):
    files = "x/1", "y/1", "x/1.a"
    ecf, keywords, rttm = reference_files(tmp_path, files, files)
    hit = '<kw file="{}" channel="1" tbeg="1" dur="1" score="1" decision="YES"/>'
    block = f'<detected_kwlist kwid="K1">{"".join(map(hit.format, files))}</detected_kwlist>'
    hits = write(tmp_path / "hits.xml", f"<kwslist>{block}</kwslist>")
    run(
        "steps/score.py", "--ecf", ecf, "--kwlist", keywords, "--rttm", rttm, hits, tmp_path / "out"
    )
    assert json.loads((tmp_path / "out/metrics.json").read_text())["all"]["n_correct"] == 3


def test_files_that_the_rttm_lacks_are_named(tmp_path, caplog):
    load_reference(*reference_files(tmp_path, ["here", "lacking"], ["here"]))
    assert "false alarm: lacking" in caplog.text


def test_text_that_does_not_fit_in_memory_gets_one_line(tmp_path):
    def little_memory():
        resource.setrlimit(resource.RLIMIT_DATA, (300 << 20, 300 << 20))

    lexicon = write(tmp_path / "lexicon.txt", "word w o r d\n" * 4_000_000)
    command = sys.executable, "steps/prepare_lang.py", "--lexicon", lexicon, tmp_path / "lang"
    said = run(*command, check=False, preexec_fn=little_memory).stderr
    assert said.count("\n") == 1
    assert "out of memory" in said


@pytest.mark.parametrize(("rate_hz", "channels"), [(999, 1), (8000, 65)])
def test_audio_past_a_limit_is_told_the_limit(tmp_path, rate_hz, channels):
    soundfile.write(tmp_path / "a.wav", np.zeros((999, channels)), rate_hz)
    with (
        pytest.raises(InputError, match="64 channels, at 1000 to"),
        open_recording(f"{tmp_path}/a.wav"),
    ):
        pass
