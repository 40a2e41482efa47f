"""The word-odds search, as the recipe and the command both run it.

A first pass scans the speech for each query's candidates. Their odds compare the keyword,
standing between two word boundaries, with all other words. A second pass then measures the
confidence features of as many candidates as the caller asks for.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from postkws.search import spans
from postkws.search.word_odds.features import confidence_features
from postkws.search.word_odds.first_pass import CANDIDATE, find_candidates, scan_stretches
from postkws.search.word_odds.gaps import GappedSpeech, has_gap, with_gap
from postkws.search.word_odds.model import OddsModel
from postkws.search.word_odds.open_ends import OpenEndedSpeech
from postkws.search.word_odds.plain import PlainSpeech
from postkws.search.word_odds.speech import STRETCH, Speech
from postkws.search.word_odds.variants import CLOSED, OddsQuery, OpenEnds, PackedVariants, Variant

NO_LIMIT = 1 << 40
# This bounds the candidates that are held at once.
_QUERIES_IN_A_PASS = 500
_WARM_UP_STEPS = 100
_WARM_UP_UNITS = 6


@dataclass(frozen=True, eq=False)
class Candidates:
    """One query's places in some speech, as CANDIDATE records in falling order of odds."""

    query_number: int
    places: np.ndarray
    query: OddsQuery
    model: OddsModel
    speech: Speech

    def features(self, rows: slice = slice(None)) -> np.ndarray:
        """Run the second pass on some places, and return them by ``feature_names``."""
        return confidence_features(self.model, self.speech, self.query, self.places[rows])


def search(
    model: OddsModel,
    speech: Speech,
    queries: Sequence[OddsQuery],
    max_hits: int = NO_LIMIT,
    scanned_share: float = 1.0,
) -> Iterator[Candidates]:
    """Yield the candidates of each query that has a variant, in no set order.

    Args:
        max_hits: of a query.
        scanned_share: as ``Speech.stretches`` takes it.
    """
    numbers_by_view: dict[tuple[OpenEnds, bool, bool], list[int]] = defaultdict(list)
    for number, query in enumerate(queries):
        if query.variants:
            numbers_by_view[query.open_ends, query.is_foreign, has_gap(query, model)].append(number)
    for (open_ends, is_foreign, is_gapped), all_numbers in numbers_by_view.items():
        view, own_model = PlainSpeech(speech) if is_foreign else speech, model
        if open_ends != CLOSED:
            view = OpenEndedSpeech(view, model, open_ends)
        if is_gapped:
            view, own_model = GappedSpeech(view, speech, model), with_gap(model)
        # Queries share a pass over the speech, unless a sketch picks other speech for each.
        pass_size = 1 if view.has_sketch and scanned_share < 1 else _QUERIES_IN_A_PASS
        for first in range(0, len(all_numbers), pass_size):
            numbers = all_numbers[first : first + pass_size]
            own_queries = [queries[number] for number in numbers]
            found = find_candidates(own_model, view, own_queries, max_hits, scanned_share)
            for number, places in zip(numbers, found, strict=True):
                yield Candidates(number, places, queries[number], own_model, view)


def warm_up(model: OddsModel, speech: Speech, scanned_share: float) -> None:
    """Run each kernel of a search once, on the start of the longest segment."""
    units = np.arange(1, len(model.units), dtype=np.int32)[:_WARM_UP_UNITS]
    query = OddsQuery([Variant(units, is_tolerant=True)], model.text_features([]))
    segment = int(speech.num_steps.argmax())
    num_steps = min(_WARM_UP_STEPS, int(speech.num_steps[segment]))
    if num_steps * model.frames_per_step < len(units):
        return
    speech.stretches([query], scanned_share)
    stretch = spans.records(STRETCH, segment=segment, stop=num_steps)
    scan_stretches(model, speech, stretch, PackedVariants.of(query.variants), np.zeros(1))
    place = spans.records(CANDIDATE, segment=segment, end=num_steps, score=1)
    confidence_features(model, speech, query, spans.best_disjoint(place, 1))
