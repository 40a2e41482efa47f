"""One spelling for each word, however it was typed, in transcripts, keywords and references."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cache, cached_property
from itertools import groupby, islice
from typing import Any

from postkws.errors import InputError
from postkws.formats.annotations.tiers import UNCLEAR
from postkws.formats.nist.rttm import Word

# Apostrophes and hyphens as word processors type them, and marks that are never pronounced.
_TYPOGRAPHY = str.maketrans(
    "\u2018\u2019\u02bc\u2010\u2011", "'''--", "\u00ad\u200b\u200e\u200f\u2060"
)
_NEVER_SAID = "\u00ad\u0640\u061c\u200e\u200f\u2060\ufe0f"
_NEVER_SAID += "\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"
# These are letters in Unicode, and keyboards often give an apostrophe in their place.
_APOSTROPHE_LETTERS = "\u02bc\u02bb\ua78c"
# Punctuation that is part of a word between two letters, and that between two digits.
_JOINERS = "'-_\u00b7\u05f3\u05f4"
_NUMBER_JOINERS = ".,:/"
# Punctuation that stands for a word, so that its word is reported and not misread.
SPOKEN_MARKS = "%&@#"
# In parentheses, more than two words are taken for speech.
_TAG = re.compile(
    r"(<[^<>\s][^<>]{0,99}>|\[[^\[\]]{1,100}\]|\{[^{}]{1,100}\}|\(\([^()]{0,100}\)\)"
    r"|(?<!\S)\([^()\s]+(?: [^()\s]+)?\)(?!\w))"
)
# Linguists' marks of clitics, reduplication and infixes: ni=ta=kuja, la~lakad, s<um>ulat.
_MORPHEME_MARKS = "=~"
_INFIX = re.compile(r"(?<=[^\W\d])<([^\W\d]{1,4})>(?=[^\W\d])|(?<!\S)<([^\W\d]{1,2})>(?=[^\W\d])")
# Letters that were swallowed, or that an editor restored: wa(na)cheza, anapik(a), wa[na]cheza.
_LETTERS = r"[^\s\d()\[\].,;:!?]"
_BRACKETED_LETTERS = re.compile(
    rf"(?<={_LETTERS})\({_LETTERS}+\)|\({_LETTERS}+\)(?={_LETTERS})"
    rf"|(?<={_LETTERS})\[{_LETTERS}{{1,4}}\]|\[{_LETTERS}{{1,4}}\](?={_LETTERS})"
)
# How transcribers write what they cannot make out.
_UNCLEAR = re.compile(r"(?i)(\?{3,}|\*{2,}|x{3,})[.,;:!?]*")
_VARIANT_MARK = re.compile(r"(?<=\S)\(\d+\)(?!\S)")
_MIN_SHARE_WITH_COLON = 0.01
# Scripts that are written without spaces, and the mean letters of a token that give that away.
_UNSPACED = {"CJK": 5, "HIRAGANA": 7, "THAI": 14, "LAO": 14, "KHMER": 14, "MYANMAR": 20}


@dataclass(frozen=True)
class TextNormalizer:
    """How a language's text is cut into words.

    Attributes:
        case_rules: capitals that the language lowers in its own way, e.g. ``{"I": "ı"}``.
        keep_case: leave case alone, for romanisations in which it tells letters apart.
        letter_marks: punctuation and digits that are letters here, such as ``:`` for length.
        apostrophe: what a typed apostrophe stands for: itself, or a letter that looks like it.
        whole_words: a lexicon's words that would otherwise be cut, such as ``a.m.``.
        version: 1 for the rules of languages stored in that format, which only strip some
            punctuation from the ends of words, and know none of the three fields above.
    """

    case_rules: dict[str, str] = field(default_factory=dict)
    keep_case: bool = False
    letter_marks: str = ""
    apostrophe: str = "'"
    whole_words: tuple[str, ...] = ()
    version: int = 2

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "TextNormalizer":
        """Read what ``record`` gave, now or in any release."""
        return cls(**{"version": 1, **record, "whole_words": tuple(record.get("whole_words", ()))})

    def record(self) -> dict[str, Any]:
        """Return the fields to store. Version 1 has its own two, so its fingerprints hold."""
        if self.version == 1:
            return {"case_rules": self.case_rules, "keep_case": self.keep_case}
        return asdict(self)

    def fitted(self, texts: Iterable[str], headwords: Iterable[str] = ()) -> "TextNormalizer":
        """Learn from running text, and a lexicon's words, which marks the language spells with."""
        headwords = list(headwords)
        tokens = {token for text in texts for token in text.split()} | set(headwords)
        counts = Counter(mark for token in tokens for mark in _APOSTROPHE_LETTERS if mark in token)
        counts["'"] = sum(bool(re.search(r"\w['\u2019]\w", token)) for token in tokens)
        colons = sum(bool(re.search(r"[^\W\d]:[^\W\d]", token)) for token in tokens)
        marks = self.letter_marks + ":" * (colons > _MIN_SHARE_WITH_COLON * len(tokens))
        apostrophe = max("'" + _APOSTROPHE_LETTERS, key=lambda mark: counts[mark])
        if apostrophe == "'":  # such a letter beside real apostrophes stays a letter of its own
            marks += "\u02bc" * bool(counts["\u02bc"])
        plain = replace(self, letter_marks="".join(sorted(set(marks))), apostrophe=apostrophe)
        words = map(plain.normalize, headwords)
        return replace(
            plain, whole_words=tuple(sorted({w for w in words if plain.words(w) != [w]}))
        )

    def normalize(self, text: str) -> str:
        """Return text in NFC, with plain apostrophes and hyphens, and lowered by the rules."""
        text = unicodedata.normalize("NFC", text.translate(self._typography))
        if self.apostrophe != "'":
            text = _retyped(text, self.apostrophe)
        if self.keep_case:
            return text
        for capital, small in self.case_rules.items():
            text = text.replace(capital, small)
        return unicodedata.normalize("NFC", text.lower())

    def words(self, text: str) -> list[str]:
        """Split running text at spaces and at the punctuation of any script.

        An apostrophe or a hyphen within a word stays, and so does the hyphen that ends a
        fragment. A note in brackets becomes one tag, such as ``[door_slams]``.
        """
        text = self.normalize(text)
        if self.version == 1:
            words = (_strip_punctuation(token) for token in text.split())
            return [word for word in words if word.strip("'-")]
        result: list[str] = []
        for is_whole, run in groupby(text.split(), self._whole_words.__contains__):
            tokens = list(run)
            result += tokens if is_whole else self._cut(" ".join(tokens))
        return result

    def reference_words(self, text: str) -> list[str]:
        """Return the words of a keyword, or of one timed word, as they are compared in scoring."""
        return self.normalize(text).split() if self.version == 1 else self.words(text)

    @cached_property
    def _typography(self) -> dict[int, Any]:
        if self.version == 1:
            return _TYPOGRAPHY
        table = str.maketrans(
            "\u2018\u2019\u02bc`\u00b4\u2010\u2011\u200b", "'''''-- ", _NEVER_SAID
        )
        letters = self.letter_marks.replace("\u2019", "") + self.apostrophe
        return {code: plain for code, plain in table.items() if chr(code) not in letters}

    @cached_property
    def _whole_words(self) -> frozenset[str]:
        return frozenset(self.whole_words)

    def _cut(self, text: str) -> Iterator[str]:
        text = self._with_hyphens_for_morpheme_marks(text)
        parts = [text]
        if not set(self.letter_marks) & set("<[{("):
            parts = _TAG.split(_VARIANT_MARK.sub("", _INFIX.sub(r"-\1\2-", _unbracketed(text))))
        for number, part in enumerate(parts):
            if number % 2:
                name = "_".join(part.strip("<>[]{}()").split()) or "unknown"
                yield f"<{name}>" if part[0] == "<" else f"[{name}]"
                continue
            for token in part.split():
                if _UNCLEAR.fullmatch(token) and token[0] not in self.letter_marks:
                    yield UNCLEAR
                else:
                    yield from [token] if token.isalpha() else self._cut_token(token)

    def _with_hyphens_for_morpheme_marks(self, text: str) -> str:
        for mark in _MORPHEME_MARKS:
            if mark in text and mark not in self.letter_marks:
                text = re.sub(rf"(?<=[^\s\d{mark}]){mark}(?=[^\W\d])", "-", text)
                text = re.sub(rf"(?<!\S){mark}(?=[^\W\d])|(?<=[^\s\d{mark}]){mark}(?!\S)", "", text)
        return text

    def _cut_token(self, token: str) -> list[str]:
        if (bare := token.rstrip(',;:!?"')) in self._whole_words:
            return [bare]
        marks = self.letter_marks.replace("\u2019", "'") + SPOKEN_MARKS
        is_letter = [c in marks or unicodedata.category(c)[0] != "P" for c in token] + [False]
        kept = []
        for at, mark in enumerate(token):
            before, after = token[at - 1 : at], token[at + 1 : at + 2]
            is_kept = (
                is_letter[at]
                or (mark in _JOINERS and is_letter[at - 1] and is_letter[at + 1])
                or (mark in _NUMBER_JOINERS and before.isdigit() and after.isdigit())
                or (mark == "-" and is_letter[at - 1] and after != "-")
            )
            kept.append(mark if is_kept else " ")
        return "".join(kept).split()


def respelt(words: Iterable[Word], spelling: TextNormalizer) -> list[Word]:
    """Respell timed words. One that holds several shares its time among them; punctuation goes."""
    split, result = cache(spelling.reference_words), []
    for word in words:
        texts = split(word.text)
        for at, text in enumerate(texts):
            share_s = word.duration_s / len(texts)
            start_s = word.start_s + at * share_s
            result.append(word._replace(text=text, start_s=start_s, duration_s=share_s))
    return result


def is_tag(word: str) -> bool:
    """Tell whether a transcript token marks an event, like ``<noise>`` or ``[laugh]``."""
    return re.fullmatch(r"<.+>|\[.+\]", word) is not None


def unspaced_script(words: Iterable[str]) -> str:
    """Name the script of running text whose tokens are clearly whole sentences, or return ""."""
    lengths: dict[str, list[int]] = {}
    for word in words:
        lengths.setdefault(unicodedata.name(word[0], "?").split()[0], []).append(len(word))
    script = max(lengths, key=lambda name: sum(lengths[name]), default="")
    if script in _UNSPACED and sum(lengths[script]) > _UNSPACED[script] * len(lengths[script]):
        return "Chinese or Japanese" if script in ("CJK", "HIRAGANA") else script.title()
    return ""


def script_of(word: str) -> str:
    """Return Unicode's name for the script of a word's first letter; "" if it has no letter."""
    first = next((one for one in word if unicodedata.category(one) in ("Ll", "Lu", "Lo")), " ")
    script = unicodedata.name(first, "?").split()[0] if first != " " else ""
    return "CJK" if script in ("HIRAGANA", "KATAKANA") else script


def main_script(words: Iterable[str]) -> str:
    """Return the script of most of the first thousand words; "" if none has a letter."""
    counts = Counter(filter(None, map(script_of, islice(words, 1000))))
    return counts.most_common(1)[0][0] if counts else ""


def is_unspaced(word: str) -> bool:
    """Tell whether a word's script is written without spaces."""
    return unicodedata.name(word[:1] or "?", "?").split()[0] in (*_UNSPACED, "KATAKANA")


def parse_rules(text: str, name: str) -> dict[str, str]:
    """Read conf's ``from:to from:to`` notation. Of two colons together, the first is a letter."""
    rules = {}
    for rule in unicodedata.normalize("NFC", text).split():
        if not (match := re.fullmatch(r"(.+?):(?!:)(.*)", rule)):
            raise InputError(f"{name}: cannot read the rule '{rule}'; write FROM:TO")
        rules[match[1]] = match[2]
    return rules


def _unbracketed(text: str) -> str:
    return _BRACKETED_LETTERS.sub(lambda letters: letters[0][1:-1], text)


def _retyped(text: str, letter: str) -> str:
    """Put a letter for the apostrophes that touch a word, unless they are a pair of quotes."""
    text = re.sub(r"(?<!\w)'(\w(?:[^']|(?<=\w)'(?=\w))*)'(?!\w)", r'"\1"', text)
    return re.sub(r"(?<=\w)'|'(?=\w)", letter, text)


def _strip_punctuation(token: str) -> str:
    return token if is_tag(token) else token.strip('.,;:!?¡¿"“”„«»()…–—،؟।。、')
