"""Judge an index by the transcripts of its recordings, as a user who knows them would.

No aligner takes part. A hit is right if it lies in an utterance that has the word more often
than likelier hits have already claimed.
"""

import random
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from postkws.api.collection import Collection
from postkws.corpus.reading import read_source
from postkws.errors import InputError
from postkws.formats.kaldi.datadir import Utterance
from postkws.retrieval.hit import Hit

MIN_PROBABILITY = 0.0005
_MIN_LETTERS = 5
_NUM_WORDS = 200
_NUM_ABSENT = 100
_SLACK_S = 0.25
_JOINERS = "'’-"


class Figures(NamedTuple):
    """Each is from 0 to 1, or None if it is a share of nothing.

    Attributes:
        found: the share of occurrences that get a YES.
        absent_yes: the share of made-up words that get one.
        middling_right: the share that is right of the hits from 0.3 to 0.7.
    """

    mean_average_precision: float
    found: float
    yes_right: float | None
    absent_yes: float | None
    middling_right: float | None


class TranscribedSet:
    """A data directory, with a seeded draw of its words.

    Attributes:
        words: up to 200 that occur, of five letters or more.
        absent: words that do not occur, each made of halves of two that do.
    """

    def __init__(self, data_dir: Path) -> None:
        self._utterances_of: dict[str, list[Utterance]] = defaultdict(list)
        self._counts_of: dict[str, Counter[str]] = defaultdict(Counter)
        all_letters = ""
        for utterance in read_source(data_dir):
            self._utterances_of[Path(utterance.audio).stem].append(utterance)
            for word in _plain_words(utterance.text or ""):
                self._counts_of[word][utterance.name] += 1
                all_letters += word
        self.vocabulary = sorted(
            word
            for word in self._counts_of
            if len(word) >= _MIN_LETTERS and set(word).isdisjoint(_JOINERS)
        )
        self.words = random.Random(0).sample(self.vocabulary, min(_NUM_WORDS, len(self.vocabulary)))
        joined = (
            one[: len(one) // 2] + other[len(other) // 2 :] for one, other in pairwise(self.words)
        )
        self.absent = [word for word in joined if word not in all_letters]

    def search(self, collection: Collection) -> dict[str, list[Hit]]:
        """Return the hits of the words and of 100 absent ones, where they can be searched."""
        absent = list(searchable(self.absent, collection))[:_NUM_ABSENT]
        words = [*searchable(self.words, collection), *absent]
        return collection.search_all(words, min_probability=MIN_PROBABILITY)

    def judge(self, word: str, hits: Sequence[Hit]) -> Iterator[tuple[Hit, bool]]:
        """Yield each hit that lies in transcribed speech, with whether it is right."""
        unclaimed = self._counts_of[word].copy()
        for hit in hits:
            around = [
                one.name for one in self._utterances_of[Path(hit.path).stem] if _holds(one, hit)
            ]
            with_the_word = [name for name in around if unclaimed[name] > 0]
            if with_the_word:
                unclaimed[with_the_word[0]] -= 1
            if around:
                yield hit, bool(with_the_word)

    def figures(self, hits_of: Mapping[str, Sequence[Hit]]) -> Figures:
        """Score what ``search`` returned. A word that could not be searched is missed."""
        precisions, judged = [], []
        for word in self.words:
            num_right, summed_precision = 0, 0.0
            for rank, (hit, is_right) in enumerate(
                self.judge(word, hits_of.get(word, [])), start=1
            ):
                judged.append((hit.probability, is_right))
                if is_right:
                    num_right += 1
                    summed_precision += num_right / rank
            precisions.append(summed_precision / self._counts_of[word].total())
        yes = [is_right for probability, is_right in judged if probability >= 0.5]
        absent = (hits_of[word] for word in self.absent if word in hits_of)
        return Figures(
            mean_average_precision=fmean(precisions),
            found=sum(yes) / sum(self._counts_of[word].total() for word in self.words),
            yes_right=_share(yes),
            absent_yes=_share([any(hit.decision for hit in hits) for hits in absent]),
            middling_right=_share([is_right for p, is_right in judged if 0.3 <= p < 0.7]),
        )


def _plain_words(text: str) -> list[str]:
    """Cut text at all but letters and joiners, and so without the product's own rules."""
    lowered = unicodedata.normalize("NFC", text.replace("İ", "i").lower())
    kept = (c if c in _JOINERS or unicodedata.category(c)[0] in "LM" else " " for c in lowered)
    return "".join(kept).split()


def searchable(words: Iterable[str], collection: Collection) -> Iterator[str]:
    """Yield the words that the collection can pronounce."""
    for word in words:
        try:
            collection.pronunciations(word)
        except InputError:
            continue
        yield word


def _holds(utterance: Utterance, hit: Hit) -> bool:
    middle_s = (hit.start_s + hit.end_s) / 2
    has_ended = utterance.end_s is not None and middle_s > utterance.end_s + _SLACK_S
    return middle_s >= utterance.start_s - _SLACK_S and not has_ended


def _share(flags: Sequence[bool]) -> float | None:
    return fmean(flags) if flags else None
