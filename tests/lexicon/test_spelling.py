"""One tokeniser for transcripts, keywords and references, and the readers of their files."""

import json

import numpy as np
import pytest

from postkws.acoustic.importing.inventory import Inventory
from postkws.acoustic.importing.preflight import check_posteriors, check_spaces
from postkws.acoustic.importing.source import PosteriorSource
from postkws.corpus.sets import prepare_data
from postkws.errors import InputError
from postkws.formats.kaldi.lexicon import read_lexicon
from postkws.formats.nist.ecf import Excerpt, write_ecf
from postkws.formats.nist.kwlist import Keyword, read_kwlist
from postkws.formats.nist.rttm import read_ctm, write_machine_aligned_rttm
from postkws.hits import Track
from postkws.lexicon.keywords import pronounce_keywords
from postkws.lexicon.lang import LangDirectory
from postkws.lexicon.spelling import TextNormalizer, parse_rules
from postkws.scoring.reference import load_reference
from tests.helpers import letter_lang, own_posteriors, write, write_ark


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("She said ‘water’ then—later yes/no", "she said water then later yes no"),
        ("ልጁ፡ወተት ጠጣ። 好，走！ ہے۔ «да» 「はい」", "ልጁ ወተት ጠጣ 好 走 ہے да はい"),
        (
            "'kam don’t well-known ev- a--b 3.14 *x* col·legi",
            "kam don't well-known ev- a b 3.14 x col·legi",
        ),
        ("hi [door slams] (laughs) {cough} <noise>,", "hi [door_slams] [laughs] [cough] <noise>"),
        ("he left (as he always did) speaking(2)", "he left as he always did speaking"),
        ("ខ្មែរ\u200bភាសា soft\u00adly", "ខ្មែរ ភាសា softly"),
    ],
)
def test_punctuation_separates_words_in_every_script(text, words):
    assert TextNormalizer().words(text) == words.split()
    assert TextNormalizer().words(words) == words.split()


def test_released_languages_keep_their_rules():
    old = TextNormalizer.from_record({"case_rules": {}, "keep_case": False})
    assert old.words("‘Water’ yes/no,") == ["'water'", "yes/no"]
    assert (
        TextNormalizer.from_record(json.loads(json.dumps(TextNormalizer().record())))
        == TextNormalizer()
    )


def test_a_lexicons_words_stay_whole():
    spelling = TextNormalizer().fitted([], ["A.M.", "'em", "dog"])
    assert spelling.words("Get 'em, 'dog' at a.m.") == ["get", "'em", "dog", "at", "a.m."]


def test_marks_that_are_letters_stay_distinct(tmp_path, caplog):
    lang = LangDirectory(
        letter_lang(tmp_path / "a", "ka kʼa ka:", TextNormalizer(letter_marks=":"))
    )
    assert len({units for (units,) in lang.lexicon.values()}) == 3
    assert lang.spelling.words("K'a k’a ‘ka’") == ["kʼa", "kʼa", "ka"]
    assert len(LangDirectory(letter_lang(tmp_path / "b", "ka ka: ta:ka")).lexicon) == 3
    assert (
        len(
            LangDirectory(
                letter_lang(tmp_path / "c", "ka ka:", rules=parse_rules("a::A", ""))
            ).lexicon
        )
        == 2
    )
    assert "letter_marks" not in caplog.text
    letter_lang(tmp_path / "d", "ka ka:")
    assert "name it in letter_marks" in caplog.text


def test_a_units_symbol_is_opaque(tmp_path):
    lang = LangDirectory(
        letter_lang(tmp_path, "xa sha sa", rules={"x": "@", "sh": "S", "a": "0.5"})
    )
    assert [lang.lexicon[word] for word in ("xa", "sha")] == [[("@", "0.5")], [("S", "0.5")]]
    assert pronounce_keywords((Keyword("", "x", ("S", "@")),), lang, 1)[0].pronunciations == (
        (("S", "@"),),
    )
    letters = LangDirectory(letter_lang(tmp_path / "plain", "sa"))
    table = write(tmp_path / "tokens", "S\ns\nA\n")
    assert Inventory(table, None, letters.unit_of).units == ["S", "s", "a", "SIL"]


def test_text_without_spaces_is_refused_as_a_reference(tmp_path):
    write(tmp_path / "in/text", "u ฉันชอบกินข้าวเหนียวกับส้มตำ\n")
    source = PosteriorSource(str(write_ark(tmp_path / "u.ark", {"u": np.eye(3)})))
    prepare_data(tmp_path / "in", tmp_path / "data", posteriors=own_posteriors(source))
    with pytest.raises(InputError, match="Thai with no spaces"):
        check_spaces(tmp_path / "data", LangDirectory(letter_lang(tmp_path)))


def test_probabilities_and_comments_leave_a_lexicon_line_by_line(tmp_path):
    lines = "# made in 2020\nwater\t0.99\t0.12\t1.0\t1.0\tW O\nnato N O # abbrev\n"
    lines += "no 1 N O\nnow N # O W\n"
    expected = {
        "water": [("W", "O")],
        "nato": [("N", "O")],
        "no": [("N", "O")],
        "now": [("N", "O", "W")],
    }
    assert read_lexicon(write(tmp_path / "l", lines)) == expected
    assert read_lexicon(write(tmp_path / "l", "a 1 x\nb x 1\n")) == {
        "a": [("1", "x")],
        "b": [("x", "1")],
    }


def test_timed_words_are_spelt_as_keywords_are(tmp_path):
    ctm = "f 1 1 0.7 Continually, NA lex NA\nf 1 1.8 0.4 speaking(2)\nf 1 3 1 yes/no 0.5\n"
    write_machine_aligned_rttm(tmp_path / "rttm", read_ctm(write(tmp_path / "ctm", ctm)), "")
    write(tmp_path / "ten", (tmp_path / "rttm").read_text().replace("<NA>\n", "<NA> <NA>\n"))
    write_ecf(tmp_path / "ecf", [Excerpt(Track("f", "1"), 0, 60)], "")
    keywords = write(tmp_path / "keywords", "“continually speaking”\nno\n")
    for name in ("rttm", "ten"):
        reference = load_reference(tmp_path / "ecf", keywords, tmp_path / name, TextNormalizer())
        assert reference.start_s.tolist() == [1, 3.5]
        assert reference.end_s.tolist() == [2.2, 4]


def test_thresholds_and_doubtful_ids_are_named(tmp_path, caplog):
    found = read_kwlist(write(tmp_path / "k", "water /1e-20/\nlittle flower/1e-40/\n")).keywords
    assert [keyword[1:3] for keyword in found] == [("water", ()), ("little flower", ())]
    assert "thresholds" in caplog.text
    with pytest.raises(InputError, match="'4th' may be an id"):
        read_kwlist(write(tmp_path / "k", "4th amendment\n5g network\n"))
    read_kwlist(write(tmp_path / "k", "mp3 player\nb12 vitamin\n"))
    assert "'mp3' is taken for an id" in caplog.text


def test_vocabularies_of_ctc_models(tmp_path):
    lang, tokens = LangDirectory(letter_lang(tmp_path)), {"<pad>": 0, "a": 1, "b": 2, "c": 3}
    nested = Inventory(write(tmp_path / "v.json", json.dumps({"eng": tokens})), None, lang.unit_of)
    assert nested.unit_of_column(6, "").tolist() == [0, 1, 2, 3, -1, -1]
    with pytest.raises(InputError, match="vocabularies of eng, swh"):
        Inventory(write(tmp_path / "v.json", json.dumps({"eng": tokens, "swh": tokens})), None, str)
    pieces = Inventory(write(tmp_path / "pieces", "▁the\na\nb\nc\n"), None, lang.unit_of)
    with pytest.raises(InputError, match="word pieces"):
        check_posteriors(PosteriorSource(""), pieces, lang, tmp_path)
