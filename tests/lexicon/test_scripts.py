"""Every living script is read by its sounds, or its word is refused."""

import unicodedata
from collections import defaultdict

import pytest

from postkws.errors import InputError
from postkws.lexicon.language import LanguageOptions
from postkws.lexicon.trying import try_words

# The scripts that Unicode's annex 31 recommends or has in limited use, as their letters are named.
LIVING = """ADLAM ARABIC ARMENIAN BALINESE BAMUM BATAK BENGALI BOPOMOFO BUGINESE BUHID CANADIAN
    CHAKMA CHAM CHEROKEE COPTIC CYRILLIC DEVANAGARI ETHIOPIC GEORGIAN GREEK GUJARATI GURMUKHI
    HANGUL HANIFI HANUNOO HEBREW HIRAGANA JAVANESE KANNADA KATAKANA KAYAH KHMER LAO LATIN LEPCHA
    LIMBU LISU MALAYALAM MANDAIC MEETEI MIAO MONGOLIAN MYANMAR NEW NEWA NKO NYIAKENG OL ORIYA OSAGE
    SAURASHTRA SINHALA SUNDANESE SYLOTI SYRIAC TAGALOG TAGBANWA TAI TAMIL TELUGU THAANA THAI
    TIBETAN TIFINAGH VAI WANCHO YI"""
# A sign has no more sounds than this. A name, or "letter" and a number, has more.
MOST_SOUNDS = 6


def main_reading(code, word):
    (readings,) = try_words([word], LanguageOptions(code))
    return readings if isinstance(readings, InputError) else next(iter(readings))


@pytest.mark.parametrize(
    ("code", "word", "sounds"),
    [
        ("chr", "ᎣᏏᏲ", "o s i j o"),
        ("ar", "ﻛﺘﺎﺏ", main_reading("ar", "كتاب")),
        ("qu", "ch'uspa", "tʃ u s p a"),
        ("", "사랑", "s a l a ŋ"),
        ("uk", "ӈа", "ŋ a"),
        ("crk", "ᒥᐢᑕᑎᒼ", "m i s t a t i m"),
        ("jv", "ꦗꦮ", "dʒ a w a"),
        ("bug", "ᨒᨚᨈᨑ", "l o t a r a"),
        ("he", "שָׁלוֹם", "ʃ a l o m"),
        ("ce", "кӏант", "k a n t"),
        ("ce", "кIант", "k a n t"),
    ],
)
def test_a_word_is_read_by_its_sounds(code, word, sounds):
    assert main_reading(code, word) == sounds


@pytest.mark.parametrize(("code", "word"), [("th", "คน"), ("my", "မြန်မာ"), ("bo", "བོད")])
def test_a_spelling_that_hides_its_sounds_is_refused(code, word):
    assert "search its sounds as /IPA/" in str(main_reading(code, word))


@pytest.mark.parametrize("code", ["", "ru", "sw"])
def test_no_letter_is_read_as_its_name_or_as_nothing(code):
    letters = defaultdict(list)
    for letter in map(chr, range(0x20000)):
        if unicodedata.category(letter) in ("Ll", "Lo") and unicodedata.is_normalized(
            "NFKC", letter
        ):
            letters[unicodedata.name(letter, "?").split()[0]].append(letter)
    stride = {"HANGUL": 97, "YI": 11}
    words = [one for script in LIVING.split() for one in letters[script][:: stride.get(script, 1)]]
    # Doubled, as a voice may name a letter that stands alone.
    results = try_words([2 * one for one in words], LanguageOptions(code))
    num_read = 0
    for word, readings in zip(words, results, strict=True):
        if not isinstance(readings, InputError):
            num_read += 1
            lengths = [len(units.split()) for units in readings]
            assert 0 < min(lengths) <= max(lengths) <= 2 * MOST_SOUNDS, (word, readings)
    assert num_read > len(words) / 2
