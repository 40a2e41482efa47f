"""The confidence features of a candidate, from which a calibration judges it."""

import numpy as np

from postkws.search import spans
from postkws.search.word_odds.kernels import all_local_odds
from postkws.search.word_odds.model import OddsModel, TextFeatures
from postkws.search.word_odds.second_pass import UNIT_FEATURES, unit_features
from postkws.search.word_odds.speech import STRETCH, Speech, first_rows, in_batches, widened
from postkws.search.word_odds.variants import CLOSED, OddsQuery, PackedVariants
from postkws.search.word_odds.vocabulary import AROUND, NEAR, SAME

TEXT_FEATURES = TextFeatures._fields
VARIANT_FEATURES = ("exact_odds", "guess_weight", "is_guessed", "is_tolerant")
FEATURE_NAMES = ("odds", *TEXT_FEATURES, "plain_odds", *VARIANT_FEATURES, *UNIT_FEATURES)
# What the language's other words say of a keyword. The universal model's calibration has them.
WORD_FEATURES = (
    "known_words",
    "is_known",
    "spelling_probability",
    "same_sounding",
    "near_words",
    "words_around",
)
_LEAST_MASS = 1e-6
_STEPS_AT_ONCE = 25_000
_STEPS_AROUND = 5


def feature_names(model: OddsModel) -> tuple[str, ...]:
    """Return the names of the columns of ``confidence_features``."""
    return FEATURE_NAMES if model.sound_map is None else FEATURE_NAMES + WORD_FEATURES


def confidence_features(
    model: OddsModel, speech: Speech, query: OddsQuery, places: np.ndarray
) -> np.ndarray:
    """Return a query's CANDIDATE records by ``feature_names``. All odds and weights are logs."""
    packed = PackedVariants.of(query.variants)
    stretches = spans.records(
        STRETCH, segment=places["segment"], start=places["start"], stop=places["end"]
    )
    local_odds = np.empty((len(places), 2))
    of_units = np.empty((len(places), len(UNIT_FEATURES)))
    for batch in in_batches(stretches, _STEPS_AT_ONCE):
        variant_of = places["variant"][batch].copy()
        around = widened(stretches[batch], _STEPS_AROUND, _STEPS_AROUND, speech.num_steps)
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
    columns = [
        np.log(places["score"]),
        of_text,
        local_odds,
        of_variants[places["variant"]],
        of_units,
    ]
    if model.sound_map is not None:
        columns.append(np.tile(_word_features(model, query), (len(places), 1)))
    return np.column_stack(columns)


def _word_features(model: OddsModel, query: OddsQuery) -> list[float]:
    """Return WORD_FEATURES. The last three are logs of the probability of such other words."""
    units, vocabulary = query.variants[0].units, model.vocabulary
    is_whole = query.open_ends == CLOSED and model.gap not in units
    units = units[(units != model.silence) & (units != model.gap)].tolist()
    spelling = np.log(model.spelling[(-1, *units), (*units, -1)].clip(min=1e-9)).sum()
    if query.is_foreign or not vocabulary.words:
        return [0, 0, spelling, *[np.log(_LEAST_MASS)] * 3]
    masses = np.bincount(vocabulary.relations(units), vocabulary.probabilities, AROUND + 1)
    is_known = masses[SAME] > 0
    masses[SAME] = max(0, masses[SAME] - np.exp(query.text_features.text_probability))
    if not is_whole:  # such words are what a stem asks for
        masses[AROUND] = 0
    others = np.log(masses[[SAME, NEAR, AROUND]] + _LEAST_MASS)
    return [np.log(len(vocabulary.words)), is_known, spelling, *others]
