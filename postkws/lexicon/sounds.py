"""The sounds that the universal model knows, and how near any sound of the IPA is to each."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from itertools import groupby

_KNOWN = "p b t d c ɟ k ɡ m n ɲ ŋ f v θ ð s z ʃ ʒ x ɣ h ts tʃ dʒ r ɹ ʁ l j w i ɪ e ɛ a ɔ o u ə y ø"
SOUNDS = tuple(_KNOWN.split())
# The IPA's chart. Each pair is voiceless and voiced, and its places run from the lips back.
_PLACES = (0.0, 0.4, 1.6, 2.0, 2.7, 2.9, 3.4, 4.4, 4.9, 5.4, 5.8)
_CONSONANTS = {
    "stop": "p,b - - t,d - ʈ,ɖ c,ɟ k,ɡ q,ɢ ʡ, -",
    "implosive": ",ɓ - - ,ɗ - - ,ʄ ,ɠ ,ʛ - -",
    "click": "ʘ, - ǀ, ǃ, ǁ, - ǂ, - - - -",
    "affricate": "- - - ts,dz tʃ,dʒ tʂ,dʐ tɕ,dʑ - - - -",
    "fricative": "ɸ,β f,v θ,ð s,z ʃ,ʒ ʂ,ʐ ç,ʝ x,ɣ χ,ʁ ħ,ʕ h,ɦ",
    "hiss": "- - - - ɬ,ɮ ɕ,ʑ - - - - -",
    "nasal": ",m ,ɱ - ,n - ,ɳ ,ɲ ,ŋ ,ɴ - -",
    "trill": ",ʙ - - ,r - - - - ,ʀ - -",
    "tap": "- ,ⱱ - ,ɾ ,ɺ ,ɽ - - - - -",
    "glide": "ʍ,w ,ʋ - ,ɹ - ,ɻ ,j ,ɰ - - -",
    "lateral": "- - ,ɫ ,l - ,ɭ ,ʎ ,ʟ - - -",
}
# How closed, how sonorous, how nasal, and how much the tongue beats or bends.
_MANNERS = {
    **{"stop": (0, 0, 0, 0), "implosive": (0, 0.2, 0, 0), "click": (0.1, 0, 0, 0)},
    **{"affricate": (0.6, 0, 0, 0), "fricative": (1.2, 0, 0, 0), "hiss": (1.25, 0, 0, 0)},
    **{"nasal": (0.6, 1.2, 1.2, 0), "trill": (1.0, 1.2, 0, 0.8), "tap": (0.9, 1.2, 0, 0.8)},
    **{"glide": (1.6, 1.2, 0, 0.3), "lateral": (1.0, 1.2, 0, 0)},
}
# Front, central and back, each unrounded and rounded, by how open they are.
_VOWELS = {
    0.0: "i,y ɨ,ʉ ɯ,u",
    0.45: "ɪ,ʏ ᵻ,ᵿ ,ʊ",
    1.0: "e,ø ɘ,ɵ ɤ,o",
    1.4: "- ə, -",
    1.7: "ɛ,œ ɜ,ɞ ,ɔ",
    2.4: "- ɐ, ʌ,",
    2.6: "æ,ɶ - ,ɒ",
    2.9: "- a, ɑ,",
}
_OTHER_SPELLINGS = str.maketrans(
    {"g": "ɡ", "ʦ": "ts", "ʣ": "dz", "ʧ": "tʃ", "ʤ": "dʒ", "ʨ": "tɕ", "ʥ": "dʑ", "ɚ": "əɹ"}
    | {"ɝ": "əɹ", "ɥ": "j", "ε": "ɛ", "ɩ": "ɪ", "ɷ": "ʊ", "ǝ": "ə", "γ": "ɣ", "ɧ": "ʃ", "ʔ": ""}
)
# Where the chart's nearest neighbour is not the one that listeners hear.
_HEARD_AS = {
    "ɦ": "h",
    "ʈ": "t",
    "ɖ": "d",
    "ç": "x",
    "ʝ": "j",
    "ɵ": "ə",
    "ɨ": "ɪ",
    "ʎ": "l",
    "ʐ": "ʒ",
}
_GLIDE_VOWELS = {"j": "i", "w": "u"}
# Unicode's categories of letters, digits and symbols; not of marks or modifiers.
_SAID = ("Ll", "Lu", "Lo", "Nd", "Sc", "Sm", "So")


def _table(rows: Iterable[tuple[tuple[float, ...], str]], columns: Sequence[float]) -> dict:
    return {
        symbol: (row, column, side)
        for row, cells in rows
        for column, cell in zip(columns, cells.split(), strict=True)
        for side, symbol in enumerate(cell.split(","))
        if symbol not in ("", "-")
    }


_CONSONANT = _table(((_MANNERS[name], cells) for name, cells in _CONSONANTS.items()), _PLACES)
_VOWEL = _table((((height,), cells) for height, cells in _VOWELS.items()), (0.0, 0.9, 1.8))
_SYMBOL = re.compile("|".join(sorted([*_CONSONANT, *_VOWEL], key=len, reverse=True)) + r"|\S")


def parse_ipa(text: str) -> list[str]:
    """Split IPA into its sounds, without marks of tone, stress, length or second articulation.

    A letter or digit that the IPA lacks stays, so that the caller can report it.
    """
    return [symbol for part in text.split() for symbol in _symbols_of(part)]


@lru_cache(10_000)
def _symbols_of(text: str) -> list[str]:
    parts = unicodedata.normalize("NFD", text).replace("c\u0327", "ç").translate(_OTHER_SPELLINGS)
    return _SYMBOL.findall("".join(c for c in parts if unicodedata.category(c) in _SAID))


def is_sound(symbol: str) -> bool:
    """Tell whether ``distance`` knows a symbol."""
    return symbol in _CONSONANT or symbol in _VOWEL


def is_vowel(symbol: str) -> bool:
    """Tell whether a symbol is one of the IPA's vowels."""
    return symbol in _VOWEL


def distance(first: str, second: str) -> float:
    """Return how unlike two sounds are: 0 if the same, about 1 for neighbours such as p and b."""
    if (first in _VOWEL) != (second in _VOWEL):
        vowel, other = (first, second) if first in _VOWEL else (second, first)
        return 1.2 + distance(vowel, _GLIDE_VOWELS[other]) if other in _GLIDE_VOWELS else 6.0
    table, place_weight = (_VOWEL, 1.0) if first in _VOWEL else (_CONSONANT, 0.7)
    (row, column, side), (other_row, other_column, other_side) = table[first], table[second]
    rows = sum(abs(one - other) for one, other in zip(row, other_row, strict=True))
    return rows + place_weight * min(2.5, abs(column - other_column)) + 0.8 * (side != other_side)


@cache
def nearest(symbol: str, inventory: tuple[str, ...] = SOUNDS) -> str:
    """Return the nearest sound of an inventory; a symbol that is no sound stays as it is."""
    if _HEARD_AS.get(symbol) in inventory:
        return _HEARD_AS[symbol]
    return min(inventory, key=lambda one: distance(symbol, one)) if is_sound(symbol) else symbol


def in_inventory(symbols: Iterable[str], inventory: tuple[str, ...] = SOUNDS) -> tuple[str, ...]:
    """Put each sound's nearest for it, and d and z for dz. A doubled sound is one long one."""
    parts = (part for symbol in symbols for part in (symbol if symbol == "dz" else [symbol]))
    return tuple(one for one, _ in groupby(nearest(part, inventory) for part in parts))
