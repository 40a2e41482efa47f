"""A keyword as a query: its pronunciation variants, each with how far it is trusted."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from postkws.formats.kaldi.lexicon import Pronunciation
from postkws.lexicon.keywords import PronouncedKeyword, unit_strings
from postkws.search.word_odds.model import OddsModel, TextFeatures

# With one wrong sound, a shorter word would be another word too often.
MIN_TOLERANT_UNITS = 6
_MAX_VARIANTS_OF_A_GUESS = 4


class OpenEnds(NamedTuple):
    """Whether a word may have more sounds before those of a query, and after them."""

    before: bool = False
    after: bool = False


CLOSED = OpenEnds()


class Variant(NamedTuple):
    """A way to say a keyword.

    Attributes:
        units: as columns of the posteriors.
        weight: the probability of this guess, or 1 if the pronunciation is known.
        is_tolerant: whether one of its sounds may be wrong, missing or extra.
        is_guessed: whether G2P or a spoken example gave it.
    """

    units: np.ndarray
    weight: float = 1.0
    is_tolerant: bool = False
    is_guessed: bool = False


class OddsQuery(NamedTuple):
    """What the search looks for. Where hits of its variants overlap, the best stays.

    Attributes:
        is_foreign: whether it is weighed against any sounds, and not against the known words.
    """

    variants: list[Variant]
    text_features: TextFeatures
    open_ends: OpenEnds = CLOSED
    is_foreign: bool = False


class PackedVariants(NamedTuple):
    """Variants as the kernels take them: all units end to end, and where each starts."""

    units: np.ndarray
    bounds: np.ndarray
    is_tolerant: np.ndarray

    @classmethod
    def of(cls, variants: list[Variant]) -> "PackedVariants":
        """Pack at least one variant."""
        units = np.concatenate([variant.units for variant in variants]).astype(np.uint32)
        bounds = np.cumsum([0, *(len(variant.units) for variant in variants)])
        return cls(units, bounds, np.array([variant.is_tolerant for variant in variants], bool))


@dataclass(frozen=True)
class VariantOptions:
    """How a keyword is expanded.

    Attributes:
        optional_silence: also search a phrase with a pause between its words.
        max_variants: of known pronunciations; those with fewest pauses are kept.
        is_exact: take no weighted guesses, and allow no wrong sound.
    """

    optional_silence: bool = True
    max_variants: int = 64
    is_exact: bool = False


def keyword_query(
    keyword: PronouncedKeyword, model: OddsModel, options: VariantOptions
) -> OddsQuery:
    """Return a keyword's query, which has no variant if the model's units cannot say it."""
    strings = islice(unit_strings(keyword, options.optional_silence), options.max_variants)
    variants = [Variant(units) for units in _numbered(dict.fromkeys(strings), model)]
    if variants and not options.is_exact:
        has_pauses = any(model.silence in variant.units for variant in variants)
        variants = list(_guessed(keyword, has_pauses, model)) or variants
        if keyword.oov_count:
            variants = [tolerant_if_long(variant, model) for variant in variants]
    return OddsQuery(
        variants, model.text_features(keyword.words), CLOSED, model.is_foreign(keyword.words)
    )


def tolerant_if_long(variant: Variant, model: OddsModel) -> Variant:
    """Let a variant have one wrong sound, if it has enough others."""
    num_sounds = np.count_nonzero(variant.units != model.silence)
    return variant._replace(is_tolerant=bool(num_sounds >= MIN_TOLERANT_UNITS))


def _guessed(keyword: PronouncedKeyword, has_pauses: bool, model: OddsModel) -> Iterator[Variant]:
    for guess in keyword.guesses:
        alone = replace(keyword, pronunciations=tuple((word,) for word in guess.words))
        strings = islice(unit_strings(alone, has_pauses), _MAX_VARIANTS_OF_A_GUESS)
        for units in _numbered(strings, model):
            yield Variant(units, guess.weight, is_guessed=True)


def _numbered(strings: Iterable[Pronunciation], model: OddsModel) -> Iterator[np.ndarray]:
    for string in strings:
        if all(unit in model.units for unit in string):
            yield np.array([model.units.index(unit) for unit in string], np.int32)
