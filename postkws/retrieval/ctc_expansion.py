"""The queries of a CTC recogniser: a word's letters, or for a model of phones, its readings."""

import contextlib
import unicodedata
from collections.abc import Sequence
from itertools import groupby, islice, product

import numpy as np

from postkws.acoustic.importing.ctc import fill_blanks
from postkws.acoustic.recogniser.labels import BLANK, DELIMITER, GAP, Labels
from postkws.errors import InputError
from postkws.formats.nist.kwlist import Keyword
from postkws.lexicon.keywords import (
    MAX_KEYWORD_UNITS,
    MISPLACED_WILDCARD,
    NUM_WEIGHTED_GUESSES,
    has_wildcard,
    pronounce_keywords,
)
from postkws.lexicon.lang import LangDirectory
from postkws.lexicon.sounds import parse_ipa
from postkws.lexicon.spelling import is_tag, is_unspaced
from postkws.retrieval.expansion import (
    QueryExpander,
    WordsToAlign,
    no_speech,
    not_searched,
    require_stem,
    spelt,
)
from postkws.search.ctc.search import CtcQuery
from postkws.search.word_odds.model import OOV_PROBABILITY
from postkws.search.word_odds.variants import CLOSED, OpenEnds

_MAX_VARIANTS = 16
_FLOOR = 1e-3
# Each word of a keyword, as its letters or its sounds.
Words = Sequence[Sequence[str]]


class CtcExpander(QueryExpander):
    """A letter that the model lacks is replaced as ``Labels.nearest_symbols`` has it."""

    def __init__(self, labels: Labels, lang: LangDirectory, frame_shift_s: float) -> None:
        self._labels, self._lang, self._frame_shift_s = labels, lang, frame_shift_s
        self.units = sorted(name for name in labels.names[DELIMITER + 1 :] if name != "\ufffd")
        self.letter_marks = lang.spelling.letter_marks

    def spoken(self, keyword: str, examples: Sequence[np.ndarray]) -> list[CtcQuery]:
        """See ``QueryExpander``."""
        strings = []
        for frames in examples:
            labels = _best_labels(frames)
            sounds = [at for at, label in enumerate(labels) if label != DELIMITER]
            if not sounds:
                raise no_speech(keyword)
            strings.append(tuple(labels[sounds[0] : sounds[-1] + 1]))
        variants = list(dict.fromkeys(strings))
        return [CtcQuery(variants, [1.0] * len(variants))]

    def readings(self, query: CtcQuery) -> list[tuple[str, float]]:
        """See ``QueryExpander``. The space between two words is ``_``."""
        return [
            (
                spelt(
                    ("*" if one == GAP else self._labels.names[one] for one in labels),
                    query.open_ends,
                ),
                weight,
            )
            for labels, weight in zip(query.variants, query.weights, strict=True)
        ]

    def heard(self, frames: np.ndarray) -> list[str]:
        """See ``QueryExpander``."""
        return [self._labels.names[label] for label in _best_labels(frames)]

    def remarks(self, word: str, pronunciation: str) -> list[str]:
        """See ``QueryExpander``."""
        if self._labels.are_phones:
            symbols: Sequence[str] = parse_ipa(pronunciation)
        else:
            symbols = "".join(self._lang.spelling.words(pronunciation or word))
        nearest = {one: self._labels.nearest_symbols(one) for one in symbols if one.isalpha()}
        return [
            f"{word}: the model lacks {symbol}, and searches {' '.join(stand_in)}"
            for symbol, stand_in in nearest.items()
            if stand_in and "".join(stand_in) != unicodedata.normalize("NFD", symbol)
            if stand_in != (symbol,)
        ]

    def aligner(self, words: Sequence[str]) -> WordsToAlign:
        """See ``QueryExpander``. Only the labels in use get a column, and silence the first."""
        strings: dict[str, Sequence[int]] = dict.fromkeys(words, ())
        for word in strings:
            with contextlib.suppress(InputError):
                strings[word] = (
                    () if is_tag(word) else self._queries(word, "", CLOSED)[0].variants[0]
                )
        used = sorted({DELIMITER, *(label for labels in strings.values() for label in labels)})
        units = {
            word: [[used.index(label) for label in labels]] for word, labels in strings.items()
        }

        def scores(frames: np.ndarray) -> np.ndarray:
            return np.log(fill_blanks(frames[:, used], 0, self._frame_shift_s) + _FLOOR)

        return WordsToAlign([units[word] if strings[word] else [] for word in words], 0, scores)

    def text_probability(self, query: CtcQuery) -> float:
        """See ``QueryExpander``."""
        return OOV_PROBABILITY

    def _queries(self, text: str, pronunciation: str, open_ends: OpenEnds) -> list[CtcQuery]:
        weights: dict[tuple[int, ...], float] = {}
        for words, weight in self._ways_to_say(text, pronunciation):
            for labels in self._strings(text, words):
                weights.setdefault(labels, weight)
        if not weights:
            raise not_searched(text, "the model has none of its letters")
        if max(map(len, weights)) > MAX_KEYWORD_UNITS:
            raise not_searched(text, f"it is over the limit of {MAX_KEYWORD_UNITS} units")
        if open_ends != CLOSED:
            require_stem(text, len(next(iter(weights))))
        if is_unspaced(text) and not self._labels.are_phones:
            open_ends = OpenEnds(before=True, after=True)
        kept = list(islice(weights, _MAX_VARIANTS))
        return [CtcQuery(kept, [weights[labels] for labels in kept], open_ends)]

    def _with_gaps(self, keyword: str, parts: Sequence[str], open_ends: OpenEnds) -> list[CtcQuery]:
        first, *others = (self._queries(part, "", CLOSED)[0].variants[0] for part in parts)
        require_stem(keyword, len(first) + sum(map(len, others)))
        strings = [
            (*first, *(label for labels in others for label in (*gap, *labels)))
            for gap in ([GAP], [])
        ]
        return [CtcQuery(strings, [1.0, 1.0], open_ends)]

    def _ways_to_say(self, text: str, pronunciation: str) -> list[tuple[Words, float]]:
        if self._labels.are_phones and pronunciation:
            return [([parse_ipa(word) for word in pronunciation.split("_")], 1.0)]
        if self._labels.are_phones:
            (said,) = pronounce_keywords((Keyword("", text),), self._lang, 1, NUM_WEIGHTED_GUESSES)
            if said.skipped_because:
                raise not_searched(text, said.skipped_because)
            guesses: list[tuple[Words, float]] = [(one.words, one.weight) for one in said.guesses]
            return guesses or [(next(said.readings()), 1.0)]
        if pronunciation:
            letters = self._lang.spelling.normalize(pronunciation).replace(" ", "")
            return [(letters.split("_"), 1.0)]
        if has_wildcard(text, self._lang):
            raise not_searched(text, MISPLACED_WILDCARD)
        words = self._lang.spelling.words(text)
        apart = " ".join(words).replace("-", " ").split()  # as the model may write a compound
        return [(words, 1.0), (apart, 1.0)]

    def _strings(self, text: str, words: Words) -> list[tuple[int, ...]]:
        of_each_word = [self._labels.spellings(self._known(text, word)) for word in words]
        between = (DELIMITER,) if self._labels.has_delimiter else ()
        strings = []
        for choice in islice(product(*filter(None, of_each_word)), _MAX_VARIANTS):
            joined = [label for labels in choice for label in (*between, *labels)]
            strings.append(tuple(joined[len(between) :]))
        return list(filter(None, strings))

    def _known(self, text: str, symbols: Sequence[str]) -> list[str]:
        known: list[str] = []
        for symbol in symbols:
            nearest = self._labels.nearest_symbols(symbol)
            if nearest is None:
                raise not_searched(text, f"the model has nothing like '{symbol}'")
            known += nearest
        return known


def _best_labels(frames: np.ndarray) -> list[int]:
    return [label for label, _ in groupby(frames.argmax(axis=1).tolist()) if label != BLANK]
