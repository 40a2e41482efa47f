"""The plain reading of letters in any script, for a language of which nothing else is known."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cache

from postkws.lexicon.graphemes import spell_out, without_accents
from postkws.lexicon.scripts import split_syllable
from postkws.lexicon.signs import is_unread
from postkws.lexicon.sounds import is_sound
from postkws.lexicon.spelling import parse_rules

# How the Latin alphabet is mostly read, where it is not as the IPA has it.
_LATIN = parse_rules(
    "ch:tʃ sh:ʃ zh:ʒ kh:x gh:ɣ ph:p th:t dh:d bh:b ny:ɲ ngʼ:ŋ ng:ŋ+ɡ ng$:ŋ dj:dʒ ck:k c:tʃ j:dʒ "
    "y:j q:k č:tʃ ć:tʃ ç:tʃ š:ʃ ś:ʃ ş:ʃ ș:ʃ ṣ:ʃ ž:ʒ ź:ʒ ż:ʒ ñ:ɲ ň:ɲ ń:ɲ ł:w ö:ø ü:y å:ɔ ä:ɛ ë:ə "
    "ı:ɯ ß:s ț:ts ţ:ts ğ: ẹ:ɛ ọ:ɔ ω:ɔ đ:d þ:θ ƙ:k ƴ:j",
    "the Latin alphabet",
)
_WITHIN_A_WORD = {letters: said for letters, said in _LATIN.items() if not letters.endswith("$")}
# The other common value of the letters on which languages differ most.
OTHER_LATIN = parse_rules("ng:ŋ c:k ch:tʃ j:j x:ʃ", "the Latin alphabet")
# Letters that only change the one before, carry a vowel, or are a sound that the model lacks.
_SILENT = re.compile(
    r"PALOCHKA|(SOFT|HARD) SIGN|GLOTTAL STOP$|SALTILLO|LETTER (ALEF|AYIN|ALAPH|ALIFU|AINU)$|TONE"
)
_NAMED_BY_SHAPE = re.compile(r"SYLLABICS .*(FINAL|STOP|SIGN|HYPHEN|DOT)|ARCHAIC|ITERATION|DIGRAPH")
_MAX_LATIN_LETTERS = 6
_FINAL_IEUNG = "ㅇ"  # the silent one that starts a syllable of Hangul is dropped before
_Y_AS_VOWEL = re.compile(r"(?<=[b-df-hj-np-tv-xz])y(?=[b-df-hj-np-tv-xz]|$)")


def read_script(letters: str) -> list[str]:
    """Return the IPA that a word's letters, of any script, most likely stand for."""
    return read_parts([letters])[0]


def read_parts(parts: Sequence[str]) -> list[list[str]]:
    """Return the IPA of each of the parts that make up a word, read in the context of the rest."""
    latin_parts = [_romanised(part) for part in parts]
    word = _Y_AS_VOWEL.sub("i", "".join(latin_parts))
    readings, start = [], 0
    for part in latin_parts:
        end = start + len(part)
        rules = _LATIN if end == len(word) else _WITHIN_A_WORD
        readings.append(list(spell_out(word[start:end], rules, read=str.split)))
        start = end
    return readings


def _romanised(letters: str) -> str:
    if letters.isascii():
        return letters
    return "".join(_in_latin(part) for letter in letters for part in "".join(_parts(letter)))


def _parts(letter: str) -> tuple[str, ...]:
    """Some signs of Canadian syllabics are named by their shape, and not by their sound."""
    name = unicodedata.name(letter, "")
    return (letter,) if _NAMED_BY_SHAPE.search(name) else split_syllable(letter)


@cache
def _in_latin(letter: str) -> str:
    """A letter that has no known sound stays as it is, so that its word is refused."""
    from anyascii import anyascii

    is_letter = unicodedata.category(letter)[0] in "LM"
    if letter in _LATIN or letter in "εʼ" or is_sound(letter) or not is_letter or is_unread(letter):
        return letter
    if _SILENT.search(unicodedata.name(letter, "")):
        return ""
    bare = without_accents(letter)
    if bare != letter and (bare.isascii() or bare in _LATIN or bare == "ε"):
        return bare
    written = anyascii(letter).lower()
    if written.startswith(":") or len(written) > _MAX_LATIN_LETTERS:  # that is the letter's name
        return letter
    latin = "ŋ" if written == "ng" or letter == _FINAL_IEUNG else re.sub("[^a-z]", "", written)
    is_only_a_mark = unicodedata.category(letter) in ("Lm", "Mn", "Mc", "Me")
    return latin if latin or is_only_a_mark or set(written) & set("'`") else letter
