import unicodedata

import pytest

from postkws.formats.nist.kwlist import Keyword
from postkws.lexicon.graphemes import spell_out
from postkws.lexicon.keywords import pronounce_keywords
from postkws.lexicon.lang import LangDirectory, UnitNames
from postkws.lexicon.preparing import prepare_lang
from postkws.lexicon.spelling import TextNormalizer, parse_rules
from tests.helpers import letter_lang, write


def pronounce(lang_dir, *texts):
    keywords = tuple(
        Keyword("k", *text) if isinstance(text, tuple) else Keyword("k", text) for text in texts
    )
    return pronounce_keywords(keywords, LangDirectory(lang_dir), 1)


def test_keywords_match_however_they_are_typed(tmp_path):
    lang = letter_lang(
        tmp_path, "ılık izmir'de çay", TextNormalizer(parse_rules("I:ı İ:i", "rules"))
    )
    typed = pronounce(lang, unicodedata.normalize("NFD", "ILIK İZMİR’DE ÇAY"))
    assert typed == pronounce(lang, "ılık izmir'de çay")
    assert typed[0].oov_count == 0


def test_longest_grapheme_rule_wins():
    rules = parse_rules("ch:ch ll:ll h: x:k+s", "rules")
    assert spell_out("hachilla-x", rules) == ("a", "ch", "i", "ll", "a", "k", "s")


def test_bad_keywords_get_reasons_and_spare_the_rest(tmp_path):
    texts = "ab", "aßb", "a2", ("z", ("a", "Q")), "?", "a " * 101, "a" * 10_000, "a ba"
    found = pronounce(letter_lang(tmp_path), *texts)
    assert [bool(keyword.pronunciations) for keyword in found] == [True, *[False] * 6, True]
    reasons = "'ß'", "'2'", "'q'", "no letters", "100 units", "100 letters"
    assert all(reason in k.skipped_because for reason, k in zip(reasons, found[1:-1], strict=True))
    assert found[-1].oov_count == 1


def test_g2p_pronounces_new_words_and_a_typed_pronunciation_wins(toy, tmp_path):
    # Phonetisaurus reserves the underscore and the bar.
    lines = (f"{word} {' '.join(f'{letter}_|' for letter in word)}\n" for word in toy.known)
    lexicon = write(tmp_path / "lexicon.txt", "".join(lines))
    prepare_lang(
        tmp_path / "lang",
        lexicon=lexicon,
        text=None,
        spelling=TextNormalizer(),
        unit_names=UnitNames(),
        grapheme_rules={},
    )
    *guessed, typed = pronounce(tmp_path / "lang", *toy.unknown, ("Xerxes", ("k_|", "a_|")))
    assert [k.pronunciations[0][0] for k in guessed] == [
        tuple(f"{c}_|" for c in w) for w in toy.unknown
    ]
    assert typed.pronunciations == ((("k_|", "a_|"),),)
    assert typed.oov_count == 1


@pytest.mark.parametrize(("symbol", "unit"), [('a_"_1_B', "a"), ("<vns>_S", "SIL"), ("k>_2", "k>")])
def test_babel_phones_are_pooled(symbol, unit):
    assert UnitNames(("<vns>",), pool_tags=True).unit(symbol) == unit


@pytest.mark.parametrize(
    ("word", "units"),
    [("rey", "rr e i"), ("pero", "p e r o"), ("y", "i"), ("yo", "y o"), ("rre", "rr e")],
)
def test_rules_may_hold_at_an_edge_of_the_word(word, units):
    assert spell_out(word, {"^r": "rr", "rr": "rr", "y$": "i"}) == tuple(units.split())


def test_guesses_are_weighed_and_a_typed_pronunciation_has_none(toy, tmp_path):
    """In this lexicon, three words in four say the letter a as A, and the others as E."""
    said = (word.upper().replace("A", "AAAE"[at % 4]) for at, word in enumerate(toy.known))
    lexicon = write(
        tmp_path / "lexicon",
        "".join(f"{w} {' '.join(s)}\n" for w, s in zip(toy.known, said, strict=True)),
    )
    prepare_lang(
        tmp_path / "lang",
        lexicon=lexicon,
        text=None,
        spelling=TextNormalizer(),
        unit_names=UnitNames(),
        grapheme_rules={},
    )
    typed = Keyword("new", "kasu"), Keyword("typed", "kasu", ("K", "O")), Keyword("", toy.known[0])
    new, *others = pronounce_keywords(typed, LangDirectory(tmp_path / "lang"), 1, num_weighted=5)
    weights = {"".join(guess.words[0]): guess.weight for guess in new.guesses}
    assert min(weights["KASU"], weights["KESU"]) > 0.01
    assert sum(weights.values()) == pytest.approx(1)
    assert new.guesses[0].words == next(new.readings())
    assert [one.guesses for one in others] == [(), ()]
