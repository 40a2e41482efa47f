"""The files of an IARPA Babel language pack, read as Kaldi's Babel recipes read them."""

import re
from collections.abc import Container, Iterator
from pathlib import Path
from typing import NamedTuple

from postkws.errors import Faults, InputError
from postkws.formats.kaldi.lexicon import Pronunciations
from postkws.formats.text import read_lines

_EVENTS = {
    "<no-speech>": "<silence>",
    **dict.fromkeys(("<breath>", "<cough>", "<laugh>", "<lipsmack>"), "<v-noise>"),
    **dict.fromkeys(("<click>", "<ring>", "<dtmf>", "<int>"), "<noise>"),
    **dict.fromkeys(("(())", "<foreign>", "<overlap>", "<prompt>"), "<unk>"),
    **dict.fromkeys(("<sta>", "<male-to-female>", "<female-to-male>", "~"), ""),
}
NOISE_WORDS: Pronunciations = {
    "<silence>": [("SIL",)],
    "<v-noise>": [("<vns>",)],
    "<noise>": [("<sss>",)],
}
_TIME = re.compile(r"\[(\d+(?:\.\d*)?)\]")
# Lithuanian joins its rising and falling accents to their phone.
_JOINED_TAG = re.compile(r"_[RF](?![A-Za-z])")
_SIDE = re.compile(r"BABEL_[^_]+_\d+_(\d+)_(\d+)_(\d+)_(inLine|outLine)")


class Turn(NamedTuple):
    start_s: float
    end_s: float
    text: str


def speaker_and_stem(recording: str) -> tuple[str, str]:
    """Return Kaldi's speaker id, and the part of its utterance ids before the start time."""
    match = _SIDE.fullmatch(recording)
    if not match:
        return recording, recording
    speaker = f"{match[1]}_{'A' if match[4] == 'inLine' else 'B'}"
    return speaker, f"{speaker}_{match[2]}_{match[3]}"


def read_transcript(path: Path, vocabulary: Container[str], encoding: str = "") -> Iterator[Turn]:
    """Yield the turns that hold a real word."""
    start_s = None
    words: list[str] = []
    for place, text in read_lines(path, encoding):
        if time := _TIME.fullmatch(text):
            if start_s is not None and float(time[1]) < start_s:
                raise InputError(f"{place}: the time goes back from {start_s}; mend it")
            if start_s is not None and float(time[1]) > start_s and _has_speech(words):
                yield Turn(start_s, float(time[1]), " ".join(words))
            start_s, words = float(time[1]), []
        elif start_s is None:
            raise InputError(f"{place}: has words before any time; start the file with [0.0]")
        else:
            words += filter(None, (_clean(word, vocabulary) for word in text.split()))
    if _has_speech(words):
        raise InputError(f"{path}: has words after its last time, so it may be cut; copy it again")


def read_raw_lexicon(
    path: Path, is_romanized: bool, encoding: str = "", keeps_tones: bool = False
) -> Pronunciations:
    """Return plain phones: without syllable and stress marks, or underscores within.

    Args:
        keeps_tones: give each phone its syllable's tags, as in ``a_1``, as Kaldi does.
    """
    lexicon: Pronunciations = {}
    faults = Faults()
    for place, text in read_lines(path, encoding):
        word, *fields = re.split(r" *\t[\t ]*", text)
        said = (_phones(field, keeps_tones) for field in fields[is_romanized:])
        variants = [units for units in said if units]
        if not variants:
            columns = "WORD, ROMANISATION and PHONES" if is_romanized else "WORD and PHONES"
            faults.add(
                f"{place}: is not {columns} with tabs between; mend it, or check 'romanized'"
            )
        known = lexicon.setdefault(word, [])
        known += [units for units in dict.fromkeys(variants) if units not in known]
    faults.raise_any()
    # Words taken for phones would give nearly every entry a phone of its own.
    phones = {phone for variants in lexicon.values() for units in variants for phone in units}
    if len(phones) > max(30, len(lexicon)) * 0.9 and not is_romanized:
        raise InputError(f"{path}: its second column looks like spellings; set romanized=true")
    return lexicon


def _phones(pronunciation: str, keeps_tones: bool) -> tuple[str, ...]:
    phones = []
    for syllable in re.split(r"(?<!\S)[.#](?!\S)", _JOINED_TAG.sub(r" \g<0> ", pronunciation)):
        tokens = [token for token in syllable.split() if token not in ('"', "%")]
        tags = "".join(token for token in tokens if token.startswith("_")) if keeps_tones else ""
        phones += [token.replace("_", "") + tags for token in tokens if not token.startswith("_")]
    return tuple(phones)


def _clean(word: str, vocabulary: Container[str]) -> str:
    if word in _EVENTS or word in vocabulary:
        return _EVENTS.get(word, word)
    return word.strip("-*~") if word.strip("-*~") in vocabulary else word.strip("*~")


def _has_speech(words: list[str]) -> bool:
    return any(word not in _EVENTS.values() for word in words)
