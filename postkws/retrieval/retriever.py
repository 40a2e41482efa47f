"""From queries to hits: have the parts searched, give their places times, and rank them."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np

from postkws.combine.word_rate import in_collection, lowest_telling_probability
from postkws.index.method import IndexMethod
from postkws.index.reader import IndexReader, OpenShard, Place
from postkws.jobs.launch import Runner
from postkws.retrieval.expansion import QueryExpander
from postkws.retrieval.hit import Hit, placed_hit
from postkws.retrieval.spreading import Request, search_parts
from postkws.search import spans


class _Match(NamedTuple):
    """A hit in the making, which is far cheaper to build. Matches sort likeliest first."""

    negated_probability: float
    recording: str
    start_s: float
    channel: str
    end_s: float
    query_number: int
    variant: int
    place: Place


_Placed = TypeVar("_Placed", Hit, _Match)


class Retriever:
    """Finds hits in an index.

    Args:
        judges_together: whether a hit's probability goes by its keyword's other hits too.
        least_hours: a smaller collection is judged as if it were of this size.
    """

    def __init__(
        self,
        index: IndexReader,
        method: IndexMethod,
        expander: QueryExpander,
        runner: Runner,
        scanned_share: float,
        judges_together: bool,
        least_hours: float = 0.0,
    ) -> None:
        self._index, self._method, self._expander = index, method, expander
        self._runner, self._scanned_share = runner, scanned_share
        self._judges_together, self._hours = judges_together, max(index.hours, least_hours)
        self._decimals = 7 if judges_together else 4  # a small collection magnifies the last ones

    def hits(
        self, queries_of: Mapping[str, list[Any]], min_probability: float
    ) -> dict[str, list[Hit]]:
        """Return each keyword's hits, likeliest first."""
        keywords = [keyword for keyword, queries in queries_of.items() for _ in queries]
        queries = [query for queries in queries_of.values() for query in queries]
        parts = self._index.parts
        request = Request(queries, self._least_standalone(min_probability), self._scanned_share)
        matches_of: dict[str, list[_Match]] = {keyword: [] for keyword in queries_of}
        for part, places in search_parts(self._method, parts, request, self._runner):
            for match in self._matches(parts[part], places):
                matches_of[keywords[match.query_number]].append(match)

        hit_places = {match.place for matches in matches_of.values() for match in matches}
        states = {place: self._index.state_of(place) for place in hit_places}
        pronunciations = [[text for text, _ in self._expander.readings(one)] for one in queries]
        hits_of: dict[str, list[Hit]] = {}
        for keyword, own_queries in queries_of.items():
            matches = sorted(m for m in matches_of.pop(keyword) if not states[m.place].is_changed)
            if len(own_queries) > 1:
                matches = list(disjoint(matches))
            hits_of[keyword] = [
                placed_hit(
                    keyword,
                    match.place,
                    states[match.place],
                    match.start_s,
                    match.end_s,
                    probability,
                    pronunciations[match.query_number][match.variant],
                    -match.negated_probability,
                )
                for match, probability in self._likely(matches, own_queries, min_probability)
            ]
        self._index.warn_of_changes(place for place in states if states[place].is_changed)
        return hits_of

    def _least_standalone(self, min_probability: float) -> float:
        if not self._judges_together:
            return min_probability
        hours = self._hours  # under an hour, a hit is likelier than it seems by itself
        return min(min_probability * min(1.0, hours), lowest_telling_probability(hours))

    def _matches(self, part: OpenShard, candidates: np.ndarray) -> Iterator[_Match]:
        """Yield a match for each candidate, in each recording that its segment stands for."""
        rows, places = [], []
        for row, segment in enumerate(candidates["segment"].tolist()):
            for place in part.places[segment]:
                rows.append(row)
                places.append(place)
        candidates, method = candidates[rows], self._method
        starts_s, durations_s = spans.seconds(
            candidates["start"] * method.frames_per_step,
            candidates["end"] * method.frames_per_step,
            method.frame_shift_s,
            first_s=np.array([place.start_s for place in places]),
            last_s=np.array([place.end_s for place in places]),
        )
        return map(
            _Match,
            (-candidates["score"].round(self._decimals)).tolist(),
            [place.recording for place in places],
            starts_s.tolist(),
            [place.channel for place in places],
            (starts_s + durations_s).round(3).tolist(),
            candidates["keyword"].tolist(),
            candidates["variant"].tolist(),
            places,
        )

    def _likely(
        self, matches: list[_Match], queries: list[Any], min_probability: float
    ) -> list[tuple[_Match, float]]:
        """Return those of one keyword's matches that are to be hits, with their probabilities."""
        standalone = [-match.negated_probability for match in matches]
        if not (self._judges_together and matches):
            return list(zip(matches, standalone, strict=True))
        text_probability = self._expander.text_probability(queries[0])
        is_copy = np.array([bool(match.place.copy_of) for match in matches])
        together = in_collection(np.array(standalone), self._hours, text_probability, is_copy)
        return [
            (match, round(probability, 4))
            for match, probability in zip(matches, together.tolist(), strict=True)
            if probability >= min_probability
        ]


def disjoint(matches: Iterable[_Placed]) -> Iterator[_Placed]:
    """Yield the hits or matches that overlap none before them."""
    taken: dict[tuple[str, str], list[_Placed]] = {}
    for match in matches:
        others = taken.setdefault((match.recording, match.channel), [])
        if not any(one.start_s < match.end_s and match.start_s < one.end_s for one in others):
            others.append(match)
            yield match
