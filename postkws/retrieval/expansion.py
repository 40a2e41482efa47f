"""Query expansion: from a word as someone types or says it, to the queries that are searched."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from postkws.acoustic.align.hmm import WordUnits
from postkws.errors import InputError
from postkws.search.word_odds.variants import CLOSED, OpenEnds

MIN_STEM_UNITS = 3


class WordsToAlign(NamedTuple):
    """Each word's pronunciations, and what turns stored frames into log scores of their units."""

    units: Sequence[WordUnits]
    silence: int
    scores: Callable[[np.ndarray], np.ndarray]


class QueryExpander(ABC):
    """Makes the queries of one kind of model. The first of a typed keyword is the keyword itself.

    Attributes:
        units: those that a typed pronunciation may use.
    """

    units: list[str]
    letter_marks: str

    def typed(self, keyword: str, pronunciation: str = "") -> list[Any]:
        """Return what a word, a phrase, a pattern with ``*`` or ``/units/`` stands for.

        Raises:
            InputError: with the reason, if it cannot be searched.
        """
        keyword = keyword.strip()
        if not pronunciation and (between_slashes := re.fullmatch(r"/(.+)/", keyword)):
            pronunciation = between_slashes[1]
        pattern = pronunciation.strip() if "*" in pronunciation else keyword
        open_ends = OpenEnds(before=pattern.startswith("*"), after=pattern.endswith("*"))
        if "*" in self.letter_marks:
            return self._queries(keyword, pronunciation, CLOSED)
        parts = [part.strip() for part in pattern.split("*") if part.strip()]
        if len(parts) > 1 and not pronunciation:
            if any(" " in part for part in pattern.split("*")):
                raise InputError(f"{keyword}: has a * within a phrase; put it at either end")
            return self._with_gaps(keyword, parts, open_ends)
        if open_ends == CLOSED:
            return self._queries(keyword, pronunciation, CLOSED)
        return self._queries(keyword.strip("*"), pronunciation.strip("* "), open_ends)

    @abstractmethod
    def spoken(self, keyword: str, examples: Sequence[np.ndarray]) -> list[Any]:
        """Return what some examples most likely say, given each as frames by unit posteriors.

        Raises:
            InputError: if one holds no speech.
        """

    @abstractmethod
    def readings(self, query: Any) -> list[tuple[str, float]]:
        """Return each variant as ``spelt`` writes it, with its weight."""

    @abstractmethod
    def heard(self, frames: np.ndarray) -> list[str]:
        """Return the likeliest units of frames by unit posteriors; a pause is ``_``."""

    @abstractmethod
    def remarks(self, word: str, pronunciation: str) -> list[str]:
        """Say what a user should know of how a keyword, which can be searched, is searched."""

    @abstractmethod
    def aligner(self, words: Sequence[str]) -> WordsToAlign:
        """Prepare the normalised words of a transcript for a forced alignment."""

    @abstractmethod
    def text_probability(self, query: Any) -> float:
        """Return the share of running text that a query is taken to have."""

    @abstractmethod
    def _queries(self, text: str, pronunciation: str, open_ends: OpenEnds) -> list[Any]: ...

    @abstractmethod
    def _with_gaps(self, keyword: str, parts: Sequence[str], open_ends: OpenEnds) -> list[Any]:
        """Return the queries of a word that has these parts, with anything between them."""


def spelt(units: Iterable[str], open_ends: OpenEnds) -> str:
    """Write units with spaces between, and * at an open end."""
    return " ".join(["*"] * open_ends.before + list(units) + ["*"] * open_ends.after)


def require_stem(stem: str, num_units: int) -> None:
    """Raise InputError if a stem is so short that it would be found everywhere."""
    if num_units < MIN_STEM_UNITS:
        raise InputError(
            f"{stem}: is too short to stand with a *; give {MIN_STEM_UNITS} sounds, as with a stem"
        )


def not_searched(text: str, reason: str) -> InputError:
    """Return the error for a keyword that cannot be said."""
    return InputError(f"{text}: not searched, as {reason}; respell it or give its pronunciation")


def no_speech(keyword: str) -> InputError:
    """Return the error for a silent example."""
    return InputError(f"{keyword}: no speech is heard in an example; record it again")
