"""The units of a written word where there is no lexicon: its letters, or its likely sounds."""

import re
import string
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from postkws.formats.kaldi.lexicon import Pronunciation
from postkws.lexicon.abjad import abjad_readings, is_abjad
from postkws.lexicon.graphemes import (
    ACCENT,
    spell_out,
    split_by_rules,
    without_accents,
    without_silent_marks,
)
from postkws.lexicon.script_reading import OTHER_LATIN, read_parts, read_script
from postkws.lexicon.scripts import in_spoken_order, split_syllable
from postkws.lexicon.signs import plain_letters, with_finals_read, with_vowels_written
from postkws.lexicon.sounds import in_inventory, is_sound, is_vowel, parse_ipa
from postkws.lexicon.voice_reading import voice_reading, with_rules

_X_SAMPA = str.maketrans("SZNJTDGRLBEOIUYAVQ@123456789{}?", "ʃʒŋɲθðɣʁʎβɛɔɪʊʏɑʌɒəɨøɜɾɫɐɤɵœæʉʔ")
_CLUSTER = re.compile(f"(?s).{ACCENT}*")
# A letter with a mark is a unit of its own if the transcripts hold it this often.
_MIN_MARKED_COUNT = 40
# In a text of at least so many sounds, one with less than this share is taken for foreign.
_MIN_TEXT_SOUNDS = 1000
_MIN_SOUND_SHARE = 0.001
# No voice knows this spelling of East Africa, and an apostrophe is otherwise silent.
_BUILT_IN_RULES = {"ng'": "ŋ", "ngʼ": "ŋ"}
MAX_READINGS = 12
# The weights of the readings beside the first, which has 1.
_SCRIPT_WEIGHT = 0.3
_OTHER_LATIN_WEIGHT = 0.5
_REDUCED_WEIGHT = 0.5
# The vowel that these voices put between consonants, and that speakers often leave out.
_WEAK_VOWELS = {"am": "ɨ", "ti": "ɨ", "pa": "ə", "hi": "ə", "ur": "ə", "mt": "ə", "fr": "ə"}


@dataclass(frozen=True)
class Pronouncer:
    """Spells words out.

    Attributes:
        rules, letter_marks: as ``spell_out`` takes them.
        splits: whether syllabic signs become sounds, and a mark stays with its letter.
        marked: with ``splits``, the letters with marks that are units; others lose their marks.
        inventory: if not empty, the units are these sounds, and rules give the IPA.
        voice: eSpeak's, for the sounds of the letters that no rule touches.
        is_unsure: whether ``readings`` gives other readings than the likeliest.
        reads_signs: with ``splits``, whether ``plain_letters`` and finals are read first.
    """

    rules: Mapping[str, str] = field(default_factory=dict)
    letter_marks: str = ""
    splits: bool = False
    marked: tuple[str, ...] = ()
    inventory: tuple[str, ...] = ()
    voice: str = ""
    is_unsure: bool = False
    reads_signs: bool = False

    @classmethod
    def from_info(cls, info: Mapping[str, Any], letter_marks: str) -> "Pronouncer":
        """Read what a stored language holds."""
        own: dict[str, Any] = {
            k: tuple(v) if isinstance(v, list) else v for k, v in info.get("speller", {}).items()
        }
        return cls(info["grapheme_rules"], letter_marks, **own)

    def info(self) -> dict[str, Any]:
        """Return what a stored language holds. Plain letters add nothing to the first format."""
        names = "splits", "marked", "inventory", "voice", "is_unsure", "reads_signs"
        own = {name: getattr(self, name) for name in names if getattr(self, name)}
        return {"grapheme_rules": dict(self.rules)} | ({"speller": own} if own else {})

    def fitted(self, counts: Mapping[str, int]) -> "Pronouncer":
        """Choose the units, given how often each word occurs."""
        if self.inventory:
            sounds = _count_units(counts, self)
            if sounds.total() < _MIN_TEXT_SOUNDS:
                if self.voice:
                    return self
                letters = [*string.ascii_lowercase, "sh", "nya", "ng", "ts"]
                sounds += _count_units(dict.fromkeys(letters, 1), self)
                sounds.update(self.typed(" ".join(self.rules.values()).replace("+", " ").split()))
            least = _MIN_SOUND_SHARE * sounds.total()
            return replace(self, inventory=tuple(s for s in self.inventory if sounds[s] > least))
        if not self.splits:
            return self
        if not self.reads_signs and any(with_finals_read(plain_letters(w)) != w for w in counts):
            return replace(self, reads_signs=True).fitted(counts)
        words = (unicodedata.normalize("NFC", word) for word in counts)
        every = tuple({cluster for word in words for cluster in _CLUSTER.findall(word)})
        units = _count_units(counts, replace(self, marked=every))
        common = (u for u in every if without_accents(u) != u and units[u] >= _MIN_MARKED_COUNT)
        return replace(self, marked=tuple(sorted(common)))

    def units(self, word: str) -> Pronunciation:
        """Return a normalised word's units. What cannot be said stays, for the caller to report."""
        if not self.inventory and not self.splits:
            return spell_out(word, self.rules, self.letter_marks)
        if not self.inventory:
            if self.reads_signs and not any(letters in word for letters in self.rules):
                word = with_finals_read(plain_letters(word))
            spoken = in_spoken_order(word)
            return spell_out(spoken, self._spoken_rules, self.letter_marks, self._letters)
        word = self._rewritten(word)
        if self.voice == "ja" and (kanji := re.search("[\u3400-\u9fff]", word)):
            return (kanji[0],)  # the voice would drop it, and the script's reading is Mandarin
        if by_voice := self._by_voice(word):
            return self.typed(by_voice)
        if self.is_unsure and is_abjad(word):
            return self.typed(next(iter(self._with_short_vowels(word))))
        return self.typed(self._by_script(word, {}))

    def readings(self, word: str) -> dict[Pronunciation, float]:
        """Return the ways in which a normalised word may be said, with weights that sum to 1.

        Beside the voice's reading stands the script's, so that a poor voice does little harm.
        """
        first = self.units(word)
        weights = {first: 1.0}
        if self.is_unsure and set(first) <= set(self.inventory):
            for sounds, weight in self._other_readings(self._rewritten(word)):
                if (units := self.typed(sounds)) and set(units) <= set(self.inventory):
                    weights.setdefault(units, weight)
        total = sum(weights.values())
        return {units: weight / total for units, weight in weights.items()}

    def _rewritten(self, word: str) -> str:
        """Letters that have a rule stay as they are, for that rule to match."""
        if word.isascii():
            return word
        if any(said is not None and plain_letters(run) != run for run, said in self._runs(word)):
            return word
        return "".join(
            with_vowels_written(letters) if said is None else letters
            for letters, said in self._runs(plain_letters(word, self.voice))
        )

    def _runs(self, word: str) -> list[tuple[str, str | None]]:
        return split_by_rules(word, self.rules)

    def _other_readings(self, word: str) -> Iterator[tuple[Sequence[str], float]]:
        if is_abjad(word):
            readings = self._with_short_vowels(word)
            for sounds, weight in readings.items():
                yield sounds, weight / max(readings.values())
            return
        by_voice = self._by_voice(word)
        if not by_voice:
            yield self._by_script(word, OTHER_LATIN), _OTHER_LATIN_WEIGHT
            return
        if self.voice in _WEAK_VOWELS:
            reduced = [sound for sound in by_voice if sound != _WEAK_VOWELS[self.voice]]
            if any(map(is_vowel, reduced)):
                yield reduced, _REDUCED_WEIGHT
        yield self._by_script(word, {}), _SCRIPT_WEIGHT

    def _with_short_vowels(self, word: str) -> dict[Pronunciation, float]:
        return abjad_readings(split_by_rules(word, self._spoken_rules), MAX_READINGS - 1)

    def _by_voice(self, word: str) -> list[str]:
        if not self.voice:
            return []
        runs = split_by_rules(in_spoken_order(word), _BUILT_IN_RULES | self._spoken_rules)
        if all(said is None for _, said in runs):
            return voice_reading(word, self.voice)
        sounds = voice_reading(re.sub("(?<=ng)['ʼ]", "", word), self.voice)
        ruled = [
            (letters, None if said is None else parse_ipa(said.replace("+", " ")))
            for letters, said in runs
        ]
        return with_rules(sounds, ruled) if sounds else []

    def _by_script(self, word: str, assumed: Mapping[str, str]) -> Pronunciation:
        """The user's rules come first, and then those that are only ``assumed``."""
        rules = _BUILT_IN_RULES | self._spoken_rules
        runs: list[tuple[str, str | None]] = []
        for letters, said in split_by_rules(in_spoken_order(word), rules):
            if said is None:
                runs += split_by_rules(without_silent_marks(letters, self.letter_marks), assumed)
            else:
                runs.append((letters, said))
        plain_readings = read_parts([letters for letters, _ in runs])
        sounds: list[str] = []
        for (_, said), plain in zip(runs, plain_readings, strict=True):
            if said is None:
                sounds += plain
            else:
                sounds += filter(None, said.split("+"))
        return tuple(sounds)

    def typed(self, symbols: Iterable[str]) -> Pronunciation:
        """Return the inventory's nearest sounds to some IPA."""
        return in_inventory((one for text in symbols for one in parse_ipa(text)), self.inventory)

    @cached_property
    def _spoken_rules(self) -> dict[str, str]:
        return {in_spoken_order(left, False) or left: to for left, to in self.rules.items()}

    def _letters(self, run: str) -> Iterator[str]:
        for cluster in _CLUSTER.findall(run):
            while cluster not in self.marked and without_accents(cluster) != cluster:
                cluster = unicodedata.normalize("NFC", unicodedata.normalize("NFD", cluster)[:-1])
            yield from split_syllable(cluster) if len(cluster) == 1 else filter(None, [cluster])


def sounds_of_units(units: Iterable[str], are_letters: bool) -> dict[str, Pronunciation]:
    """Guess each unit's sounds among the universal model's; none if its name tells nothing.

    A lexicon's phones are read as ARPAbet if all are in capitals, and else as IPA or X-SAMPA.
    """
    names = list(units)
    is_arpabet = all(name.isascii() and name == name.upper() for name in names)

    def said(name: str) -> list[str]:
        if are_letters or is_arpabet:
            return parse_ipa(" ".join(read_script(re.sub(r"\d", "", name).lower())))
        return parse_ipa(name.translate(_X_SAMPA).lower())

    return {name: in_inventory(filter(is_sound, said(name))) for name in names}


def _count_units(counts: Mapping[str, int], pronouncer: Pronouncer) -> Counter[str]:
    units: Counter[str] = Counter()
    for word, count in counts.items():
        for unit in pronouncer.units(word):
            units[unit] += count
    return units
