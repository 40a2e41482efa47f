"""Judge hits by the transcripts of their recordings, as a user who knows them would.

No aligner takes part. A hit is right if it lies in a turn that has the word more often than
likelier hits have already claimed.
"""

import random
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from statistics import fmean
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from postkws.corpus.turns import Turn
from postkws.formats.annotations.tiers import UNCLEAR

MIN_PROBABILITY = 0.0005
MIN_LETTERS = 5
NUM_WORDS = 200
_SLACK_S = 0.25
_JOINERS = "'’-"
_RESAMPLES = 1000


class Placed(Protocol):
    """What is needed of a hit."""

    @property
    def path(self) -> str: ...  # noqa: D102
    @property
    def start_s(self) -> float: ...  # noqa: D102
    @property
    def end_s(self) -> float: ...  # noqa: D102
    @property
    def probability(self) -> float: ...  # noqa: D102


AnyHit = TypeVar("AnyHit", bound=Placed)


class JudgedWord(NamedTuple, Generic[AnyHit]):
    """A word's hits in transcribed speech, likeliest first, with whether each is right."""

    word: str
    num_said: int
    hits: list[tuple[AnyHit, bool]]

    @property
    def average_precision(self) -> float:
        """The mean, over its occurrences, of the share that is right down to each one's hit."""
        ranks = [rank for rank, (_, is_right) in enumerate(self.hits, start=1) if is_right]
        return sum(number / rank for number, rank in enumerate(ranks, start=1)) / self.num_said

    @property
    def yes(self) -> list[bool]:
        """Whether each YES is right."""
        return [is_right for hit, is_right in self.hits if hit.probability >= 0.5]


class Estimate(NamedTuple):
    """A figure, and the range that holds it for 95% of the draws of as many words."""

    value: float
    low: float
    high: float


class Figures(NamedTuple):
    """Of some words. ``found`` is the share of occurrences that get a YES."""

    num_words: int
    mean_average_precision: Estimate
    found: Estimate
    right: Estimate | None


class TranscribedSet:
    """The turns of some recordings.

    Args:
        turns_of: by each recording's path, or by its stem.
        letter_marks: punctuation and digits that are letters.
    """

    def __init__(self, turns_of: Mapping[str, Sequence[Turn]], letter_marks: str = "") -> None:
        self._turns_of, self._letter_marks = turns_of, letter_marks
        self._counts_of: dict[str, Counter[tuple[str, int]]] = defaultdict(Counter)
        letters = []
        for key, turns in turns_of.items():
            for number, turn in enumerate(turns):
                for word in self.words_of(turn.text):
                    self._counts_of[word][key, number] += 1
                    letters.append(word)
        self._all_letters = "".join(letters)
        self._edges_s = {
            key: np.array([(t.start_s, np.inf if t.end_s is None else t.end_s) for t in turns])
            for key, turns in turns_of.items()
            if turns
        }

    def words_of(self, text: str) -> list[str]:
        """Return ``plain_words``."""
        return plain_words(text, self._letter_marks)

    def vocabulary(self, min_letters: int = MIN_LETTERS, max_letters: float = np.inf) -> list[str]:
        """Return the words of some length that have no hyphen or apostrophe, in order."""
        fitting = (word for word in self._counts_of if min_letters <= len(word) <= max_letters)
        return sorted(word for word in fitting if set(word).isdisjoint(_JOINERS))

    def drawn(
        self, count: int = NUM_WORDS, min_letters: int = MIN_LETTERS, max_letters: float = np.inf
    ) -> list[str]:
        """Return a seeded draw of that vocabulary."""
        vocabulary = self.vocabulary(min_letters, max_letters)
        return random.Random(0).sample(vocabulary, min(count, len(vocabulary)))

    def made_up(self, words: Sequence[str]) -> list[str]:
        """Return words that do not occur, each of halves of two of these."""
        halves = (one[: len(one) // 2] + other[len(other) // 2 :] for one, other in pairwise(words))
        return [word for word in halves if word not in self._all_letters]

    def num_said(self, word: str) -> int:
        """Return how often the transcripts have a word."""
        return self._counts_of[word].total() if word in self._counts_of else 0

    def places_of(self, word: str) -> list[tuple[str, Turn]]:
        """Return each turn that has a word, with the key of its recording."""
        return [(key, self._turns_of[key][number]) for key, number in self._counts_of.get(word, ())]

    def text_at(self, hit: Placed) -> str:
        """Return what is written where a hit lies."""
        return " ".join(self._turns_of[key][number].text for key, number in self._around(hit))

    def judge(self, word: str, hits: Sequence[AnyHit]) -> JudgedWord[AnyHit]:
        """Judge those of a word's hits, likeliest first, that lie in transcribed speech."""
        unclaimed, judged = self._counts_of.get(word, Counter()).copy(), []
        for hit in hits:
            if around := list(self._around(hit)):
                with_the_word = [turn for turn in around if unclaimed[turn] > 0]
                unclaimed.subtract(with_the_word[:1])
                judged.append((hit, bool(with_the_word)))
        return JudgedWord(word, self.num_said(word), judged)

    def _around(self, hit: Placed) -> Iterator[tuple[str, int]]:
        key = hit.path if hit.path in self._turns_of else Path(hit.path).stem
        if key in self._edges_s:
            middle_s, (starts_s, ends_s) = (hit.start_s + hit.end_s) / 2, self._edges_s[key].T
            holds = (starts_s - _SLACK_S <= middle_s) & (middle_s <= ends_s + _SLACK_S)
            yield from ((key, number) for number in np.flatnonzero(holds).tolist())


def figures_of(words: Sequence[JudgedWord]) -> Figures:
    """Score one or more words that occur, and resample them for the ranges."""
    table = np.array([(w.average_precision, sum(w.yes), w.num_said, len(w.yes)) for w in words])
    draws = np.random.default_rng(0).multinomial(
        len(words), np.full(len(words), 1 / len(words)), _RESAMPLES
    )
    precision, right, said, yes = (np.vstack([np.ones(len(words)), draws]) @ table).T

    def estimate(values: np.ndarray) -> Estimate:
        return Estimate(float(values[0]), *np.percentile(values, (2.5, 97.5)).tolist())

    return Figures(
        len(words),
        estimate(precision / len(words)),
        estimate(right / said),
        estimate(right[yes > 0] / yes[yes > 0]) if yes[0] else None,
    )


def share(flags: Sequence[bool]) -> float | None:
    """Return the share that is true, or None of nothing."""
    return fmean(flags) if flags else None


def plain_words(text: str, letter_marks: str = "") -> list[str]:
    """Cut text at all but letters and joiners, and so without any model's own rules."""
    lowered = unicodedata.normalize("NFC", text.replace(UNCLEAR, " ").replace("İ", "i").lower())
    marks = _JOINERS + letter_marks
    kept = (c if c in marks or unicodedata.category(c)[0] in "LM" else " " for c in lowered)
    return "".join(kept).split()
