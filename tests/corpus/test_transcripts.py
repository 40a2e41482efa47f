"""The right transcript is learnt, as its program meant it, or the user is told."""

import unicodedata

import numpy as np
import pytest
import soundfile

from postkws.corpus.reading import read_source
from postkws.errors import InputError
from postkws.formats.annotations.praat import read_textgrid
from postkws.formats.kaldi.ark import read_records
from postkws.formats.kaldi.lattice import read_lattice
from postkws.formats.nist.kwlist import read_kwlist
from postkws.lexicon.spelling import TextNormalizer
from tests import transcripts
from tests.helpers import write
from tests.transcripts import aligned, elan, tier

TURNS = [(0.5, 1.5, "kasu mito"), (2, 3, "lena sé")]


@pytest.fixture
def read(tmp_path):
    """Write a folder from names of recordings and texts of files, and read it."""

    def read_folder(files, recordings=("a.wav",), tiers=()):
        for name in recordings:
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            soundfile.write(tmp_path / name, np.zeros(6 * 8000), 8000)
        for name, text in files.items():
            write(tmp_path / name, text)
        read_folder.skipped = {}
        return read_source(tmp_path, "", read_folder.skipped, tiers)

    return read_folder


def srt(*texts):
    return "\n".join(
        f"{at}\n00:00:0{at},000 --> 00:00:0{at},900\n{text}\n" for at, text in enumerate(texts, 1)
    )


def texts(utterances):
    return {one.recording: one.text for one in utterances}


def turns(utterances):
    return [(one.start_s, one.end_s, one.text) for one in utterances]


@pytest.mark.parametrize(
    "rival", [{"a.en.srt": srt("wrong")}, {"a.bak.eaf": elan(tier("A", aligned("a1", 1, 3, "no")))}]
)
def test_the_exact_name_wins(read, rival, caplog):
    assert texts(read({**rival, "a.txt": "right"})) == {"a": "right"}
    assert list(read.skipped.values()) == ["a.wav has another transcript"]
    assert "guess" not in caplog.text


@pytest.mark.parametrize("name", ["a.en.txt", "old/2019/a.txt"])
def test_any_other_pairing_is_announced(read, name, caplog):
    assert texts(read({name: "moja"})) == {"a": "moja"}
    assert name in caplog.text.partition("guesses")[2]


def test_a_tie_is_a_question(read):
    with pytest.raises(InputError, match=r"which is its transcript, .*a\.en\.srt or .*a\.sw\.srt"):
        read({"a.en.srt": srt("one"), "a.sw.srt": srt("moja")})


def test_a_tie_between_recordings_is_a_question(read):
    with pytest.raises(InputError, match=r"01\.txt: may be of .*anna.*juma"):
        read({"notes/01.txt": "moja"}, ["anna/01.wav", "juma/01.wav"])


@pytest.mark.parametrize("folder", ["anna", "text/anna", "anna/transcripts"])
def test_another_speakers_transcript_is_not_taken(read, folder):
    files = {f"{folder}/01.txt": "moja", f"{folder}/02.txt": "tatu"}
    assert texts(read(files, ["anna/02.wav", "juma/01.wav"])) == {"anna-02": "tatu"}


def test_parallel_trees_are_paired(read, caplog):
    files = {"text/anna/01.txt": "moja", "text/juma/01.txt": "mbili"}
    found = texts(read(files, ["wav/anna/01.wav", "wav/juma/01.wav"]))
    assert found == {"wav-anna-01": "moja", "wav-juma-01": "mbili"}
    assert "guess" not in caplog.text


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.trs", transcripts.TRANSCRIBER),
        ("a.cha", transcripts.CHAT),
        ("a.flextext", transcripts.FLEXTEXT),
        ("a.txt", transcripts.TIER_ROWS),
        ("linked.cha", transcripts.CHAT),
        ("linked.flextext", transcripts.FLEXTEXT),
        ("a.csv", '"tx","Anna",500,1500,1000,"kasu mito"\n"tx","Juma",2000,3000,1000,"lena sé"\n'),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_forms_with_times_and_speakers(read, tmp_path, name, text, encoding):
    (tmp_path / name).write_bytes(text.replace("\n", "\r\n").encode(encoding))
    found = read({})
    assert turns(found) == TURNS
    assert [one.speaker for one in found] == ["Anna", "Juma"]


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        (transcripts.TIER_COLUMNS, "tx"),
        ("ft\ttx\tStart (ms)\tEnd (ms)\nhi\tkasu mito\t500\t1,500\n\tlena sé\t2000\t3.000\n", "tx"),
        ("tx\tA\t0.5\t1.5\tkasu mito\nft\t\t0.5\t1.5\tthe dog\ntx\tA\t2.0\t3.0\tlena sé\n", "tx"),
        ("0:00.5\t0:01.5\tkasu mito\tthe dog\n0:02\t0:03\tlena sé\tit barks\n", "column 3"),
    ],
)
def test_a_table_of_several_tiers_asks_which(read, text, wanted):
    with pytest.raises(InputError, match=f"(?s)`tiers`.*tier '{wanted}'"):
        read({"a.txt": text})
    assert turns(read({}, tiers=[wanted])) == TURNS


def test_labels_with_clock_times(read):
    text = "00:00:00.5\t00:00:01.5\tkasu mito\n00:00:02\t00:00:03\tlena sé\n"
    assert turns(read({"a.txt": text})) == TURNS


@pytest.mark.parametrize(
    "text",
    [
        "0 112000 mama anapika chakula\n",
        "0 46797 mama\n",
        "mama\tmother\nbaba\tfather\n",
        "[00:00:01] mama anapika\n[00:00:03] chakula\n",
        "00:00:01 00:00:03 mama anapika\n",
        "0:01\nmama anapika\n0:03\nchakula\n",
        "\\ref 001\n\\tx mama anapika\n\\ft mother is cooking\n",
    ],
)
def test_a_table_is_never_running_speech(read, text):
    with pytest.raises(InputError, match=r"a\.txt"):
        read({"a.txt": text})


@pytest.mark.parametrize("name", ["a.docx", "a.unheard_of", "session.exb"])
def test_a_form_that_is_not_read_is_named(read, tmp_path, name):
    read({name: "mama", "photo.jpg": ""})
    assert read.skipped == {str(tmp_path / name): "a form of transcript that postkws does not read"}


@pytest.mark.parametrize(
    ("cues", "expected", "listed"),
    [
        (["mama anapika\n\nchakula", "leo"], "mama anapika chakula leo", ""),
        (["Akasema: njoo", "Ka: hapa"], "Akasema: njoo Ka: hapa", ""),
        (["Anna: a", "Juma: b", "Anna: c", "Juma: d"], "a b c d", "Anna, Juma"),
    ],
)
def test_subtitles_lose_no_word_in_silence(read, cues, expected, listed):
    assert texts(read({"a.srt": srt(*cues)})) == {"a": expected}
    assert "".join(read.skipped.values()).partition(": ")[2] == listed


def test_textgrids_as_praat_reads_them(tmp_path):
    path = tmp_path / "a.TextGrid"
    for data in (transcripts.CHRONOLOGICAL_GRID.encode("utf-16"), transcripts.BINARY_GRID):
        path.write_bytes(data)
        assert read_textgrid(path) == [("tx", [('ŋa 𐐷 "x"', 0.5, 1.5)], "", "")]
    grid = transcripts.LONG_GRID.replace("xmin = 0.5", "xmin = -1e-01")
    grid = grid.replace("léna", "item [3] ! \\ngombe m\\ctt\\ef\\~^")
    first, second = read_textgrid(write(path, grid))[0].annotations
    assert first.start_s == -0.1
    assert second.text == unicodedata.normalize("NFD", "item [3] ! ŋombe mɔtɛ̃")


def test_marks_of_unclear_speech_are_unknown_speech():
    unclear = TextNormalizer().words("[unclear]")
    assert TextNormalizer().words("??? *** XXX, xx what?") == [*unclear * 3, "xx", "what"]


def test_a_keyword_table_may_have_a_header(tmp_path):
    kwlist = read_kwlist(write(tmp_path / "k.csv", "id,keyword\nK1,mama\nK2,word\n"))
    assert [keyword[:2] for keyword in kwlist.keywords] == [("K1", "mama"), ("K2", "word")]
    assert len(read_kwlist(write(tmp_path / "k.txt", "word\nmama\n")).keywords) == 2


def test_a_word_lasts_for_its_chain_of_arcs_in_a_lattice_that_is_not_compact(tmp_path):
    lines = [f"{at} {at + 1} 3 {7 if at == 0 else 0} 0.5,1" for at in range(40)]
    path = write(tmp_path / "lat", "\n".join(["u", *lines, "40 41 3 8 0,0", "41", "", ""]))
    ((_, lattice),) = read_records(str(path), read_lattice)
    assert [(arc.word, len(arc.ids), arc.graph_cost) for arc in lattice.arcs[:2]] == [
        (7, 40, 20),
        (8, 1, 0),
    ]


def chat(*lines):
    turns = "".join(f"*AMA:\t{line}\n".replace("|", "\x15") for line in lines)
    return {"a.cha": f"@UTF8\n@Begin\n@Media:\ta, audio\n{turns}@End\n"}


SECONDS = "Begin Time - ss.msec\tEnd Time - ss.msec\tDuration - ss.msec\ttx\n1.25\t3.5\t2.25\tnje\n"
FOREIGN = transcripts.FLEXTEXT.replace('"txt" lang="xx">sé', '"punct" lang="en">phone')


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"a.txt": SECONDS}, [(1.25, 3.5, "nje")]),
        (
            {"a.txt": "tx\t12\t1000\t3000\t2000\tnje\ntx\t12\t4000\t5000\t1000\tsawa\n"},
            [(1, 3, "nje"), (4, 5, "sawa")],
        ),
        (chat("moja . |500_5000|", "mbili . |500_5000|"), [(0.5, 5, "moja mbili")]),
        (
            chat("moja . |0_1000|", "mbili .", "tatu . |1000_4000|"),
            [(0, 1, "moja"), (1, 4, "mbili tatu")],
        ),
        ({"a.flextext": FOREIGN}, [TURNS[0], (2, 3, "lena phone")]),
        (chat("hapana [x 3] sitaki . |0_4000|"), [(0, 4, "hapana hapana hapana sitaki")]),
        (
            chat("ndiyo yyy, ‹xxx sana› www. |0_4000|"),
            [(0, 4, "ndiyo [unclear] [unclear] sana [unclear]")],
        ),
        (chat("\x02\x01watoto\x02\x02 nje . |0_4000|"), [(0, 4, "watoto nje")]),
        (
            {"a.txt": "0\t1\tsil\n1\t2\twatoto\n2\t3\tsp\n3\t4\tspn\n"},
            [(1, 2, "watoto"), (3, 4, "[unclear]")],
        ),
        (
            {"a.trs": transcripts.TRANSCRIBER.replace("lena sé", "wa(na)cheza")},
            [TURNS[0], (2, 3, "wanacheza")],
        ),
    ],
    ids=[
        "seconds",
        "number",
        "shared",
        "untimed",
        "foreign",
        "repeats",
        "codes",
        "underline",
        "pauses",
        "brackets",
    ],
)
def test_a_programs_conventions_are_read_as_it_means_them(read, files, expected):
    words = TextNormalizer().words
    assert [(*times_s, " ".join(words(text))) for *times_s, text in turns(read(files))] == expected
