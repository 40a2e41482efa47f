import pytest
from lxml import etree

from postkws.errors import InputError
from postkws.formats.annotations.labels import read_plain_transcript
from postkws.formats.kaldi.lexicon import read_lexicon
from postkws.formats.nist.kwlist import Keyword, KeywordList, read_kwlist, write_kwlist
from postkws.formats.nist.kwslist import Detections, read_kwslist, write_kwslist
from postkws.formats.text import read_table
from tests.helpers import hit_list, rows_of, write

XML = '<kwlist compareNormalize="">\n<kw kwid="K1"><kwtext>ışık yolu</kwtext></kw>\n</kwlist>\n'
SAMPLES = {
    "lexicon": (read_lexicon, "ışık ı ş ı k\nyol y o l\n"),
    "keywords": (read_kwlist, "K1 ışık yolu\nK2 yol\n"),
    "words": (read_kwlist, "ışık yolu\nyol\n"),
    "xml": (read_kwlist, XML),
    "text": (lambda *a: {k: v.text.split() for k, v in read_table(*a).items()}, "u ışık yolu\n"),
}
SAVED_AS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "utf16": lambda text: text.encode("utf-16"),
    "blank lines": lambda text: ("\n" + text.replace("\n", " \n\n")).encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
}


@pytest.mark.parametrize("saved_as", SAVED_AS)
@pytest.mark.parametrize("sample", SAMPLES)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, sample, saved_as):
    read, text = SAMPLES[sample]
    (tmp_path / "saved").write_bytes(SAVED_AS[saved_as](text))
    assert read(tmp_path / "saved") == read(write(tmp_path / "clean", text))


def test_utf_16_without_its_mark_is_named(tmp_path):
    (tmp_path / "saved").write_bytes("ışık yolu\n".encode("utf-16-be"))
    with pytest.raises(InputError, match="UTF-16 with no byte-order mark"):
        read_kwlist(tmp_path / "saved")


@pytest.mark.parametrize("sample", SAMPLES)
def test_a_code_page_must_be_named(tmp_path, sample):
    read, text = SAMPLES[sample]
    (tmp_path / "saved").write_bytes(text.encode("cp1254"))
    assert read(tmp_path / "saved", "cp1254") == read(write(tmp_path / "clean", text))
    with pytest.raises(InputError, match=r"saved:\d: is not valid UTF-8.*encoding"):
        read(tmp_path / "saved")


def test_plain_keywords_with_and_without_ids(tmp_path):
    assert read_kwlist(write(tmp_path / "k", "new york\nroute 66 /R UW T/\n")).keywords == (
        Keyword("KW-0001", "new york"),
        Keyword("KW-0002", "route 66", ("R", "UW", "T")),
    )
    assert read_kwlist(write(tmp_path / "k", "KW7 new york\n")).keywords == (
        Keyword("KW7", "new york"),
    )
    for text, message in [
        ("K1 a\nK1 b\n", "already on"),
        ("K1 a\nK2 b\nc d\n", "an id, or none"),
        ("\n", "no keywords"),
    ]:
        with pytest.raises(InputError, match=message):
            read_kwlist(write(tmp_path / "k", text))


def test_lexicon_probabilities_and_variant_marks_are_not_phones(tmp_path):
    assert read_lexicon(write(tmp_path / "l", "a 1.0 x y\na(2) 0.25 z\n")) == {
        "a": [("x", "y"), ("z",)]
    }


def test_entities_and_oversized_files_are_refused(tmp_path):
    with pytest.raises(InputError, match="entity 'big'"):
        read_kwlist(write(tmp_path / "k", '<!DOCTYPE k [<!ENTITY big "x">]>' + XML))
    with (tmp_path / "huge").open("wb") as stream:
        stream.truncate(3 << 30)
    with pytest.raises(InputError, match="over the limit"):
        read_kwlist(tmp_path / "huge")


def test_markup_in_names_stays_text(tmp_path):
    nasty = "=a<b>&\"c'$(d)"
    kwlist = KeywordList((Keyword(nasty, nasty),), language=nasty)
    write_kwlist(tmp_path / "kwlist.xml", kwlist)
    assert read_kwlist(tmp_path / "kwlist.xml") == kwlist
    hits = hit_list([(nasty, nasty, 1.0, 0.5, 0.25)])
    write_kwslist(tmp_path / "hits.xml", Detections.at_threshold(hits, 0.5, {}), nasty, nasty)
    assert etree.parse(tmp_path / "hits.xml").find(".//kw").get("file") == nasty
    assert rows_of(read_kwslist(tmp_path / "hits.xml").hits) == rows_of(hits)


@pytest.mark.parametrize("row", ["{},{}", "{};{};;", '"{}"\t"{}"', '"{}","{}"'])
@pytest.mark.parametrize("name", ["list.txt", "list.csv"])
def test_lists_that_a_spreadsheet_saved(tmp_path, row, name):
    def saved(*rows):
        return write(tmp_path / name, "sep=,\n" + "\n".join(row.format(*cells) for cells in rows))

    assert read_kwlist(saved(("K1", "new york"), ("K2", "yol"))).keywords == (
        Keyword("K1", "new york"),
        Keyword("K2", "yol"),
    )
    lexicon = read_lexicon(saved(("ev", "e v"), ("su", "s u")))
    assert lexicon == {"ev": [("e", "v")], "su": [("s", "u")]}


def test_marks_that_belong_to_a_list_stay(tmp_path):
    keywords = read_kwlist(write(tmp_path / "k", "well, yes\noh, no\n")).keywords
    assert [keyword.text for keyword in keywords] == ["well, yes", "oh, no"]
    lexicon = read_lexicon(write(tmp_path / "l", 'ev\t" e v\nsu\t" s u\n'))
    assert lexicon["ev"] == [('"', "e", "v")]


@pytest.mark.parametrize(
    ("text", "searched"),
    [
        ("ev,house\nsu,water", "house"),
        ("K1\tev\tnoun\nK2\tsu\tnoun", "ev noun"),
        ("yol\nev,house\nsu,water", "ev house"),
        ("K1\tev\nK2\tsu\tchecked", "su checked"),
    ],
)
def test_a_keyword_list_with_other_columns_says_what_is_searched(tmp_path, caplog, text, searched):
    read_kwlist(write(tmp_path / "k", "K1\tnew york\nK2\tyol"))
    assert not caplog.text
    read_kwlist(write(tmp_path / "k", text))
    assert f"is searched as '{searched}'" in caplog.text


def test_a_note_above_a_table_of_keywords_is_named(tmp_path):
    with pytest.raises(InputError, match=r"k\.csv:1: 'Tape 3' is not 'ID WORDS'"):
        read_kwlist(write(tmp_path / "k.csv", "Tape 3\nKW-1,ev\nKW-2,su"))


def test_the_times_of_labels_are_never_taken_for_words(tmp_path):
    spaced = "0.5 1.5 ev\n2.0 3.0 su", "0,5 1,5 ev\n2,0 3,0 su"
    for text in (*spaced, "5e-1\t1.5\tev\n2\t3\tsu", "0.5;1.5;ev\n2;3;su", "0.5,1.5,ev\n2,3,su"):
        labels = read_plain_transcript(write(tmp_path / "a.txt", text))[0].annotations
        assert labels == [("ev", 0.5, 1.5), ("su", 2, 3)]
    verses = read_plain_transcript(write(tmp_path / "a.txt", "1 1 ev\n1 2 su"))[0].annotations
    assert verses == [("1 1 ev 1 2 su", None, None)]
    with pytest.raises(InputError, match=r"a\.txt:1: does not start with a start and an end"):
        read_plain_transcript(write(tmp_path / "a.txt", "Tape 3\n0.5\t1.5\tev\n2\t3\tsu"))
