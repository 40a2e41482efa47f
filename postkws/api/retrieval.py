"""From queries to hits: search each part of an index, judge the candidates, and give them times."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache

import numpy as np

from postkws.api.expansion import QueryExpander
from postkws.api.hit import Hit, disjoint
from postkws.combine.calibration import Calibration
from postkws.combine.word_rate import in_collection, lowest_telling_probability
from postkws.index.entries import FileState
from postkws.index.reader import IndexReader, Part
from postkws.machine import num_cores
from postkws.search import spans
from postkws.search.word_odds.features import FEATURE_NAMES
from postkws.search.word_odds.model import OddsModel
from postkws.search.word_odds.search import Candidates, search
from postkws.search.word_odds.variants import Query
from postkws.threads import map_in_order

_FIRST_JUDGED = 64


class Retriever:
    """Finds hits in an index.

    Args:
        scanned_share: about how much of the speech is scanned for a query.
        judges_together: whether a hit's probability goes by its keyword's other hits too.
    """

    def __init__(
        self,
        index: IndexReader,
        model: OddsModel,
        calibration: Calibration,
        expander: QueryExpander,
        scanned_share: float,
        judges_together: bool,
    ) -> None:
        self._index, self._model, self._calibration = index, model, calibration
        self._expander, self._scanned_share = expander, scanned_share
        self._judges_together = judges_together
        self._decimals = 7 if judges_together else 4  # a small collection magnifies the last ones

    def hits(
        self, queries_of: Mapping[str, list[Query]], min_probability: float
    ) -> dict[str, list[Hit]]:
        """Return each keyword's hits, likeliest first."""
        if not self._judges_together:
            return self._standalone_hits(queries_of, min_probability)
        hours = self._index.hours  # under an hour, a hit is likelier than it seems by itself
        least = min(min_probability * min(1.0, hours), lowest_telling_probability(hours))
        hits_of = self._standalone_hits(queries_of, least)
        for keyword, hits in hits_of.items():
            standalone = np.array([hit.probability for hit in hits])
            text_probability = math.exp(queries_of[keyword][0].text_features.text_probability)
            together = in_collection(standalone, hours, text_probability)
            hits_of[keyword] = [
                replace(hit, probability=round(probability, 4))
                for hit, probability in zip(hits, together.tolist(), strict=True)
                if probability >= min_probability
            ]
        return hits_of

    def _standalone_hits(
        self, queries_of: Mapping[str, list[Query]], min_probability: float
    ) -> dict[str, list[Hit]]:
        # The cores share the parts, and if those are too few, the keywords too.
        keywords, parts = list(queries_of), self._index.parts
        num_groups = min(len(keywords), math.ceil(num_cores() / len(parts)))
        groups = [keywords[first::num_groups] for first in range(num_groups)]
        tasks = [(part, group) for part in parts for group in groups]
        state_of = cache(self._index.manifest.state_of)

        def search_part(task: tuple[Part, list[str]]) -> list[Hit]:
            part, group = task
            own_queries = {keyword: queries_of[keyword] for keyword in group}
            return self._hits_in_part(part, own_queries, min_probability, state_of)

        hits_of: dict[str, list[Hit]] = {keyword: [] for keyword in keywords}
        for found in map_in_order(search_part, tasks, min(len(tasks), num_cores())):
            for hit in found:
                hits_of[hit.keyword].append(hit)
        for keyword, hits in hits_of.items():
            hits.sort(key=lambda hit: (-hit.probability, hit.recording, hit.start_s))
            if len(queries_of[keyword]) > 1:
                hits_of[keyword] = list(disjoint(hits))
        return hits_of

    def _hits_in_part(
        self,
        part: Part,
        queries_of: Mapping[str, list[Query]],
        min_probability: float,
        state_of: Callable[[str], FileState],
    ) -> list[Hit]:
        keywords = [keyword for keyword, queries in queries_of.items() for _ in queries]
        all_queries = [query for queries in queries_of.values() for query in queries]
        hits: list[Hit] = []
        found = search(self._model, part.speech, all_queries, scanned_share=self._scanned_share)
        for candidates in found:
            keyword = keywords[candidates.query_number]
            probabilities = self._judge(candidates, min_probability)
            likely = np.flatnonzero(probabilities >= min_probability)
            places, query = candidates.places[likely], candidates.query
            hits += self._hits(keyword, query, part, places, probabilities[likely], state_of)
        return hits

    def _judge(self, candidates: Candidates, min_probability: float) -> np.ndarray:
        """Return the probabilities of the first candidates, until a long run is improbable."""
        probabilities = np.empty(0)
        while len(probabilities) < len(candidates.places):
            num_judged = len(probabilities)
            rows = slice(num_judged, num_judged + max(_FIRST_JUDGED, num_judged // 4))
            judged = self._calibration.judge(FEATURE_NAMES, candidates.features(rows))
            probabilities = np.append(probabilities, judged)
            last_quarter = probabilities[-len(probabilities) // 4 :]
            if last_quarter.max() < min_probability:
                break
        return probabilities

    def _hits(
        self,
        keyword: str,
        query: Query,
        part: Part,
        places: np.ndarray,
        probabilities: np.ndarray,
        state_of: Callable[[str], FileState],
    ) -> Iterator[Hit]:
        """Yield a hit for each candidate, in each recording that its segment stands for."""
        rows, sources = [], []
        for row, segment in enumerate(places["segment"].tolist()):
            for source in part.places[segment]:
                rows.append(row)
                sources.append(source)
        places, probabilities = places[rows], probabilities[rows].round(self._decimals)
        starts_s, durations_s = spans.seconds(
            places["start"] * self._model.frames_per_step,
            places["end"] * self._model.frames_per_step,
            self._model.frame_shift_s,
            first_s=np.array([source.start_s for source in sources]),
            last_s=np.array([source.end_s for source in sources]),
        )
        ends_s = (starts_s + durations_s).round(3)
        pronunciations = self._expander.spelt(query)
        columns = (
            starts_s.tolist(),
            ends_s.tolist(),
            probabilities.tolist(),
            places["variant"].tolist(),
        )
        for source, start_s, end_s, probability, variant in zip(sources, *columns, strict=True):
            state = state_of(source.path) if source.path else FileState("")
            yield Hit(
                keyword,
                source.recording,
                source.channel,
                start_s,
                end_s,
                probability,
                path=state.path,
                pronunciation=pronunciations[variant],
                recording_s=source.end_s,
                is_missing=state.is_missing,
                is_changed=state.is_changed,
                standalone_probability=probability,
                mixed_channels=source.group,
            )
