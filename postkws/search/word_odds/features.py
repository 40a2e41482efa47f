"""The confidence features of a candidate, from which a calibration judges it."""

import numpy as np

from postkws.search import spans
from postkws.search.word_odds.kernels import all_local_odds
from postkws.search.word_odds.model import OddsModel, TextFeatures
from postkws.search.word_odds.second_pass import UNIT_FEATURES, unit_features
from postkws.search.word_odds.speech import STRETCH, Speech, first_rows, in_batches, widened
from postkws.search.word_odds.variants import OddsQuery, PackedVariants

TEXT_FEATURES = TextFeatures._fields
VARIANT_FEATURES = ("exact_odds", "guess_weight", "is_guessed", "is_tolerant")
FEATURE_NAMES = ("odds", *TEXT_FEATURES, "plain_odds", *VARIANT_FEATURES, *UNIT_FEATURES)
_STEPS_AT_ONCE = 25_000
_STEPS_AROUND = 5


def confidence_features(
    model: OddsModel, speech: Speech, query: OddsQuery, places: np.ndarray
) -> np.ndarray:
    """Return a query's CANDIDATE records by FEATURE_NAMES. All odds and weights are logs."""
    packed = PackedVariants.of(query.variants)
    stretches = spans.records(
        STRETCH, segment=places["segment"], start=places["start"], stop=places["end"]
    )
    local_odds = np.empty((len(places), 2))
    of_units = np.empty((len(places), len(UNIT_FEATURES)))
    for batch in in_batches(stretches, _STEPS_AT_ONCE):
        variant_of = places["variant"][batch].copy()
        around = widened(stretches[batch], _STEPS_AROUND, _STEPS_AROUND, speech)
        steps = speech.read_steps(around)
        local_odds[batch] = all_local_odds(
            steps, first_rows(around), variant_of, model.stay, *packed
        )
        frames, first_frames = speech.read_frames(stretches[batch])
        of_units[batch] = unit_features(
            frames,
            first_frames,
            variant_of,
            model.stats.average_frames,
            packed.units,
            packed.bounds,
            model.silence,
        )
    of_variants = np.array(
        [(np.log(one.weight), one.is_guessed, one.is_tolerant) for one in query.variants]
    )
    of_text = np.tile(query.text_features, (len(places), 1))
    return np.column_stack(
        [np.log(places["score"]), of_text, local_odds, of_variants[places["variant"]], of_units]
    )
