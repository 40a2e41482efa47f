"""Letters as units, with a language's own rules for digraphs and silent letters."""

import unicodedata
from collections.abc import Callable, Iterable, Mapping

from postkws.formats.lexicon import Pronunciation
from postkws.lexicon.spelling import SPOKEN_MARKS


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
    longest = max(map(len, rules), default=1)
    units: list[str] = []
    position, run = 0, ""
    while position < len(word):
        for length in range(longest, 0, -1):
            letters = word[position : position + length]
            head, tail = "^" * (position == 0), "$" * (position + length >= len(word))
            keys = head + letters + tail, head + letters, letters + tail, letters
            if key := next((key for key in keys if key in rules), None):
                units += [*read(run), *filter(None, rules[key].split("+"))]
                run = ""
                break
        else:
            is_silent = unicodedata.category(letters)[0] in "PC"
            if not is_silent or letters in SPOKEN_MARKS + letter_marks:
                run += letters
        position += len(letters)
    return (*units, *read(run))


def marks_in_rules(rules: Mapping[str, str]) -> str:
    """Return what the rules give a sound to, though it is no letter in Unicode."""
    said = (left.removeprefix("^").removesuffix("$") or left for left, to in rules.items() if to)
    return "".join(sorted({mark for left in said for mark in left if not is_letter(mark)}))


def is_letter(character: str) -> bool:
    """Tell whether Unicode has it as a letter, or as a mark that goes with one."""
    category = unicodedata.category(character)
    return category[0] in "LM" or category == "Sk"
