"""Transcripts as the unit sequences that the aligner takes."""

from collections.abc import Sequence
from typing import NamedTuple

from postkws.acoustic.align.hmm import WordUnits
from postkws.errors import InputError
from postkws.formats.kaldi.datadir import Utterance
from postkws.lexicon.lang import LangDirectory, number_units
from postkws.lexicon.spelling import is_tag


class Transcript(NamedTuple):
    words: list[str]
    units: list[WordUnits]


def pronounce_transcripts(
    utterances: Sequence[Utterance], lang: LangDirectory, units: Sequence[str]
) -> dict[str, Transcript]:
    """Return the transcript of each utterance; a word that cannot be said gets no units."""
    if untranscribed := [utterance.name for utterance in utterances if utterance.text is None]:
        raise InputError(f"{untranscribed[0]}: has no transcript; add a 'text' file to its set")
    texts = {utterance.name: lang.spelling.words(utterance.text or "") for utterance in utterances}
    vocabulary = {word for words in texts.values() for word in words}
    known, _ = lang.pronounce(w for w in vocabulary if w in lang.lexicon or not is_tag(w))
    numbered = number_units(known, units)
    return {
        name: Transcript(words, [numbered.get(word, []) for word in words])
        for name, words in texts.items()
    }
