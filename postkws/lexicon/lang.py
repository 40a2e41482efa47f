"""A language: its spelling, its training lexicon, and how it pronounces any other word."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path

from postkws.formats.kaldi.lexicon import Pronunciations, read_written_lexicon
from postkws.lexicon.g2p import G2p, Guesses
from postkws.lexicon.graphemes import spell_out
from postkws.lexicon.listed import ListedWords
from postkws.lexicon.pronouncer import Pronouncer, sounds_of_units
from postkws.lexicon.spelling import TextNormalizer, is_tag
from postkws.store import Kind

LANG = Kind("lang", version=3, stage="1")
SILENCE = "SIL"
MAX_WORD_LETTERS = 100
# How many of the last sentences are from the transcripts of an index.
NUM_TURNS = "num_turns"
_STRESS_DIGIT = re.compile(r"(?<=^[AEIOU][A-Z])[012]$")


@dataclass(frozen=True)
class UnitNames:
    """How the phone symbols of a lexicon or a Kaldi model are pooled into units.

    Attributes:
        silence: symbols for silence and noise, which all become ``SIL``.
        pool_tags: drop all from the first underscore, as Babel's tone and stress tags need, and
            the digit of a vowel of CMUdict. Kaldi's word-position suffixes are always dropped.
    """

    silence: tuple[str, ...] = ("SIL", "sil")
    pool_tags: bool = False

    def unit(self, symbol: str) -> str:
        """Return the unit that a phone symbol is pooled into."""
        symbol = unicodedata.normalize("NFC", symbol)
        if len(symbol) > 2 and symbol.endswith(("_B", "_I", "_E", "_S")):
            symbol = symbol[:-2]
        if self.pool_tags:
            symbol = _STRESS_DIGIT.sub("", symbol[0] + symbol[1:].partition("_")[0])
        return SILENCE if symbol in self.silence else symbol


class LangDirectory:
    """A stored language. ``lexicon`` holds the in-vocabulary words.

    ``pronouncer`` gives the units of any other word; it is None where G2P does that.
    """

    def __init__(self, directory: Path) -> None:
        self.stored = LANG.open(directory)
        info = self.stored.info
        self.spelling = TextNormalizer.from_record(info["spelling"])
        self.unit_names = UnitNames(tuple(info["silence"]), info["pool_tags"])
        self.units: list[str] = info["units"]
        is_spelt = info["grapheme_rules"] is not None
        self.pronouncer = (
            Pronouncer.from_info(info, self.spelling.letter_marks) if is_spelt else None
        )
        self.lexicon = read_written_lexicon(directory / "lexicon.txt")

    @cached_property
    def listed(self) -> ListedWords | None:
        """The language's commonest words, if it has a list. They are not in ``lexicon``."""
        return ListedWords.read(self.stored.path) if "word_list" in self.stored.info else None

    @cached_property
    def _g2p(self) -> G2p:
        return G2p(self.stored.path)

    @property
    def letters(self) -> frozenset[str]:
        """Those that G2P can pronounce, in a language with a lexicon."""
        return self._g2p.letters

    def unit_of(self, symbol: str) -> str:
        """Return the unit that a symbol of a phone table or token list stands for."""
        unit = self.unit_names.unit(symbol)
        return self.spelling.normalize(unit) if self.pronouncer and unit not in self.units else unit

    def typed_units(self, symbols: Iterable[str]) -> tuple[str, ...]:
        """Return the units of a typed pronunciation. Where units are sounds, it is any IPA."""
        if self.pronouncer and self.pronouncer.inventory:
            return self.pronouncer.typed(symbols)
        return tuple(map(self.unit_of, symbols))

    def sounds(self) -> dict[str, tuple[str, ...]]:
        """Return the universal model's sounds that each unit of speech most likely stands for."""
        spoken = [unit for unit in self.units if unit != SILENCE]
        if self.pronouncer and self.pronouncer.inventory:
            return {unit: (unit,) for unit in spoken}
        return sounds_of_units(spoken, are_letters=self.pronouncer is not None)

    @property
    def unit_rules(self) -> list[object]:
        """All that ``unit_of`` depends on, for steps that need no more of the language."""
        return [asdict(self.unit_names), self.spelling.record() if self.pronouncer else None]

    def sentences(self) -> list[list[str]]:
        """Return the words of each training transcript."""
        text = (self.stored.path / "sentences.txt").read_text(encoding="utf-8")
        return [line.split() for line in text.splitlines()]

    def spoken_words(self, units: Sequence[str]) -> dict[str, list[list[int]]]:
        """Return the lexicon's words, noises aside, that can be said in the numbered ``units``."""
        numbered = number_units(speech_only(self.lexicon), units)
        return {word: variants for word, variants in numbered.items() if variants}

    def pronounce(
        self, words: Iterable[str], num_guesses: int = 1
    ) -> tuple[Pronunciations, dict[str, str]]:
        """Return the pronunciations of normalised words, and why any word has none."""
        found = {word: self.lexicon.get(word, []) for word in words}
        unknown = [word for word, variants in found.items() if not variants]
        reasons = {
            word: f"a word is over the limit of {MAX_WORD_LETTERS} letters"
            for word in unknown
            if len(word) > MAX_WORD_LETTERS
        }
        unknown = [word for word in unknown if word not in reasons]
        if self.pronouncer:
            symbols = {word: self.pronouncer.units(word) for word in unknown}
            known = frozenset(self.units)
            guesses = {word: [units] for word, units in symbols.items() if units}
        else:
            g2p = self._g2p
            known = g2p.letters
            symbols = {word: _without_unknown_punctuation(word, known) for word in unknown}
            spelt = {w: "".join(s) for w, s in symbols.items() if s and known.issuperset(s)}
            predicted = g2p.predict(spelt.values(), num_guesses)
            guesses = {word: predicted.get(letters, []) for word, letters in spelt.items()}
        for word in unknown:
            strange = [symbol for symbol in symbols[word] if symbol not in known]
            if strange and self.pronouncer and self.pronouncer.inventory:
                reasons[word] = f"'{strange[0]}' of '{word}' does not show its sound"
            elif strange:
                reasons[word] = f"'{strange[0]}' of '{word}' is not in the training lexicon"
            elif not guesses.get(word):
                reasons[word] = f"no pronunciation was found for '{word}'"
            else:
                found[word] = guesses[word]
        return {word: variants for word, variants in found.items() if variants}, reasons

    def guess(self, words: Iterable[str], count: int) -> dict[str, Guesses]:
        """Return weighted guesses: G2P's for OOV words, or a speller's where it has several."""
        if not count:
            return {}
        if self.pronouncer:
            readings = {word: self.pronouncer.readings(word) for word in words}
            return {word: weights for word, weights in readings.items() if len(weights) > 1}
        g2p = self._g2p
        spelt = {
            word: "".join(_without_unknown_punctuation(word, g2p.letters))
            for word in words
            if word not in self.lexicon
        }
        found = g2p.weighted((s for s in spelt.values() if s and g2p.letters.issuperset(s)), count)
        return {word: found[letters] for word, letters in spelt.items() if letters in found}


def number_units(lexicon: Pronunciations, units: Sequence[str]) -> dict[str, list[list[int]]]:
    """Put each unit's place in ``units`` for it, dropping pronunciations that use others."""
    number = {unit: index for index, unit in enumerate(units)}
    return {
        word: [[number[unit] for unit in one] for one in variants if number.keys() >= set(one)]
        for word, variants in lexicon.items()
    }


def speech_only(lexicon: Pronunciations) -> Pronunciations:
    """Return the lexicon without its tags and noises."""
    return {
        word: variants
        for word, variants in lexicon.items()
        if not is_tag(word) and all(SILENCE not in units for units in variants)
    }


def _without_unknown_punctuation(word: str, known: frozenset[str]) -> tuple[str, ...]:
    return tuple(letter for letter in word if letter in known or spell_out(letter, {}))
