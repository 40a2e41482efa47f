"""The labels that are searched for: a recogniser's tokens, pooled where they mean the same.

Capitals join small letters, and punctuation and special tokens join the blank. Phones join the
nearest of a few sounds, as a word's reading is too rough to tell finer ones apart.
"""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from postkws.errors import InputError, some
from postkws.lexicon.graphemes import is_letter, without_accents
from postkws.lexicon.sounds import SOUNDS, in_inventory, is_sound, parse_ipa
from postkws.lexicon.spelling import TextNormalizer, parse_rules

BLANK = 0
DELIMITER = 1
# In a query, any labels within a word.
GAP = (1 << 16) - 1
# In the order of trust: a bar may be a click's letter where there is also a space.
DELIMITER_TOKENS = (" ", "▁", "<space>", "|")
_UNKNOWN = ("\ufffd",)
_SPECIAL_TOKEN = re.compile(r"<.+>|\[.+\]|#\d+|(?i:sil|spn|pau|h#)")
_WORD_PIECE = re.compile(r"(▁|Ġ|##)\w+|\w+@@")
_MAX_LONG_TOKENS = 20
_WITHIN_WORDS = "'-"
_SEARCHED_SOUNDS = tuple(sound for sound in SOUNDS if sound not in ("ɪ", "ɛ", "ɔ"))
# Many orthographies have letters such as ɛ and ŋ, but hardly any has three of these.
_ONLY_IN_THE_IPA = set("ɹɾʁɐʌɜɒʂʐɕʑɬɯɤχʎɟɡɫɻɚː")
_MIN_IPA_SYMBOLS = 3
_MIN_IPA_SHARE = 0.7
_ARPABET = parse_rules(
    "aa:ɑ ae:æ ah:ʌ ao:ɔ aw:aʊ ax:ə ay:aɪ ch:tʃ dh:ð dx:ɾ eh:ɛ er:əɹ ey:eɪ hh:h ih:ɪ iy:i jh:dʒ "
    "ng:ŋ ow:oʊ oy:ɔɪ r:ɹ sh:ʃ th:θ uh:ʊ uw:u y:j zh:ʒ",
    "ARPAbet",
)

# The letters or sounds that one label stands for.
Symbols = tuple[str, ...]


@dataclass(frozen=True)
class Labels:
    """Labels ``BLANK`` and ``DELIMITER`` have no symbols.

    Attributes:
        symbols: of each label.
        of_token: the label of each of the network's outputs.
    """

    symbols: tuple[Symbols, ...]
    of_token: tuple[int, ...]
    are_phones: bool

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Labels":
        """Read the JSON of its fields."""
        symbols = tuple(map(tuple, record["symbols"]))
        return cls(symbols, tuple(record["of_token"]), record["are_phones"])

    def __len__(self) -> int:
        return len(self.symbols)

    @cached_property
    def has_delimiter(self) -> bool:
        """Whether the model marks the edges of words."""
        return DELIMITER in self.of_token

    @cached_property
    def names(self) -> list[str]:
        """How each label is shown."""
        return ["", "_", *("".join(symbols) for symbols in self.symbols[DELIMITER + 1 :])]

    def spellings(self, symbols: Sequence[str]) -> list[tuple[int, ...]]:
        """Return the labels of some symbols: the longest labels first, and then one for each."""
        strings = (self._cut(symbols, longest) for longest in (self._longest, 1))
        return list(dict.fromkeys(string for string in strings if string))

    def nearest_symbols(self, symbol: str) -> Symbols | None:
        """Return what the model has for a letter or a sound; None if it has nothing like it.

        A letter that it lacks is tried in parts, then without its accents, and then, if it is a
        Latin one, in plain letters.
        """
        if self.are_phones:
            return in_inventory([symbol], self._sounds) if is_sound(symbol) else None
        from anyascii import anyascii

        parts = unicodedata.normalize("NFD", symbol)
        choices = [symbol, parts, symbol.upper().lower(), without_accents(symbol)]
        if unicodedata.name(symbol[0], "").startswith("LATIN"):
            choices.append(anyascii(symbol).lower())
        if not is_letter(symbol[0]) and not symbol.isalnum():
            choices.append("")
        return next((tuple(one) for one in choices if self._all_symbols.issuperset(one)), None)

    def of_unit(self, unit: str) -> tuple[int, ...]:
        """Return the labels of a recipe's letters, or of its phone in the IPA or in ARPAbet."""
        symbols: Sequence[str] = unit
        if self.are_phones:
            is_arpabet = unit.isascii() and unit.isupper()
            symbols = parse_ipa(_ARPABET.get(_bare(unit), _bare(unit)) if is_arpabet else unit)
        known: list[str] = []
        for symbol in symbols:
            if (nearest := self.nearest_symbols(symbol)) is None:
                return ()
            known += nearest
        return next(iter(self.spellings(known)), ())

    def _cut(self, symbols: Sequence[str], longest: int) -> tuple[int, ...]:
        labels, at = [], 0
        while at < len(symbols):
            pieces = (tuple(symbols[at : at + length]) for length in range(longest, 0, -1))
            piece = next((one for one in pieces if one in self._numbers), None)
            if piece is None:
                return ()
            labels.append(self._numbers[piece])
            at += len(piece)
        return tuple(labels)

    @cached_property
    def _numbers(self) -> dict[Symbols, int]:
        return {symbols: number for number, symbols in enumerate(self.symbols) if symbols}

    @cached_property
    def _longest(self) -> int:
        return max(map(len, self.symbols))

    @cached_property
    def _all_symbols(self) -> frozenset[str]:
        return frozenset(symbol for symbols in self.symbols for symbol in symbols)

    @cached_property
    def _sounds(self) -> tuple[str, ...]:
        return tuple(sound for sound in _SEARCHED_SOUNDS if (sound,) in self._numbers)


def pool_tokens(
    tokens: Mapping[int, str], num_outputs: int, blank: int, delimiter: str, name: str
) -> Labels:
    """Work out the labels of a model. An output that has no token counts as blank.

    Args:
        delimiter: the token between words, if the model's files name one.

    Raises:
        InputError: if the tokens are word pieces, or are too many.
    """
    listed = set(tokens.values())
    delimiter = next((one for one in (delimiter, *DELIMITER_TOKENS) if one in listed), "")
    said = {
        number: token
        for number, token in tokens.items()
        if number != blank and token != delimiter and not _SPECIAL_TOKEN.fullmatch(token)
    }
    if {"aa", "iy", "uw"} <= {_bare(token) for token in said.values()}:
        said = {number: _ARPABET.get(_bare(one), _bare(one)) for number, one in said.items()}
    are_phones = _are_phones(list(said.values()))
    _refuse_word_pieces(list(said.values()), are_phones, name)
    numbers: dict[Symbols, int] = {}
    of_token = []
    for number in range(num_outputs):
        symbols: Symbols = ()
        if number in said:
            symbols = _sounds_of(said[number]) if are_phones else _letters_of(said[number])
        elif number != blank and "unk" in tokens.get(number, "").lower():
            symbols = _UNKNOWN
        if symbols:
            of_token.append(numbers.setdefault(symbols, DELIMITER + 1 + len(numbers)))
        else:
            of_token.append(DELIMITER if tokens.get(number) == delimiter else BLANK)
    if not 2 <= len(numbers) < GAP - DELIMITER:
        raise InputError(
            f"{name}: has {len(numbers)} letters or phones; give a model with 2 to 65,000"
        )
    return Labels(((), (), *numbers), tuple(of_token), are_phones)


def _bare(arpabet_token: str) -> str:
    return arpabet_token.lower().rstrip("012")


def _are_phones(tokens: Sequence[str]) -> bool:
    """A model of all scripts has the IPA's letters too, but as a small share."""
    num_in_the_ipa = sum(all(map(is_sound, parse_ipa(token))) for token in tokens)
    telling = _ONLY_IN_THE_IPA.intersection("".join(tokens))
    return len(telling) >= _MIN_IPA_SYMBOLS and num_in_the_ipa > _MIN_IPA_SHARE * len(tokens)


def _refuse_word_pieces(tokens: Sequence[str], are_phones: bool, name: str) -> None:
    pieces = [token for token in tokens if _WORD_PIECE.fullmatch(token)]
    long = [token for token in tokens if sum(map(str.isalpha, token)) > 1]
    if pieces or (len(long) > _MAX_LONG_TOKENS and not are_phones):
        raise InputError(
            f"{name}: writes word pieces, such as {some(pieces or long)}, and gives little "
            "probability to a new word in any one division into them; give a model of letters "
            "or phones"
        )


def _letters_of(token: str) -> Symbols:
    plain = TextNormalizer({"İ": "i"}).normalize(token)
    return tuple(c for c in plain if c in _WITHIN_WORDS or unicodedata.category(c)[0] not in "PZC")


def _sounds_of(token: str) -> Symbols:
    return in_inventory(filter(is_sound, parse_ipa(token)), _SEARCHED_SOUNDS)
