"""What a model searches in place of a letter or a sound that it lacks."""

from collections.abc import Iterable
from typing import NamedTuple

from postkws.lexicon.graphemes import is_letter
from postkws.lexicon.lang import SILENCE, LangDirectory
from postkws.lexicon.pronouncer import sounds_of_units
from postkws.lexicon.sounds import distance, is_sound, nearest, parse_ipa
from postkws.lexicon.spelling import script_of


class NearestSpelling(NamedTuple):
    """A keyword and any units to type for it, with what stands for each thing that was lacking."""

    text: str
    pronunciation: str
    swaps: dict[str, str]


def nearest_spelling(keyword: str, lang: LangDirectory) -> NearestSpelling:
    """Give a trained model the nearest in sound for each letter that its transcripts lacked.

    A keyword stays as it is if it needs none, or has a digit or a letter of another script.
    """
    unchanged, words = NearestSpelling(keyword, "", {}), lang.spelling.words(keyword)
    if all(word in lang.lexicon for word in words) or (
        lang.pronouncer and lang.pronouncer.inventory
    ):
        return unchanged
    if lang.pronouncer:
        symbols = [unit for word in words for unit in lang.pronouncer.units(word)]
        known = [unit for unit in lang.units if unit != SILENCE]
    else:
        symbols, known = list(filter(is_letter, "".join(words))), sorted(lang.letters)
    lacking = [symbol for symbol in dict.fromkeys(symbols) if symbol not in known]
    swaps = {symbol: _nearest(symbol, known) for symbol in lacking}
    if not swaps or not all(swaps.values()):
        return unchanged
    if lang.pronouncer:
        return NearestSpelling(keyword, " ".join(swaps.get(one, one) for one in symbols), swaps)
    letters = (swaps.get(letter, letter).replace(" ", "") for letter in " ".join(words) + " ")
    return NearestSpelling("".join(one or " " for one in letters).strip(), "", swaps)


def unknown_sounds(keyword: str, pronunciation: str, lang: LangDirectory) -> list[str]:
    """Say which typed sounds the universal model takes for others."""
    if not (lang.pronouncer and lang.pronouncer.inventory):
        return []
    inventory = lang.pronouncer.inventory
    return [
        f"{keyword}: the model lacks {sound}, and searches {nearest(sound, inventory)}"
        for sound in dict.fromkeys(parse_ipa(pronunciation))
        if is_sound(sound) and sound not in inventory
    ]


def _nearest(symbol: str, known: Iterable[str]) -> str:
    """Return a known symbol for each sound of a letter, with spaces between."""
    candidates = [one for one in known if script_of(one) == script_of(symbol)]
    if not is_letter(symbol[0]) or not candidates:
        return ""
    sounds = sounds_of_units([symbol, *candidates], are_letters=True)
    single = {one: sounds[one][0] for one in candidates if len(sounds[one]) == 1}
    if not single:
        return ""
    return " ".join(
        min(single, key=lambda one: distance(sound, single[one])) for sound in sounds[symbol]
    )
