"""The units of a written word where there is no lexicon: its letters, or its likely sounds."""

import re
import string
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from postkws.formats.lexicon import Pronunciation
from postkws.lexicon import espeak
from postkws.lexicon.graphemes import spell_out
from postkws.lexicon.scripts import in_spoken_order, split_syllable
from postkws.lexicon.sounds import in_inventory, is_sound, parse_ipa
from postkws.lexicon.spelling import parse_rules

# How the Latin alphabet is mostly read, where it is not as the IPA has it.
_LATIN = parse_rules(
    "ch:tʃ sh:ʃ zh:ʒ kh:x gh:ɣ ph:p th:t dh:d bh:b ny:ɲ ngʼ:ŋ ng:ŋ+ɡ ng$:ŋ dj:dʒ ck:k c:tʃ j:dʒ "
    "y:j q:k č:tʃ ć:tʃ ç:tʃ š:ʃ ś:ʃ ş:ʃ ș:ʃ ṣ:ʃ ž:ʒ ź:ʒ ż:ʒ ñ:ɲ ň:ɲ ń:ɲ ł:w ö:ø ü:y å:ɔ ä:ɛ ë:ə "
    "ı:ɯ ß:s ț:ts ţ:ts ğ: ẹ:ɛ ọ:ɔ ω:ɔ đ:d þ:θ ƙ:k ƴ:j",
    "the Latin alphabet",
)
_Y_AS_VOWEL = re.compile(r"(?<=[b-df-hj-np-tv-xz])y(?=[b-df-hj-np-tv-xz]|$)")
_X_SAMPA = str.maketrans("SZNJTDGRLBEOIUYAVQ@123456789{}?", "ʃʒŋɲθðɣʁʎβɛɔɪʊʏɑʌɒəɨøɜɾɫɐɤɵœæʉʔ")
_ACCENT = "[\u0300-\u036f\u1ab0-\u1aff\u1dc0-\u1dff]"
_CLUSTER = re.compile(f"(?s).{_ACCENT}*")
# A letter with a mark is a unit of its own if the transcripts hold it this often.
_MIN_MARKED_COUNT = 40
# In a text of at least so many sounds, one with less than this share is taken for foreign.
_MIN_TEXT_SOUNDS, _MIN_SOUND_SHARE = 1000, 0.001


@dataclass(frozen=True)
class Speller:
    """Spells words out.

    Attributes:
        rules, letter_marks: as ``spell_out`` takes them.
        splits: whether syllabic signs become sounds, and a mark stays with its letter.
        marked: with ``splits``, the letters with marks that are units; others lose their marks.
        inventory: if not empty, the units are these sounds, and rules give the IPA.
        voice: eSpeak's, for the sounds of words that no rule touches.
    """

    rules: Mapping[str, str] = field(default_factory=dict)
    letter_marks: str = ""
    splits: bool = False
    marked: tuple[str, ...] = ()
    inventory: tuple[str, ...] = ()
    voice: str = ""

    @classmethod
    def from_info(cls, info: Mapping[str, Any], letter_marks: str) -> "Speller":
        """Read what a stored language holds."""
        own: dict[str, Any] = {
            k: tuple(v) if isinstance(v, list) else v for k, v in info.get("speller", {}).items()
        }
        return cls(info["grapheme_rules"], letter_marks, **own)

    def info(self) -> dict[str, Any]:
        """Return what a stored language holds. Plain letters add nothing to the first format."""
        names = "splits", "marked", "inventory", "voice"
        own = {name: getattr(self, name) for name in names if getattr(self, name)}
        return {"grapheme_rules": dict(self.rules)} | ({"speller": own} if own else {})

    def fitted(self, counts: Mapping[str, int]) -> "Speller":
        """Choose the units, given how often each word occurs."""
        if self.inventory:
            sounds = _count_units(counts, self)
            if sounds.total() < _MIN_TEXT_SOUNDS:
                if self.voice:
                    return self
                letters = [*string.ascii_lowercase, "sh", "ny", "ng", "ts"]
                sounds += _count_units(dict.fromkeys(letters, 1), self)
                sounds.update(self.typed(" ".join(self.rules.values()).replace("+", " ").split()))
            least = _MIN_SOUND_SHARE * sounds.total()
            return replace(self, inventory=tuple(s for s in self.inventory if sounds[s] > least))
        if not self.splits:
            return self
        words = (unicodedata.normalize("NFC", word) for word in counts)
        every = tuple({cluster for word in words for cluster in _CLUSTER.findall(word)})
        units = _count_units(counts, replace(self, marked=every))
        common = (u for u in every if _bare(u) != u and units[u] >= _MIN_MARKED_COUNT)
        return replace(self, marked=tuple(sorted(common)))

    def units(self, word: str) -> Pronunciation:
        """Return a normalised word's units. What cannot be said stays, for the caller to report."""
        if not self.inventory and not self.splits:
            return spell_out(word, self.rules, self.letter_marks)
        spoken = in_spoken_order(word)
        if not self.inventory:
            return spell_out(spoken, self._spoken_rules, self.letter_marks, self._letters)
        is_ruled = "!" in spell_out(spoken, dict.fromkeys(self._spoken_rules, "!"))
        if self.voice and not is_ruled and not re.search(r"\d", word):
            said = self.typed(espeak.pronounce(word, self.voice).split())
            if said and set(said) <= set(self.inventory):
                return said
        return self.typed(spell_out(spoken, self._spoken_rules, self.letter_marks, read_script))

    def typed(self, symbols: Iterable[str]) -> Pronunciation:
        """Return the inventory's nearest sounds to some IPA."""
        return in_inventory((one for text in symbols for one in parse_ipa(text)), self.inventory)

    @cached_property
    def _spoken_rules(self) -> dict[str, str]:
        return {in_spoken_order(left, False) or left: to for left, to in self.rules.items()}

    def _letters(self, run: str) -> Iterator[str]:
        for cluster in _CLUSTER.findall(run):
            while cluster not in self.marked and _bare(cluster) != cluster:
                cluster = unicodedata.normalize("NFC", unicodedata.normalize("NFD", cluster)[:-1])
            yield from split_syllable(cluster) if len(cluster) == 1 else filter(None, [cluster])


def read_script(letters: str) -> list[str]:
    """Return the IPA that letters of any script most likely stand for."""
    from anyascii import anyascii

    def latin(letter: str) -> str:
        if letter in _LATIN or is_sound(letter) or unicodedata.category(letter)[0] not in "LM":
            return letter
        if (bare := _bare(letter)) != letter and (bare.isascii() or bare in _LATIN or bare == "ε"):
            return bare
        return letter if letter in "εʼ" else re.sub("[^a-z]", "", anyascii(letter).lower())

    plain = "".join(latin(part) for letter in letters for part in "".join(split_syllable(letter)))
    return list(spell_out(_Y_AS_VOWEL.sub("i", plain), _LATIN, read=str.split))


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


def _count_units(counts: Mapping[str, int], speller: Speller) -> Counter[str]:
    units: Counter[str] = Counter()
    for word, count in counts.items():
        for unit in speller.units(word):
            units[unit] += count
    return units


def _bare(cluster: str) -> str:
    """Return a letter without its accents."""
    bare, count = re.subn(_ACCENT, "", unicodedata.normalize("NFD", cluster))
    return bare if count else cluster
