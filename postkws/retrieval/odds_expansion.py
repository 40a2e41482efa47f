"""The queries of a model that is searched by word odds."""

import contextlib
import math
import re
from collections.abc import Iterator, Sequence

import numpy as np

from postkws.errors import InputError, some
from postkws.formats.nist.kwlist import Keyword
from postkws.lexicon.keywords import NUM_WEIGHTED_GUESSES, pronounce_keywords
from postkws.lexicon.lang import SILENCE, number_units
from postkws.lexicon.patterns import is_sounds
from postkws.lexicon.spelling import is_tag
from postkws.lexicon.stand_ins import nearest_spelling, unknown_sounds
from postkws.retrieval.expansion import (
    QueryExpander,
    WordsToAlign,
    no_speech,
    not_searched,
    require_stem,
    spelt,
)
from postkws.search.word_odds.examples import (
    best_string,
    decoded_strings,
    example_scores,
    likely_words,
)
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
from postkws.search.word_odds.vocabulary import AROUND, NEAR, SAME

_MAX_KNOWN_FORMS = 20
# A stem stands for about so many words that the lexicon lacks.
_NEW_FORMS = 30
# A word is at risk from another if that one's probability, times this, is above its own.
_SAME_RATIO = 2.0
_NEAR_RATIO = 0.05
_NEIGHBOURS_NAMED = 5
_FLOOR = 1e-3
_NEW_WORD = TextFeatures(math.log(OOV_PROBABILITY), is_phrase=0.0, pair_count=0.0)


class OddsExpander(QueryExpander):
    """Pronounces a word by the model's language, and weighs it by that language's text."""

    def __init__(self, model: OddsModel, options: VariantOptions) -> None:
        self._model, self._options = model, options
        self.units = [unit for unit in model.units if unit != SILENCE]
        self.letter_marks = model.lang.spelling.letter_marks

    def spoken(self, keyword: str, examples: Sequence[np.ndarray]) -> list[OddsQuery]:
        """See ``QueryExpander``."""
        model = self._model
        scores = [example_scores(frames, model) for frames in examples]
        weights = decoded_strings(scores, model.silence)
        if not weights:
            raise no_speech(keyword)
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

    def readings(self, query: OddsQuery) -> list[tuple[str, float]]:
        """See ``QueryExpander``. Pauses are left out."""
        readings = []
        unit_names = [*self._model.units, "*"]  # the last is the gap's
        for variant in query.variants:
            sounds = variant.units[variant.units != self._model.silence]
            names = (unit_names[unit] for unit in sounds)
            readings.append((spelt(names, query.open_ends), variant.weight))
        return readings

    def heard(self, frames: np.ndarray) -> list[str]:
        """See ``QueryExpander``."""
        model = self._model
        units = best_string(example_scores(frames, model))
        return ["_" if unit == model.silence else model.units[unit] for unit in units]

    def remarks(self, word: str, pronunciation: str) -> list[str]:
        """See ``QueryExpander``."""
        lang = self._model.lang
        if pronunciation:
            return unknown_sounds(word, pronunciation, lang)
        *_, swaps = nearest_spelling(word, lang)
        remarks = [f"{word}: the model lacks {one}, and searches {swaps[one]}" for one in swaps]
        if "*" not in word and (neighbours := self._neighbours(word)):
            remarks.append(
                f"{word}: can hardly be told from {some(neighbours, _NEIGHBOURS_NAMED)}, so its "
                "hits may be of those"
            )
        return remarks

    def aligner(self, words: Sequence[str]) -> WordsToAlign:
        """See ``QueryExpander``."""
        model = self._model
        known, _ = model.lang.pronounce(word for word in words if not is_tag(word))
        numbered = number_units(known, model.units)
        return WordsToAlign(
            [numbered.get(word, []) for word in words],
            model.silence,
            lambda frames: np.log(frames + _FLOOR),
        )

    def _neighbours(self, word: str) -> list[str]:
        """Return the known words that are commoner, and sound the same or all but the same."""
        model, query = self._model, self._whole(word)
        vocabulary, units = model.vocabulary, query.variants[0].units
        if query.is_foreign or query.text_features.is_phrase:
            return []
        plain = "".join(model.lang.spelling.words(word))
        own = {plain} | (model.twins(plain, units) if vocabulary.list_script else set())
        ratios = np.zeros(AROUND + 1)
        ratios[[SAME, NEAR]] = _SAME_RATIO, _NEAR_RATIO
        threats = vocabulary.probabilities * ratios[vocabulary.relations(units)]
        entries = np.flatnonzero(threats > self.text_probability(query))
        words = (
            vocabulary.words[at] for at in entries[np.argsort(-threats[entries], kind="stable")]
        )
        return [other for other in dict.fromkeys(words) if other not in own]

    def text_probability(self, query: OddsQuery) -> float:
        """See ``QueryExpander``."""
        return math.exp(query.text_features.text_probability)

    def _queries(self, text: str, pronunciation: str, open_ends: OpenEnds) -> list[OddsQuery]:
        if open_ends == CLOSED:
            return [self._whole(text, pronunciation)]
        return self._open(text, pronunciation, open_ends)

    def _whole(self, text: str, pronunciation: str = "") -> OddsQuery:
        num_guesses = 0 if self._options.is_exact else NUM_WEIGHTED_GUESSES
        if not pronunciation:
            text, pronunciation, _ = nearest_spelling(text, self._model.lang)
        typed = Keyword("", text, tuple(pronunciation.split()))
        (keyword,) = pronounce_keywords((typed,), self._model.lang, 1, num_guesses)
        query = keyword_query(keyword, self._model, self._options)
        if not query.variants:
            reason = keyword.skipped_because or "the model lacks one of its phones"
            raise not_searched(text, reason)
        if pronunciation and is_sounds(text):  # with no spelling, it is any word that sounds so
            vocabulary = self._model.vocabulary
            is_same = vocabulary.relations(query.variants[0].units) == SAME
            probability = vocabulary.probabilities[is_same].sum() or OOV_PROBABILITY
            features = _NEW_WORD._replace(text_probability=math.log(probability))
            return query._replace(text_features=features, is_foreign=False)
        return query

    def _open(self, stem: str, pronunciation: str, open_ends: OpenEnds) -> list[OddsQuery]:
        """Search the stem with any rest, and the commonest of its known forms as whole words."""
        whole = self._whole(stem, pronunciation)
        require_stem(stem, len(whole.variants[0].units))
        variants = {tuple(one.units): one._replace(is_tolerant=False) for one in whole.variants}
        forms = []
        if not pronunciation:
            letters = " ".join(self._model.lang.spelling.words(stem))
            forms = self._known_forms([letters], open_ends)
            for units in self._with_changed_edges(letters, open_ends):
                variants.setdefault(units, Variant(np.array(units, np.int32)))
        return self._of_a_pattern(
            whole._replace(variants=list(variants.values())), open_ends, forms
        )

    def _with_gaps(
        self, keyword: str, parts: Sequence[str], open_ends: OpenEnds
    ) -> list[OddsQuery]:
        said = [self._whole(part) for part in parts]
        first, *others = (query.variants[0].units for query in said)
        require_stem(keyword, len(first) + sum(map(len, others)))
        strings = [
            np.concatenate([first, *(np.append(gap, units) for units in others)]).astype(np.int32)
            for gap in ([self._model.gap], [])
        ]
        letters = ["".join(self._model.lang.spelling.words(part)) for part in parts]
        query = said[0]._replace(variants=list(map(Variant, strings)))
        return self._of_a_pattern(query, open_ends, self._known_forms(letters, open_ends))

    def _of_a_pattern(
        self, query: OddsQuery, open_ends: OpenEnds, forms: list[str]
    ) -> list[OddsQuery]:
        probability = sum(self._model.vocabulary.probability_of[form] for form in forms)
        probability += _NEW_FORMS * OOV_PROBABILITY
        text_features = query.text_features._replace(text_probability=math.log(probability))
        queries = [query._replace(text_features=text_features, open_ends=open_ends)]
        for form in forms[:_MAX_KNOWN_FORMS]:
            with contextlib.suppress(InputError):  # a list may hold any spelling
                queries.append(self._whole(form))
        return queries

    def _known_forms(self, parts: Sequence[str], open_ends: OpenEnds) -> list[str]:
        """Return the lexicon's words that have these parts, the commonest first."""
        start, end = ".*" if open_ends.before else "", ".*" if open_ends.after else ""
        pattern = re.compile(start + ".*".join(map(re.escape, parts)) + end)
        probabilities = self._model.vocabulary.probability_of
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
