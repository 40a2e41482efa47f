"""Split the signs of syllabic scripts and abugidas into sounds, by their names in Unicode."""

import re
import unicodedata
from functools import cache

# In an abugida a consonant carries a vowel, unless one of these signs follows it.
_NO_OWN_VOWEL = re.compile(r"VOWEL SIGN|VIRAMA|AL-LAKUNA|ASAT|CONSONANT SIGN|LENGTH MARK")
_ABUGIDAS = (
    "DEVANAGARI BENGALI GURMUKHI GUJARATI ORIYA TAMIL TELUGU KANNADA MALAYALAM SINHALA MYANMAR"
)
# The languages written in these mostly do not say that vowel at the end of a word.
_SILENT_AT_END = ("DEVANAGARI", "BENGALI", "GURMUKHI", "GUJARATI")
_SYLLABLE = re.compile(
    r"(?:(?:ETHIOPIC|VAI|YI) SYLLABLE|(?:HIRAGANA|KATAKANA|CHEROKEE)(?: SMALL)? LETTER"
    r"|CANADIAN SYLLABICS) .+"
)
# Unicode's names of the Ethiopic orders. The sixth mostly has no vowel.
_ETHIOPIC_VOWELS = {"a": "ə", "aa": "a", "ee": "e", "e": ""}
# Thai and Lao write these vowels before the consonant that they follow.
_EARLY_VOWEL = re.compile("([\u0e40-\u0e44\u0ec0-\u0ec4])(\\w)")
_THAI_TONES = re.compile("[\u0e48-\u0e4b\u0ec8-\u0ecb]")


def in_spoken_order(word: str, is_whole: bool = True) -> str:
    """Write out what Hangul blocks and abugidas leave implicit, one character a sound.

    Args:
        is_whole: false for the letters of a rule, whose last consonant gets no vowel.
    """
    if word.isascii():
        return word
    word = _EARLY_VOWEL.sub(r"\2\1", _THAI_TONES.sub("", word))
    names = [unicodedata.name(letter, "") for letter in word]
    letters: list[str] = []
    for at, (letter, name) in enumerate(zip(word, names, strict=True)):
        script = name.partition(" ")[0]
        if name.startswith("HANGUL SYLLABLE"):
            letters += map(_jamo, unicodedata.normalize("NFD", letter))
        elif script not in _ABUGIDAS.split():
            letters.append(letter)
        elif "NUKTA" not in name:
            letters.append(_abugida_letter(letter, name))
            following = next((one for one in names[at + 1 :] if "NUKTA" not in one), "")
            ends_bare = not is_whole or (script in _SILENT_AT_END and at > 0)
            is_bare = _NO_OWN_VOWEL.search(following) if following else ends_bare
            letters += "a" * (_is_consonant(name) and not is_bare)
    return "".join(letters)


@cache
def split_syllable(letter: str) -> tuple[str, ...]:
    """Return a syllabic sign's consonant and vowel in Latin letters, and any other sign itself."""
    name = unicodedata.name(letter, "")
    if not _SYLLABLE.fullmatch(name):
        return (letter,)
    if name.endswith("LETTER SMALL TU"):  # it only lengthens the next consonant
        return ()
    parts = re.match(r"([^aeiou]*?)(w?)(?:([aeiou]+)|$)", name.rpartition(" ")[2].lower())
    consonant, glide, vowel = parts.groups("") if parts else (letter, "", "")
    if name.startswith("ETHIOPIC"):
        vowel = _ETHIOPIC_VOWELS.get(vowel, vowel) or "ɨ" * (not consonant and not glide)
    return tuple(filter(None, (consonant, glide, vowel)))


def _jamo(letter: str) -> str:
    """A consonant is one unit at either end of a block, and the empty initial is none."""
    name = unicodedata.name(letter)
    plain = re.sub(r"(CHO|JUNG|JONG)SEONG", "LETTER", name)
    return "" if name == "HANGUL CHOSEONG IEUNG" else _named(plain, letter)


def _abugida_letter(letter: str, name: str) -> str:
    if re.search(r"VIRAMA|AL-LAKUNA|ASAT", name):
        return ""
    return (
        "a" if name.endswith(" LETTER A") else _named(name.replace("VOWEL SIGN", "LETTER"), letter)
    )


def _is_consonant(name: str) -> bool:
    if name.startswith("SINHALA"):
        return bool(re.search(r"LETTER .*\b[^AEIOU ]+AYANNA$", name))
    return bool(re.search(r"LETTER [^AEIOU ]+A$", name))


def _named(name: str, otherwise: str) -> str:
    try:
        return unicodedata.lookup(name)
    except KeyError:
        return otherwise
