"""Rewrite the signs that cannot be read one by one, and tell which scripts we cannot read."""

import re
import unicodedata

# These hide vowels, move them, or keep silent letters, by rules that take a dictionary. The signs
# of the last ones stand for words.
_UNREAD_SCRIPTS = (
    *("THAI", "LAO", "KHMER", "MYANMAR", "TIBETAN", "TAI THAM", "TAI VIET", "NEW TAI LUE"),
    *("PAHAWH", "EGYPTIAN", "CUNEIFORM", "ANATOLIAN", "LINEAR", "TANGUT", "KHITAN", "NUSHU"),
    "SIGNWRITING",
)
# As in Devanagari, a consonant carries a vowel unless a sign follows it.
_ABUGIDAS = (
    *("JAVANESE", "BALINESE", "SUNDANESE", "BUGINESE", "MAKASAR", "BATAK", "REJANG", "TAGALOG"),
    *("HANUNOO", "BUHID", "TAGBANWA", "CHAM ", "CHAKMA", "LIMBU", "LEPCHA", "MEETEI MAYEK"),
    *("SYLOTI NAGRI", "SAURASHTRA", "NEWA ", "TIRHUTA", "TAKRI", "SHARADA", "KAITHI", "MODI "),
    *("GRANTHA", "KHOJKI", "KHUDAWADI", "DOGRA", "GUNJALA GONDI", "MASARAM GONDI", "BRAHMI"),
)
_VIRAMA_CLASS = 9
_TAKES_THE_VOWEL = re.compile("VOWEL SIGN|VIRAMA|PANGOLAT|PANONGONAN|KILLER")
_WITHIN_THE_SYLLABLE = re.compile("NUKTA|CECAK TELU|REREKAN|CONSONANT SIGN (?!FINAL)|SUBJOINED")
_HAS_NO_VOWEL = re.compile("FINAL|LONSUM|SMALL LETTER")
# The consonants that close a syllable in western Cree and Ojibwe. Unicode names them by shape.
_FINALS = str.maketrans(dict(zip("ᐟᐠᐢᐣᐤᐦᐨᐩᐡᕀ", [*"tksnwhcy", "sh", "y"], strict=True)))
_DOT_AFTER_A_SYLLABLE = re.compile("(.)ᐧ")
_PALOCHKA = "ӏ"
# Where a keyboard lacks the palochka, one of these is typed after a Cyrillic letter.
_TYPED_PALOCHKA = re.compile("(?<=[а-я])[il1]|^[il1](?=[а-я])")
_VOICES_WITH_A_DOTTED_I = ("be", "kk", "uk")

_HEBREW_POINT = "[\u05b0-\u05bc\u05c1\u05c2\u05c7]"
_HEBREW_CLUSTER = re.compile(f"([א-ת])({_HEBREW_POINT}*)")
_HEBREW_UNSAID = re.compile("[\u0591-\u05af\u05bd\u05bf]")
_DAGESH, _HOLAM, _SIN_DOT = "\u05bc", "\u05b9", "\u05c2"
# From U+05B1 on, and then the short qamats.
_HEBREW_VOWELS = {chr(0x5B1 + at): vowel for at, vowel in enumerate("eaoieeaaoou")} | {
    "\u05c7": "o"
}
# From alef on. A hyphen is silent.
_HEBREW_CONSONANTS = {
    chr(0x5D0 + at): said for at, said in enumerate("-vgdhvzχtyχχlmmnns-ffʦʦkrʃt")
}
_HEBREW_STOPS = {"ב": "b", "כ": "k", "ך": "k", "פ": "p", "ף": "p"}


def is_unread(letter: str) -> bool:
    """Tell whether a letter is of a script that only the user's rules can give sounds to."""
    return not letter.isascii() and unicodedata.name(letter, "").startswith(_UNREAD_SCRIPTS)


def plain_letters(word: str, voice: str = "") -> str:
    """Put the usual letters for those of typesetting, and for makeshifts."""
    if word.isascii():
        return word
    word = "".join(map(_without_its_form, word))
    return _TYPED_PALOCHKA.sub(
        lambda typed: "і" if typed[0] == "i" and voice in _VOICES_WITH_A_DOTTED_I else _PALOCHKA,
        word,
    )


def with_finals_read(word: str) -> str:
    """Write the final consonants of Canadian syllabics in Latin letters."""
    return _DOT_AFTER_A_SYLLABLE.sub(_with_w, word).translate(_FINALS)


def with_vowels_written(word: str) -> str:
    """Write pointed Hebrew and the abugidas that ``in_spoken_order`` leaves in Latin letters."""
    if word.isascii():
        return word
    if re.search(_HEBREW_POINT, word) and not re.search("[װ-ײ]", word):  # those are Yiddish
        return _pointed_hebrew(_HEBREW_UNSAID.sub("", word))
    from anyascii import anyascii

    letters, pending = [], ""
    for letter in with_finals_read(word):
        name = unicodedata.name(letter, "")
        if not name.startswith(_ABUGIDAS) or letter.isdigit():
            letters += [pending, letter]
            pending = ""
            continue
        latin = re.sub("[^a-z]", "", anyascii(letter).lower())
        if unicodedata.combining(letter) == _VIRAMA_CLASS or _TAKES_THE_VOWEL.search(name):
            pending = ""
        if not _WITHIN_THE_SYLLABLE.search(name):
            letters.append(pending)
            is_consonant = unicodedata.category(letter) == "Lo" and not re.search("[aeiou]", latin)
            pending = "a" if is_consonant and not _HAS_NO_VOWEL.search(name) else ""
        letters.append(latin)
    return "".join([*letters, pending])


def _without_its_form(letter: str) -> str:
    """Raised letters stay, as the IPA marks sounds with them."""
    if not letter.isalpha() or unicodedata.decomposition(letter).startswith(("<super>", "<sub>")):
        return letter
    if unicodedata.name(letter, "").startswith(("HANGUL", "THAI", "LAO")):
        return letter
    return (
        unicodedata.normalize("NFKC", letter).lower()
        if unicodedata.decomposition(letter).startswith("<")
        else letter
    )


def _with_w(match: re.Match[str]) -> str:
    syllable = unicodedata.name(match[1], "").rpartition(" ")[2].lower()
    parts = re.fullmatch("([^aeiou]*)([aeiou]+)", syllable)
    return f"{parts[1]}w{parts[2]}" if parts else match[1]


def _pointed_hebrew(word: str) -> str:
    """Read it as Modern Hebrew is said."""
    said, clusters = "", _HEBREW_CLUSTER.findall(word)
    for number, (letter, points) in enumerate(clusters):
        vowel = "".join(_HEBREW_VOWELS.get(point, "") for point in points)
        consonant = _HEBREW_CONSONANTS[letter].strip("-")
        is_last, follows_a_vowel = number == len(clusters) - 1, said.endswith(tuple("aeiou"))
        if _DAGESH in points:
            consonant = _HEBREW_STOPS.get(letter, consonant)
        if letter == "ש" and _SIN_DOT in points:
            consonant = "s"
        if letter == "ו" and points in (_HOLAM, _DAGESH) and not follows_a_vowel:
            consonant, vowel = "", "o" if points == _HOLAM else "u"
        if not points and (
            (letter == "י" and said.endswith(("i", "e"))) or (letter == "ה" and is_last)
        ):
            consonant = ""
        is_vowel_first = is_last and letter == "ח" and vowel == "a"
        said += vowel + consonant if is_vowel_first else consonant + vowel
    return said
