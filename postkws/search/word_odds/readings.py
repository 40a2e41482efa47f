"""The strings of units that are searched for each keyword, with how far each is trusted."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from postkws.lexicon.keywords import PronouncedKeyword
from postkws.lexicon.lang import SILENCE
from postkws.query.queries import QuerySet, unit_strings

# With one wrong sound, a shorter word would be another word too often.
MIN_TOLERANT_UNITS = 6
_MAX_READINGS_OF_A_GUESS = 4


class Reading(NamedTuple):
    """A way to say a keyword.

    Attributes:
        keyword: its number in the list.
        units: as columns of the posteriors.
        weight: the probability of this guess, or 1 if the pronunciation is known.
        is_tolerant: whether one of its sounds may be wrong, missing or extra.
        is_guessed: whether G2P made it.
        open_sides: whether its word may have more sounds before it, and after it.
    """

    keyword: int
    units: np.ndarray
    weight: float = 1.0
    is_tolerant: bool = False
    is_guessed: bool = False
    open_sides: tuple[bool, bool] = (False, False)


def exact_readings(queries: QuerySet) -> list[Reading]:
    """Return the queries as they are, as models from before weighted guesses search them."""
    return [Reading(query.keyword, query.rows) for query in queries.queries]


def weighted_readings(
    queries: QuerySet, keywords: Sequence[PronouncedKeyword], units: Sequence[str]
) -> list[Reading]:
    """Return the queries with any guesses in their place, and long OOV keywords made tolerant."""
    by_keyword: dict[int, list[Reading]] = defaultdict(list)
    for reading in exact_readings(queries):
        by_keyword[reading.keyword].append(reading)
    silence, result = units.index(SILENCE), []
    for number, known in by_keyword.items():
        has_pauses = any(silence in reading.units for reading in known)
        for reading in [*_guessed(number, keywords[number], has_pauses, units)] or known:
            is_long = (reading.units != silence).sum() >= MIN_TOLERANT_UNITS
            result.append(
                reading._replace(is_tolerant=bool(is_long and keywords[number].oov_count))
            )
    return result


def _guessed(
    number: int, keyword: PronouncedKeyword, has_pauses: bool, units: Sequence[str]
) -> Iterator[Reading]:
    for weight, words in keyword.guesses:
        alone = replace(keyword, pronunciations=tuple((word,) for word in words))
        for string in islice(unit_strings(alone, has_pauses), _MAX_READINGS_OF_A_GUESS):
            if set(string) <= set(units):
                numbers = np.array(list(map(units.index, string)), np.int32)
                yield Reading(number, numbers, weight, is_guessed=True)
