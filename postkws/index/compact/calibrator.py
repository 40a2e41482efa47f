"""Search one part of an index, and keep the candidates that the calibration finds likely."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from postkws.combine.calibration import Calibration
from postkws.progress import raise_if_cancelled
from postkws.search.word_odds.features import FEATURE_NAMES
from postkws.search.word_odds.first_pass import CANDIDATE
from postkws.search.word_odds.model import OddsModel
from postkws.search.word_odds.search import Candidates, search
from postkws.search.word_odds.speech import Speech
from postkws.search.word_odds.variants import OddsQuery

_FIRST_JUDGED = 64


@dataclass(frozen=True, eq=False)
class Calibrator:
    """``scanned_share`` is about how much of the speech is scanned for a query."""

    model: OddsModel
    calibration: Calibration
    scanned_share: float

    def likely_places(
        self, speech: Speech, queries: Sequence[OddsQuery], min_probability: float
    ) -> np.ndarray:
        """Return CANDIDATE records, with a query's number as keyword and a probability as score."""
        kept = [np.empty(0, CANDIDATE)]
        for candidates in search(self.model, speech, queries, scanned_share=self.scanned_share):
            raise_if_cancelled()
            probabilities = self._probabilities(candidates, min_probability)
            likely = np.flatnonzero(probabilities >= min_probability)
            places = candidates.places[likely]
            places["keyword"], places["score"] = candidates.query_number, probabilities[likely]
            kept.append(places)
        return np.concatenate(kept)

    def _probabilities(self, candidates: Candidates, min_probability: float) -> np.ndarray:
        """Judge the first candidates, until a long run is improbable."""
        probabilities = np.empty(0)
        while len(probabilities) < len(candidates.places):
            num_judged = len(probabilities)
            rows = slice(num_judged, num_judged + max(_FIRST_JUDGED, num_judged // 4))
            judged = self.calibration.judge(FEATURE_NAMES, candidates.features(rows))
            probabilities = np.append(probabilities, judged)
            last_quarter = probabilities[-len(probabilities) // 4 :]
            if last_quarter.max() < min_probability:
                break
        return probabilities
