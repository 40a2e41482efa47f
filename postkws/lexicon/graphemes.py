"""Letters as units, with a language's own rules for digraphs and silent letters."""

import unicodedata
from collections.abc import Mapping

from postkws.formats.lexicon import Pronunciation


def spell_out(word: str, rules: Mapping[str, str]) -> Pronunciation:
    """Split a word into units, taking the longest matching rule at each place.

    A rule maps letters to units joined by ``+``, or to nothing: ``{"ch": "ch", "x": "k+s",
    "h": ""}``. Other letters stand for themselves, and punctuation for nothing. Digits and
    symbols stay, so that the word is later reported as unpronounceable. A rule whose letters
    start with ``^`` or end with ``$`` holds only at that edge of a word.
    """
    longest = max(map(len, rules), default=1)
    units: list[str] = []
    position = 0
    while position < len(word):
        for length in range(longest, 0, -1):
            letters = word[position : position + length]
            head, tail = "^" * (position == 0), "$" * (position + length >= len(word))
            keys = head + letters + tail, head + letters, letters + tail, letters
            if key := next((key for key in keys if key in rules), None):
                units.extend(filter(None, rules[key].split("+")))
                break
        else:
            if not unicodedata.category(letters).startswith(("P", "C")) or letters in "%&@#":
                units.append(letters)
        position += len(letters)
    return tuple(units)
