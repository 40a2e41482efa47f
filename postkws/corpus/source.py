"""What the scripts in local/ share: writing a corpus's sets, and drawing keywords for it."""

import random
from collections.abc import Mapping, Sequence
from pathlib import Path

from postkws.corpus.sets import list_skipped
from postkws.formats.kaldi.datadir import Utterance, write_data_dir
from postkws.lexicon.spelling import TextNormalizer
from postkws.store import Kind, Output

SOURCE = Kind("source", version=1, stage="1")
_MIN_KEYWORD_LETTERS = 5
_OOV_SHARE = 0.3
_PHRASE_SHARE = 0.2


def write_set(
    directory: Path, utterances: Sequence[Utterance], left_out: Mapping[str, str] | None = None
) -> None:
    """Write a Kaldi data directory, leaving no table of an earlier one behind.

    Args:
        left_out: recordings that are not in it, each with the reason.
    """
    with Output(directory, SOURCE, {}, []).writing() as work_dir:
        write_data_dir(work_dir, utterances)
        list_skipped(left_out or {}, work_dir, directory)


def draw_keywords(sets: Mapping[str, Sequence[Utterance]], count: int, seed: int) -> list[str]:
    """Draw words and two-word phrases of five letters or more from the sets other than train.

    Three in ten have a word that the train transcripts lack, as far as the text allows.
    """
    spelling = TextNormalizer()
    sentences = {
        name: [spelling.words(utterance.text or "") for utterance in utterances]
        for name, utterances in sets.items()
    }
    vocabulary = {word for words in sentences.pop("train") for word in words}
    alphabet = {letter for word in vocabulary for letter in word if letter.isalpha()}
    searched = [words for one_set in sentences.values() for words in one_set]
    rng = random.Random(seed)
    keywords: list[str] = []
    for length, length_share in ((1, 1 - _PHRASE_SHARE), (2, _PHRASE_SHARE)):
        spans = {tuple(w[i : i + length]) for w in searched for i in range(len(w) - length + 1)}
        usable = sorted(
            span
            for span in spans
            if alphabet.issuperset("".join(span)) and len("".join(span)) >= _MIN_KEYWORD_LETTERS
        )
        for is_oov, oov_share in ((False, 1 - _OOV_SHARE), (True, _OOV_SHARE)):
            pool = [" ".join(span) for span in usable if vocabulary.issuperset(span) != is_oov]
            keywords += rng.sample(pool, min(len(pool), round(count * length_share * oov_share)))
    return sorted(keywords)


def split_groups(
    sizes: Mapping[str, float], shares: Mapping[str, float], seed: int
) -> dict[str, str]:
    """Deal groups, such as speakers, into sets whose sizes approach the given shares."""
    groups = sorted(sizes)
    random.Random(seed).shuffle(groups)
    filled = dict.fromkeys(shares, 0.0)
    set_of_group = {}
    for group in groups:
        set_of_group[group] = min(shares, key=lambda name: filled[name] / shares[name])
        filled[set_of_group[group]] += sizes[group]
    return set_of_group
