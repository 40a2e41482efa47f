"""Query expansion: from a word as someone types or says it, to the queries that are searched."""

import math
import re
from collections.abc import Iterator, Sequence

import numpy as np

from postkws.errors import InputError
from postkws.formats.nist.kwlist import Keyword
from postkws.lexicon.keywords import NUM_WEIGHTED_GUESSES, pronounce_keywords
from postkws.search.word_odds.examples import decoded_strings, example_scores, likely_words
from postkws.search.word_odds.model import OOV_PROBABILITY, OddsModel, TextFeatures
from postkws.search.word_odds.variants import (
    CLOSED,
    OddsQuery,
    OpenEnds,
    Variant,
    VariantOptions,
    keyword_query,
    tolerant_if_long,
)

_FILE_NAME = re.compile(r"(?i).*\.(txt|xml|csv|tsv|kws|lst|list|docx?|xlsx?)")
_MIN_STEM_UNITS = 3
_MAX_KNOWN_FORMS = 20
# A stem stands for about so many words that the lexicon lacks.
_NEW_FORMS = 30
_NEW_WORD = TextFeatures(math.log(OOV_PROBABILITY), is_phrase=0.0, pair_count=0.0)


class QueryExpander:
    """Makes queries for a model. The first of a typed keyword is the keyword itself."""

    def __init__(self, model: OddsModel, options: VariantOptions) -> None:
        self._model, self._options = model, options

    def typed(self, keyword: str, pronunciation: str = "") -> list[OddsQuery]:
        """Return what a word, a phrase, a ``stem*``, an ``*ending`` or ``/units/`` stands for.

        Raises:
            InputError: with the reason, if it cannot be searched.
        """
        keyword = keyword.strip()
        if not pronunciation and (between_slashes := re.fullmatch(r"/(.+)/", keyword)):
            pronunciation = between_slashes[1]
        if not pronunciation and _FILE_NAME.fullmatch(keyword):
            raise InputError(
                f"{keyword}: looks like a file; give a list of words with `search_all`"
            )
        pattern = pronunciation.strip() if "*" in pronunciation else keyword
        open_ends = OpenEnds(before=pattern.startswith("*"), after=pattern.endswith("*"))
        if open_ends == CLOSED or "*" in self._model.lang.spelling.letter_marks:
            return [self._whole(keyword, pronunciation)]
        return self._open(keyword.strip("*"), pronunciation.strip("* "), open_ends)

    def spoken(self, keyword: str, examples: Sequence[np.ndarray]) -> list[OddsQuery]:
        """Return what some examples most likely say, given each as frames by unit posteriors.

        Raises:
            InputError: if one holds no speech.
        """
        model = self._model
        scores = [example_scores(frames, model) for frames in examples]
        weights = decoded_strings(scores, model.silence)
        if not weights:
            raise InputError(f"{keyword}: no speech is heard in an example; record it again")
        decoded = [
            tolerant_if_long(Variant(np.array(units, np.int32), weight, is_guessed=True), model)
            for units, weight in weights.items()
        ]
        queries = [OddsQuery(decoded, _NEW_WORD)]
        # The background would explain a known word better than any slightly wrong string.
        for word, units, weight in likely_words(scores, list(weights), model):
            variant = Variant(np.array(units, np.int32), weight)
            queries.append(OddsQuery([variant], model.text_features([word])))
        return queries

    def spelt(self, query: OddsQuery) -> list[str]:
        """Return each variant's units with spaces between, no pauses, and * at an open end."""
        texts = []
        for variant in query.variants:
            sounds = variant.units[variant.units != self._model.silence]
            text = " ".join(self._model.units[unit] for unit in sounds)
            if query.open_ends.before:
                text = f"* {text}"
            if query.open_ends.after:
                text = f"{text} *"
            texts.append(text)
        return texts

    def _whole(self, text: str, pronunciation: str = "") -> OddsQuery:
        num_guesses = 0 if self._options.is_exact else NUM_WEIGHTED_GUESSES
        typed = Keyword("", text, tuple(pronunciation.split()))
        (keyword,) = pronounce_keywords((typed,), self._model.lang, 1, num_guesses)
        query = keyword_query(keyword, self._model, self._options)
        if not query.variants:
            reason = keyword.skipped_because or "the model lacks one of its phones"
            raise InputError(
                f"{text}: not searched, as {reason}; respell it or give its pronunciation"
            )
        return query

    def _open(self, stem: str, pronunciation: str, open_ends: OpenEnds) -> list[OddsQuery]:
        """Search the stem with any rest, and the commonest of its known forms as whole words."""
        whole = self._whole(stem, pronunciation)
        if len(whole.variants[0].units) < _MIN_STEM_UNITS:
            raise InputError(
                f"{stem}: is too short to stand with a *; give {_MIN_STEM_UNITS} sounds"
            )
        variants = {tuple(one.units): one._replace(is_tolerant=False) for one in whole.variants}
        forms = []
        if not pronunciation:
            letters = " ".join(self._model.lang.spelling.words(stem))
            forms = self._known_forms(letters, open_ends)
            for units in self._with_changed_edges(letters, open_ends):
                variants.setdefault(units, Variant(np.array(units, np.int32)))
        probability = sum(self._model.probabilities[form] for form in forms)
        probability += _NEW_FORMS * OOV_PROBABILITY
        text_features = whole.text_features._replace(text_probability=math.log(probability))
        of_the_stem = OddsQuery(list(variants.values()), text_features, open_ends)
        return [of_the_stem, *map(self._whole, forms[:_MAX_KNOWN_FORMS])]

    def _known_forms(self, stem: str, open_ends: OpenEnds) -> list[str]:
        """Return the lexicon's words that have the stem, the commonest first."""
        start, end = ".*" if open_ends.before else "", ".*" if open_ends.after else ""
        pattern, probabilities = (
            re.compile(start + re.escape(stem) + end),
            self._model.probabilities,
        )
        forms = [word for word in probabilities if pattern.fullmatch(word)]
        return sorted(forms, key=lambda word: -probabilities[word])

    def _with_changed_edges(self, stem: str, open_ends: OpenEnds) -> Iterator[tuple[int, ...]]:
        """A rule may join a stem's last letter with the next, as Czech's does in n and í."""
        pronouncer, known_units = self._model.lang.pronouncer, self._model.units
        if pronouncer is None:
            return
        num_units, strings = len(pronouncer.units(stem)), []
        for rule in pronouncer.rules:
            letters = rule.strip("^$")
            for cut in range(1, len(letters)):
                head, tail = letters[:cut], letters[cut:]
                if open_ends.after and stem.endswith(head):
                    strings.append(pronouncer.units(stem + tail)[:num_units])
                if open_ends.before and stem.startswith(tail):
                    strings.append(pronouncer.units(head + stem)[-num_units:])
        for string in strings:
            if set(string) <= set(known_units):
                yield tuple(known_units.index(unit) for unit in string)
