"""eSpeak's reading of a word, kept from the things that suit a screen reader and not a search.

It names or drops a letter that it does not know, spells out a word that has no vowel, and reads
some words as Roman numerals.
"""

import contextlib
import re
import unicodedata
from collections.abc import Sequence
from functools import cache

import numpy as np

from postkws.lexicon import espeak
from postkws.lexicon.script_reading import read_parts, read_script
from postkws.lexicon.sounds import distance, is_sound, is_vowel, parse_ipa

_LETTER_A = {"LATIN": "a", "CYRILLIC": "а", "GREEK": "α", "ARMENIAN": "ա", "GEORGIAN": "ა"}
_SYLLABLE_MA = {"LATIN": "ma", "CYRILLIC": "ма", "GREEK": "μα", "ARMENIAN": "մա", "GEORGIAN": "მა"}
_SYLLABLE_MA |= {"ARABIC": "ما", "HEBREW": "מא", "ETHIOPIC": "ማ", "SINHALA": "ම"}
_SILENT_CARRIERS = "ءئؤ"
# A known letter may give so many sounds more than its plain reading has. Its name gives more.
_MAX_EXTRA_SOUNDS = 2
_MAX_SOUNDS_OF_MAMA = 6
_ROMAN_VALUES = {"i": 1, "v": 5, "x": 10, "l": 50, "c": 100, "d": 500, "m": 1000}
_MAX_AFFIX_LETTERS = 2
# In matching two readings: the cost of a sound that only one has, and the most that a pair costs.
_GAP_COST = 1.5
_MAX_PAIR_COST = 2.5


def voice_reading(word: str, voice: str) -> list[str]:
    """Return a word's sounds in the IPA; none if the voice cannot read it."""
    if re.search(r"\d", word) or not all(_knows(voice, letter) for letter in word):
        return []
    if any(len(part) <= _MAX_AFFIX_LETTERS for part in word.split("-")):
        word = word.replace("-", "")  # or an affix would be read as a word of its own
    sounds = _said(word, voice)
    if len(sounds) > 2 * len(word) and not any(map(is_sound, _plain_sounds(word))):
        return []  # it has named letters that have no sound by themselves
    if re.search("['ʼ]", word):  # what stands before one may be spelt out as a word of its own
        joined = _said(re.sub("['ʼ]", "", word), voice)
        sounds = joined if len(sounds) > len(joined) + 1 else sounds
    letter_a = _LETTER_A.get(unicodedata.name(word[:1] or "?", "").partition(" ")[0])
    if letter_a and _lacks_a_vowel(word) and sounds == _letter_names(word, voice):
        sounds = _said(word + letter_a, voice)[:-1]
    elif _is_read_as_a_numeral(word, sounds, voice):
        sounds = _said(f"{word}ma", voice)[:-2]
    else:
        return sounds if all(map(is_sound, sounds)) else []
    is_still_spelt_out = len(sounds) > len(word) + 1
    return [] if is_still_spelt_out else sounds


def with_rules(sounds: Sequence[str], runs: Sequence[tuple[str, list[str] | None]]) -> list[str]:
    """Put the rules' sounds in place of those that a voice gave to the same letters.

    Args:
        runs: the word in pieces, each with its rule's sounds, or None if it has no rule.
    """
    # The voice's sounds are matched with the script's, and ruled letters take any number of them.
    slots: list[tuple[list[str], list[str] | None]] = []
    plain_readings = read_parts([letters for letters, _ in runs])
    for (_, ruled), reading in zip(runs, plain_readings, strict=True):
        plain = [one for one in parse_ipa(" ".join(reading)) if is_sound(one)]
        if ruled is None:
            slots += [([sound], None) for sound in plain]
        else:
            slots.append((plain + ruled, ruled))
    costs = np.zeros((len(slots) + 1, len(sounds) + 1))
    costs[0] = _GAP_COST * np.arange(len(sounds) + 1)
    moves: dict[tuple[int, int], tuple[int, int]] = {}
    for row, (expected, ruled) in enumerate(slots, start=1):
        for column in range(len(sounds) + 1):
            choices = {(row - 1, column): _GAP_COST}
            if column:
                pair_cost = min(
                    [_MAX_PAIR_COST, *(distance(sounds[column - 1], e) for e in expected)]
                )
                choices[row - 1, column - 1] = pair_cost
                choices[row, column - 1] = _GAP_COST if ruled is None else pair_cost
            moves[row, column] = min(choices, key=lambda cell: costs[cell] + choices[cell])
            costs[row, column] = costs[moves[row, column]] + choices[moves[row, column]]
    result: list[str] = []
    row, column = len(slots), len(sounds)
    while row:
        earlier_row, earlier_column = moves[row, column]
        ruled = slots[row - 1][1]
        if ruled is None:
            result[:0] = sounds[earlier_column:column]
        elif earlier_row < row:
            result[:0] = ruled
        row, column = earlier_row, earlier_column
    return [*sounds[:column], *result]


def _said(text: str, voice: str) -> list[str]:
    return parse_ipa(espeak.pronounce(text, voice))


@cache
def _knows(voice: str, letter: str) -> bool:
    """Have the letter read between two syllables of its script, and see what it adds."""
    if letter.isascii() or not letter.isalpha():
        return True
    script = unicodedata.name(letter, "?").split()[0]
    around = _SYLLABLE_MA.get(script, "")
    with contextlib.suppress(KeyError):
        around = around or unicodedata.lookup(f"{script} LETTER MA").lower()
    plain, probe = (espeak.pronounce(around + one + around, voice) for one in ("", letter))
    if len(parse_ipa(plain)) > _MAX_SOUNDS_OF_MAMA:  # it spells the whole script out
        return False
    if letter in around or letter in _SILENT_CARRIERS:
        return True
    expected = _plain_sounds(letter)
    is_dropped = probe == plain and any(map(is_sound, expected))
    num_added = len(parse_ipa(probe)) - len(parse_ipa(plain))
    return not is_dropped and num_added <= len(expected) + _MAX_EXTRA_SOUNDS + 2 * (not around)


def _letter_names(word: str, voice: str) -> list[str]:
    return [sound for letter in word for sound in _said(letter, voice)]


def _lacks_a_vowel(word: str) -> bool:
    return not re.search("[aeiouyаеиоу]", word) and not any(map(is_vowel, _plain_sounds(word)))


def _plain_sounds(letters: str) -> list[str]:
    return parse_ipa(" ".join(read_script(letters)))


def _is_read_as_a_numeral(word: str, sounds: list[str], voice: str) -> bool:
    if len(word) < 2 or not set(word) <= _ROMAN_VALUES.keys():
        return False
    values = [_ROMAN_VALUES[letter] for letter in word]
    total = 0
    for value, following in zip(values, [*values[1:], 0], strict=True):
        total += -value if value < following else value
    number = _said(str(total), voice)
    is_spelt_so = len(sounds) <= len(word)  # as Spanish "mil" is no misreading
    return bool(number) and sounds[-len(number) :] == number and not is_spelt_so
