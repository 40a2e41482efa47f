"""Readings of a word in Arabic, Hebrew or Syriac script, which leave short vowels unwritten.

Their letters for w and j also stand for long vowels. All such choices are weighed by how well the
sounds then form syllables. The weights are rough, and are fitted to no data.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from postkws.lexicon.script_reading import read_script
from postkws.lexicon.sounds import is_vowel, parse_ipa

Sounds = tuple[str, ...]

# A consonant in the syllable, though the universal model has no sound for it.
_GLOTTAL = "ʔ"
_CONSONANTS = {"ث": "θ", "ذ": "ð", "ج": "dʒ", "خ": "x", "غ": "ɣ", "ش": "ʃ", "چ": "tʃ", "ژ": "ʒ"}
_CONSONANTS |= dict.fromkeys("ءعؤئ", _GLOTTAL)
_CONSONANTS |= {"ח": "x", "ך": "x", "ܚ": "x", "ܫ": "ʃ", "ܥ": _GLOTTAL, "ܨ": "s", "װ": "v"}
_VOWEL_MARKS = {"\u064e": "a", "\u0650": "i", "\u064f": "u", "\u064b": "a n"}
# Each letter's readings with their weights: anywhere, at the start of a word, and at its end.
_CHOICES = {
    **{letter: {"a": 1.0} for letter in "اآىٱ"},
    **{letter: {"i": 0.65, "j": 0.35} for letter in "يیېێ"},
    **{letter: {f"{_GLOTTAL} {vowel}": 1.0} for letter, vowel in (("أ", "a"), ("إ", "i"))},
    "و": {"u": 0.6, "w": 0.4},
    "ة": {"a": 0.7, "a t": 0.3},
    **{letter: {_GLOTTAL: 0.6, "a": 0.4} for letter in "אܐ"},
    **{letter: {"i": 0.65, "j": 0.35} for letter in "יܝ"},
    "ו": {"o": 0.45, "u": 0.35, "v": 0.2},
    "ܘ": {"u": 0.4, "o": 0.2, "w": 0.4},
    "ע": {_GLOTTAL: 0.7, "e": 0.3},
    "ב": {"v": 0.5, "b": 0.5},
    "כ": {"x": 0.5, "k": 0.5},
    "פ": {"f": 0.55, "p": 0.45},
    "ש": {"ʃ": 0.85, "s": 0.15},
}
_FIRST_CHOICES = {"ا": {"a": 0.6, "i": 0.4}, "أ": {"a": 0.8, "u": 0.2}, "و": {"w": 1.0}}
_FIRST_CHOICES |= {letter: {"j": 1.0} for letter in "يیיܝ"}
_FIRST_CHOICES |= {"ב": {"b": 1.0}, "כ": {"k": 1.0}, "פ": {"p": 1.0}, "ו": {"v": 1.0}}
_LAST_CHOICES = {"ه": {"h": 0.6, "a": 0.4}, "ہ": {"a": 0.7, "h": 0.3}, "ה": {"a": 0.8, "e": 0.2}}
# What stands between two consonants, and after the last one.
_BETWEEN = {"a": 0.45, "": 0.5, "i": 0.18, "u": 0.12}
_AT_THE_END = {"": 0.8, "a": 0.08, "i": 0.07, "u": 0.05}
# Factors on a word that starts with two consonants, or has three in a row, or two vowels.
_UNUSUAL = 0.05
_BEAM = 60


def is_abjad(word: str) -> bool:
    """Tell whether a word is in one of those scripts."""
    return re.search("[\u05d0-\u05f2\u0621-\u064a\u0671-\u06d3\u0710-\u072c]", word) is not None


def abjad_readings(runs: Sequence[tuple[str, str | None]], count: int) -> dict[Sounds, float]:
    """Return the likeliest readings in the IPA, with weights that sum to 1.

    Args:
        runs: the word as ``split_by_rules`` gives it.
    """
    beam: dict[Sounds, float] = {(): 1.0}
    for choices in _choices(runs):
        longer: dict[Sounds, float] = defaultdict(float)
        for sounds, weight in beam.items():
            for text, choice_weight in choices.items():
                for joined, join_weight in _joined(sounds, tuple(text.split())):
                    longer[joined] += weight * choice_weight * join_weight
        beam = _likeliest(longer, _BEAM)
    final: dict[Sounds, float] = defaultdict(float)
    for sounds, weight in beam.items():
        endings = _AT_THE_END if sounds and not is_vowel(sounds[-1]) else {"": 1.0}
        for vowel, ending_weight in endings.items():
            said = tuple(sound for sound in (*sounds, vowel) if sound not in ("", _GLOTTAL))
            final[said] += weight * ending_weight
    best = _likeliest(final, count)
    return {sounds: weight / sum(best.values()) for sounds, weight in best.items()}


def _likeliest(weights: dict[Sounds, float], count: int) -> dict[Sounds, float]:
    return dict(sorted(weights.items(), key=lambda pair: -pair[1])[:count])


def _choices(runs: Sequence[tuple[str, str | None]]) -> Iterator[dict[str, float]]:
    """Yield the ways to read each letter, or each run that has a rule."""
    last_position, position = sum(len(letters) for letters, _ in runs) - 1, 0
    for letters, ruled in runs:
        if ruled is not None:
            yield {" ".join(parse_ipa(ruled.replace("+", " "))): 1.0}
            position += len(letters)
            continue
        for letter in letters:
            if position == 0 and letter in _FIRST_CHOICES:
                yield _FIRST_CHOICES[letter]
            elif position == last_position and letter in _LAST_CHOICES:
                yield _LAST_CHOICES[letter]
            elif letter in _CHOICES:
                yield _CHOICES[letter]
            else:
                plain = " ".join(parse_ipa(" ".join(read_script(letter))))
                yield {_CONSONANTS.get(letter) or _VOWEL_MARKS.get(letter) or plain: 1.0}
            position += 1


def _joined(sounds: Sounds, more: Sounds) -> Iterator[tuple[Sounds, float]]:
    """Yield the ways to add a letter's sounds, with or without a short vowel before them."""
    if not sounds or not more:
        yield sounds + more, 1.0
    elif is_vowel(sounds[-1]) and is_vowel(more[0]):
        is_one_long_vowel = sounds[-1] == more[0]
        yield sounds + more, 1.0 if is_one_long_vowel else _UNUSUAL
    elif is_vowel(sounds[-1]) or is_vowel(more[0]):
        yield sounds + more, 1.0
    else:
        may_cluster = len(sounds) > 1 and is_vowel(sounds[-2])
        for vowel, weight in _BETWEEN.items():
            if vowel:
                yield (*sounds, vowel, *more), weight
            else:
                yield sounds + more, weight if may_cluster else weight * _UNUSUAL
