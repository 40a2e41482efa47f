"""A linguist's transcripts and dictionary are searched with the audio, and get the hits back."""

import csv
import json
import logging
import subprocess
from xml.etree import ElementTree

import pytest

from postkws import Collection, InputError, evaluate, index_audio
from postkws.formats.annotations.elan import ElanFile
from postkws.formats.annotations.praat import read_textgrid
from postkws.jobs.launch import Runner
from tests.helpers import POSTKWS, InProcess, write
from tests.recognisers import write_recogniser, write_words
from tests.transcripts import aligned, elan, referring, tier

# The transcript has the first six words. It gives "sulato" for the second "sulate".
SAID = ["kasi", "tomelu", "sulate", "nilo", "sulate", "kasimo", "tomelu", "kasilo", "menu"]
TIERS = (
    tier("tx", aligned("a1", 1, 2, "Kasi, tomelu sulate."), speaker="Anna"),
    tier("tx2", aligned("a2", 3, 4, "nilo sulato kasimo"), speaker="Juma"),
    tier("ft", referring("a3", "a1", "the menu")),
)
EXTRA = """<!-- checked --><LINGUISTIC_TYPE LINGUISTIC_TYPE_ID="t" CONTROLLED_VOCABULARY_REF="v"/>
<CONSTRAINT STEREOTYPE="Symbolic_Association"/><CONTROLLED_VOCABULARY CV_ID="v">
<CV_ENTRY_ML CVE_ID="e"><CVE_VALUE LANG_REF="und">n &amp; v</CVE_VALUE></CV_ENTRY_ML>
</CONTROLLED_VOCABULARY></ANNOTATION_DOCUMENT>"""
ELAN = (
    elan(*TIERS, times_ms=(100, 1780, 1790, 3440))
    .replace("</ANNOTATION_DOCUMENT>", EXTRA)
    .replace("</HEADER>", '<MEDIA_DESCRIPTOR MEDIA_URL="file:///C:/a.mp4"/></HEADER>')
)


@pytest.fixture
def starts_s(tmp_path, monkeypatch, caplog):
    caplog.set_level(logging.INFO)
    monkeypatch.setattr(Runner, "run", InProcess.run)
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "corpus/a.eaf", ELAN)
    write_words(tmp_path / "corpus/1998 b.wav", ["menu", "tomelu"])
    starts_s = write_words(tmp_path / "corpus/a.wav", SAID)
    model = write_recogniser(tmp_path / "ctc")
    index_audio(model, "corpus", "index")
    assert "--transcripts" in caplog.text or "`transcripts`" in caplog.text
    assert index_audio(model, "corpus", "index", transcripts=True, tiers=["tx", "tx2"]) == 0
    return starts_s


def command(*words, status=0):
    result = subprocess.run([*POSTKWS, *words], capture_output=True, text=True)
    assert result.returncode == status, result.stderr
    return result.stdout


def yes(word, **options):
    hits = Collection("index", **options).search(word)
    return sorted((hit.recording, hit.source, hit.start_s) for hit in hits if hit.decision)


def test_a_written_word_replaces_the_heard_one_and_contradicts_another(starts_s):
    assert yes("tomelu") == [
        ("1998_b", "audio", pytest.approx(0.64, abs=0.07)),
        ("a", "audio", pytest.approx(starts_s[6], abs=0.07)),
        ("a", "transcript", pytest.approx(starts_s[1], abs=0.07)),
    ]
    written, heard, *_ = Collection("index").search("sulate")
    assert (written.probability, written.speaker, written.tier) == (1, "Anna", "tx")
    assert written.context == "Kasi, tomelu sulate."
    assert (heard.is_contradicted, heard.decision) == (True, False)
    assert heard.context == "nilo sulato kasimo"
    assert {source for _, source, _ in yes("menu")} == {"audio"}


def test_an_edited_transcript_is_taken_up_with_no_audio_heard(starts_s, tmp_path):
    write(tmp_path / "corpus/a.eaf", ELAN.replace("sulato", "sulate"))
    assert index_audio("index", "corpus", "index") == 0
    assert [source for _, source, _ in yes("sulate")] == ["transcript"] * 2


def test_patterns_are_understood_or_refused(starts_s):
    def numbers(word):
        hits = [start_s for name, _, start_s in yes(word) if name == "a"]
        return [
            at for at, own_s in enumerate(starts_s) if any(-0.1 < s - own_s < 0.4 for s in hits)
        ]

    for word, expected in {
        "nilo|menu": [3, 8],
        "nilo/menu": [3, 8],
        "kasi[ml]o": [5, 7],
        "kasi(lo)": [0, 7],
        "kas*o": [5, 7],
        "-mo": [5],
    }.items():
        assert numbers(word) == expected, word
    for word in ("nilo, menu", "k.si", "kasi+", "^kasi", "k?si"):
        with pytest.raises(InputError, match="is not understood"):
            yes(word)


def test_a_search_is_narrowed_to_recordings_or_a_speaker(starts_s):
    assert [name for name, *_ in yes("tomelu", recordings="1998*")] == ["1998_b"]
    assert len(yes("kasi*", speaker="juma")) == 1
    with pytest.raises(InputError, match="Anna"):
        yes("kasi", speaker="Ali")


DICTIONARIES = {
    "a.lift": """<lift version="0.13"><entry id="m2" order="2"><lexical-unit><form lang="x">
        <text>menu</text></form></lexical-unit><variant><form lang="x"><text>kasilo</text></form>
        </variant><sense><gloss lang="en"><text>to come</text></gloss></sense></entry></lift>""",
    "a.db": "\\_sh v3.0 400 MDF\n\n\\lx menu\n\\id m2\n\\va kasilo\n\\ps v\n\\ge to\n come\n",
    "a.csv": 'id,pos,headword,gloss\nm2,v,"menu2, kasilo","to\n\ncome"\n',
    "b.csv": "ID;Keyword;Gloss;Remarks\nm2;menu;to come;x\nm2;kasilo;to come;y\n",
}


@pytest.mark.parametrize("name", DICTIONARIES)
def test_a_dictionarys_entry_is_searched_with_its_variants(starts_s, tmp_path, name):
    hits_of = Collection("index").search_all(write(tmp_path / name, DICTIONARIES[name]))
    hits = [hit for own in hits_of.values() for hit in own if hit.decision]
    assert [(hit.entry, hit.gloss) for hit in hits] == [("m2", "to come")] * 3


def test_a_summary_has_every_entry(starts_s, tmp_path):
    write(tmp_path / "words", "tomelu\nsutena\nk.si\n")
    command("search", "index", "--keywords", "words", "--summary", "all.csv", status=1)
    rows = csv.DictReader((tmp_path / "all.csv").read_text().splitlines())
    assert [(row["state"], row["written"], row["yes"]) for row in rows] == [
        ("found", "1", "2"),
        ("not found", "0", "0"),
        ("not searched", "0", "0"),
    ]


def elements(path):
    found = ElementTree.parse(path).iter()
    return [(one.tag, one.attrib, (one.text or "").strip()) for one in found]


def test_hits_go_into_a_copy_that_keeps_every_element(starts_s, tmp_path):
    search = "search", "index", *SAID, "--format", "elan", "--with-transcripts", "--output"
    command(*search, "out")
    before, after = elements("corpus/a.eaf"), elements("out/a.eaf")
    assert [one[0] for one in before if one not in after] == ["MEDIA_DESCRIPTOR"]  # it is relinked
    assert "<!-- checked -->" in (tmp_path / "out/a.eaf").read_text()
    assert 'RELATIVE_MEDIA_URL="./../corpus/a.wav"' in (tmp_path / "out/a.eaf").read_text()
    *theirs, ours = ElanFile(tmp_path / "out/a.eaf").tiers(tmp_path / "corpus/a.wav")
    assert theirs == ElanFile(tmp_path / "corpus/a.eaf").tiers(tmp_path / "corpus/a.wav")
    assert len(ours.annotations) >= len(SAID)

    command(*search, "corpus", status=1)
    command(*search, "corpus", "--overwrite")
    assert (tmp_path / "corpus/a.eaf.bak").read_text() == ELAN


def test_a_textgrid_gets_a_tier_and_clips_a_table(starts_s, tmp_path):
    command("search", "index", "menu", "--format", "textgrid", "--output", "made")
    grid = write(tmp_path / "corpus/1998 b.TextGrid", next(tmp_path.glob("made/1998*")).read_text())
    index_audio("index", "corpus", "index", tiers=["tx", "tx2", "menu"], transcripts=True)
    command(
        "search", "index", "tomelu", "--format", "textgrid", "--with-transcripts", "--output", "o"
    )
    theirs, ours = read_textgrid(tmp_path / "o" / grid.name)
    assert [theirs] == read_textgrid(grid)
    assert ours.annotations[0].text.startswith("tomelu")
    command("search", "index", "kasilo", "--format", "clips", "--output", "clips")
    row, *_ = csv.DictReader((tmp_path / "clips/clips.csv").read_text("utf-8-sig").splitlines())
    assert (tmp_path / "clips" / row["file"]).exists()
    printed = command("search", "index", "kasilo", "--format", "jsonl", "--relative-paths")
    assert json.loads(printed.splitlines()[0])["path"] == "corpus/a.wav"


def test_evaluate_judges_the_audio_alone(starts_s):
    """Of four long words, "sulato" is not said, and "sulate" is said once more than written."""
    (result,) = evaluate("index", "corpus", tiers=["tx", "tx2"])
    assert result.figures.num_words == 4
    assert (result.figures.found[0], result.figures.right[0]) == (3 / 4, 3 / 4)
    assert [(one.word, one.text) for one in result.false_hits] == [("sulate", "nilo sulato kasimo")]
    assert [one.word for one in result.misses] == ["sulato"]
    printed = command(
        "evaluate", "index", "--transcripts", "corpus", "--tier", "tx", "--tier", "tx2"
    )
    assert "heard    /s u l a t e/" in printed
