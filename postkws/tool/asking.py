"""From a word as someone asks for it to the readings that are searched."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from postkws.errors import InputError
from postkws.formats.kwlist import Keyword
from postkws.lexicon.keywords import NUM_WEIGHTED_GUESSES, pronounce_keywords
from postkws.query.queries import QueryOptions, build_queries
from postkws.search.word_odds.examples import example_scores, heard_strings, likely_words
from postkws.search.word_odds.language import OOV_PROBABILITY, OddsModel
from postkws.search.word_odds.readings import (
    MIN_TOLERANT_UNITS,
    Reading,
    exact_readings,
    weighted_readings,
)

_FILE_NAME = re.compile(r"(?i).*\.(txt|xml|csv|tsv|kws|lst|list|docx?|xlsx?)")
_MIN_STEM_UNITS, _MAX_KNOWN_FORMS = 3, 20
# A stem stands for about so many words that the lexicon lacks.
_NEW_FORMS = 30


class Question(NamedTuple):
    """Readings of one keyword, all open on the same sides, with its TEXT_EVIDENCE."""

    readings: list[Reading]
    text_evidence: tuple[float, float, float]


class Asker:
    """Makes questions for a model.

    Args:
        weighs_guesses: false for a calibration from before weighted guesses, which could not
            judge their hits.
    """

    def __init__(self, model: OddsModel, weighs_guesses: bool) -> None:
        self._model, self._weighs_guesses = model, weighs_guesses

    def typed(self, keyword: str, pronunciation: str = "") -> list[Question]:
        """Return what a word, a phrase, a ``stem*``, an ``*ending`` or ``/units/`` stands for.

        Raises:
            InputError: with the reason, if it cannot be searched.
        """
        keyword = keyword.strip()
        if not pronunciation and (units := re.fullmatch(r"/(.+)/", keyword)):
            pronunciation = units[1]
        if not pronunciation and _FILE_NAME.fullmatch(keyword):
            raise InputError(f"{keyword}: looks like a file; give a list of words with --keywords")
        if "*" in self._model.lang.spelling.letter_marks:
            return [self._whole(keyword, pronunciation)]
        pattern = pronunciation.strip() if "*" in pronunciation else keyword
        sides = pattern.startswith("*"), pattern.endswith("*")
        if not any(sides):
            return [self._whole(keyword, pronunciation)]
        return self._open(keyword.strip("*"), pronunciation.strip("* "), sides)

    def spoken(self, keyword: str, examples: Sequence[np.ndarray]) -> list[Question]:
        """Return the likeliest readings of some examples, each as frames by unit posteriors.

        Raises:
            InputError: if no speech is heard in one.
        """
        model, scores = self._model, [example_scores(one, self._model) for one in examples]
        if not (weights := heard_strings(scores, model.silence)):
            raise InputError(f"{keyword}: no speech is heard in an example; record it again")
        heard = [
            Reading(0, np.array(units, np.int32), weight, len(units) >= MIN_TOLERANT_UNITS, True)
            for units, weight in weights.items()
        ]
        # The background would explain a known word better than any slightly misheard string.
        known = [
            Question([Reading(0, np.array(units, np.int32), weight)], model.text_evidence([word]))
            for word, units, weight in likely_words(scores, list(weights), model)
        ]
        return [Question(heard, model.text_evidence(["\0"])), *known]

    def spelt(self, reading: Reading) -> str:
        """Return a reading's units with spaces between, without pauses, and * at an open side."""
        units = [self._model.units[unit] for unit in reading.units if unit != self._model.silence]
        return " ".join([*"*" * reading.open_sides[0], *units, *"*" * reading.open_sides[1]])

    def _whole(self, keyword: str, pronunciation: str) -> Question:
        model, typed = self._model, (Keyword("", keyword, tuple(pronunciation.split())),)
        said = pronounce_keywords(typed, model.lang, 1, NUM_WEIGHTED_GUESSES * self._weighs_guesses)
        queries, reasons = build_queries(
            said, model.units, model.stats, model.frame_shift_s, QueryOptions()
        )
        if reasons:
            raise InputError(
                f"{keyword}: not searched, as {reasons['']}; respell it or give its pronunciation"
            )
        readings = exact_readings(queries)
        if self._weighs_guesses:
            readings = weighted_readings(queries, said, model.units)
        return Question(readings, model.text_evidence(said[0].words))

    def _open(self, stem: str, pronunciation: str, sides: tuple[bool, bool]) -> list[Question]:
        """Search the stem with any rest, and the commonest of its known forms as whole words."""
        model, whole = self._model, self._whole(stem, pronunciation)
        if len(whole.readings[0].units) < _MIN_STEM_UNITS:
            raise InputError(
                f"{stem}: is too short to stand with a *; give {_MIN_STEM_UNITS} sounds"
            )
        text = " ".join(model.lang.spelling.words(stem))
        pattern = re.compile(".*" * sides[0] + re.escape(text) + ".*" * sides[1])
        forms = [] if pronunciation else list(filter(pattern.fullmatch, model.probabilities))
        forms.sort(key=lambda word: -model.probabilities[word])
        readings = {tuple(one.units): one for one in whole.readings}
        for units in () if pronunciation else self._changed_edges(text, sides):
            readings.setdefault(units, Reading(0, np.array(units, np.int32)))
        opened = [one._replace(open_sides=sides, is_tolerant=False) for one in readings.values()]
        probability = (
            sum(map(model.probabilities.__getitem__, forms)) + _NEW_FORMS * OOV_PROBABILITY
        )
        evidence = math.log(probability), *whole.text_evidence[1:]
        return [Question(opened, evidence), *(self._whole(f, "") for f in forms[:_MAX_KNOWN_FORMS])]

    def _changed_edges(self, stem: str, sides: tuple[bool, bool]) -> Iterator[tuple[int, ...]]:
        """A rule may join a stem's last letter with the next, as Czech's does in n and í."""
        if not (speller := self._model.lang.speller):
            return
        units, size = self._model.units, len(speller.units(stem))
        for left in (rule.strip("^$") for rule in speller.rules):
            for cut in range(1, len(left)):
                longer = [speller.units(stem + left[cut:])[:size]] * (
                    sides[1] and stem.endswith(left[:cut])
                )
                longer += [speller.units(left[:cut] + stem)[-size:]] * (
                    sides[0] and stem.startswith(left[cut:])
                )
                yield from (
                    tuple(map(units.index, one)) for one in longer if set(one) <= set(units)
                )
