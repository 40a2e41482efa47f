"""Letters as units, with a language's own rules for digraphs and silent letters."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache

from postkws.formats.kaldi.lexicon import Pronunciation
from postkws.lexicon.spelling import SPOKEN_MARKS

ACCENT = "[\u0300-\u036f\u1ab0-\u1aff\u1dc0-\u1dff]"


def spell_out(
    word: str,
    rules: Mapping[str, str],
    letter_marks: str = "",
    read: Callable[[str], Iterable[str]] = iter,
) -> Pronunciation:
    """Split a word into units, taking the longest matching rule at each place.

    A rule maps letters to units joined by ``+``, or to nothing: ``{"ch": "ch", "x": "k+s",
    "h": ""}``. Other letters and ``letter_marks`` stand for themselves, and punctuation for
    nothing. Digits and symbols stay, so that the word is later reported as unpronounceable. A rule
    whose letters start with ``^`` or end with ``$`` holds only at that edge of a word.

    Args:
        read: gives the units of each run of letters that no rule matches.
    """
    units: list[str] = []
    unruled = ""
    for letters, said in split_by_rules(word, rules):
        if said is None:
            unruled += without_silent_marks(letters, letter_marks)
        else:
            units += [*read(unruled), *filter(None, said.split("+"))]
            unruled = ""
    return (*units, *read(unruled))


def split_by_rules(word: str, rules: Mapping[str, str]) -> list[tuple[str, str | None]]:
    """Cut a word into runs of letters, each with what its rule gives, or None if it has no rule."""
    runs: list[tuple[str, str | None]] = []
    position = 0
    for match in _pattern_of(tuple(rules)).finditer(word):
        letters = match[0]
        head, tail = "^" * (match.start() == 0), "$" * (match.end() == len(word))
        keys = head + letters + tail, head + letters, letters + tail, letters
        if match.start() > position:
            runs.append((word[position : match.start()], None))
        runs.append((letters, next(rules[key] for key in keys if key in rules)))
        position = match.end()
    if position < len(word):
        runs.append((word[position:], None))
    return runs


@lru_cache
def _pattern_of(rule_keys: tuple[str, ...]) -> re.Pattern[str]:
    """A ^ or a $ may also be a letter of the rule."""
    choices = set()
    for key in rule_keys:
        for head, rest in (("", key), (r"\A", key[1:] if key.startswith("^") else "")):
            for letters, tail in ((rest, ""), (rest[:-1] if rest.endswith("$") else "", r"\Z")):
                if letters:
                    choices.add((-len(letters), head + re.escape(letters) + tail))
    return re.compile("|".join(pattern for _, pattern in sorted(choices)) or "(?!)")


def without_accents(cluster: str) -> str:
    """Return a letter without its accents."""
    bare, count = re.subn(ACCENT, "", unicodedata.normalize("NFD", cluster))
    return bare if count else cluster


def without_silent_marks(letters: str, letter_marks: str) -> str:
    """Return letters without the punctuation that is neither spoken nor in ``letter_marks``."""
    spoken = SPOKEN_MARKS + letter_marks
    return "".join(
        one for one in letters if unicodedata.category(one)[0] not in "PC" or one in spoken
    )


def marks_in_rules(rules: Mapping[str, str]) -> str:
    """Return what the rules give a sound to, though it is no letter in Unicode."""
    said = (left.removeprefix("^").removesuffix("$") or left for left, to in rules.items() if to)
    return "".join(sorted({mark for left in said for mark in left if not is_letter(mark)}))


def is_letter(character: str) -> bool:
    """Tell whether Unicode has it as a letter, or as a mark that goes with one."""
    category = unicodedata.category(character)
    return category[0] in "LM" or category == "Sk"
