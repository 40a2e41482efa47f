"""The recipe's search of a CTC model's spikes: each keyword's best hits, with their evidence."""

from collections.abc import Callable, Sequence
from itertools import islice

import numpy as np
from scipy.special import logit

from postkws.acoustic.ctc_archive import INFO_KEY, RECORDS_FILE, UnitLabels
from postkws.acoustic.ctc_records import RECORD_BYTES
from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.acoustic.recogniser.labels import DELIMITER
from postkws.combine.calibration import Calibration
from postkws.combine.evidence import Evidence
from postkws.lexicon.keywords import Guess, PronouncedKeyword
from postkws.search import spans
from postkws.search.ctc.search import (
    FEATURE_NAMES,
    CtcFormat,
    CtcQuery,
    CtcSpeech,
    confidence_features,
    find_candidates,
)
from postkws.search.word_odds.first_pass import CANDIDATE

# The last two are what the other evidence of ``best`` is worked out from.
EVIDENCE_NAMES = (*FEATURE_NAMES, "odds", "word_posterior")
_SLACK = 1e-9


def has_spikes(posteriors: Posteriorgrams) -> bool:
    """Tell whether they are of a CTC model, and keep what it gave."""
    return INFO_KEY in posteriors.stored.info


def gather_ctc_evidence(
    posteriors: Posteriorgrams,
    keywords: Sequence[PronouncedKeyword],
    max_hits: int,
    max_variants: int,
    report: Callable[[float], None],
) -> Evidence:
    """Return each keyword's best hits. A score is the log odds of the calibration that ships."""
    labels = UnitLabels(*posteriors.stored.info[INFO_KEY])
    speech = _speech(posteriors, labels)
    of_unit = dict(zip(posteriors.units, labels.of_unit, strict=True))
    places, features = [np.empty(0, CANDIDATE)], [np.empty((0, len(FEATURE_NAMES)))]
    for number, keyword in enumerate(keywords):
        query = _query(keyword, of_unit, labels.has_delimiter, max_variants)
        if query.variants:
            places.append(find_candidates(speech, query)[:max_hits])
            features.append(confidence_features(speech, query, places[-1]))
            places[-1]["keyword"] = number
        if number % 100 == 0:
            report(number / len(keywords))
    table = np.concatenate(features)
    probabilities = Calibration.of_ctc().judge(FEATURE_NAMES, table).clip(_SLACK, 1 - _SLACK)
    hits = spans.in_seconds(np.concatenate(places), [one.kwid for one in keywords], posteriors)
    table = np.column_stack([table, logit(probabilities), probabilities])
    return Evidence(hits.with_scores(logit(probabilities)), EVIDENCE_NAMES, table).ranked()


def _speech(posteriors: Posteriorgrams, labels: UnitLabels) -> CtcSpeech:
    lengths = np.array([segment.num_frames for segment in posteriors.segments])
    as_written = np.argsort([segment.offset for segment in posteriors.segments])
    firsts = np.empty_like(lengths)
    firsts[as_written] = np.cumsum(lengths[as_written]) - lengths[as_written]
    records = np.fromfile(posteriors.stored.path / RECORDS_FILE, np.uint8).reshape(-1, RECORD_BYTES)
    form = CtcFormat(labels.num_labels, posteriors.frame_shift_s, labels.has_delimiter)
    return CtcSpeech(records, firsts, lengths, form)


def _query(
    keyword: PronouncedKeyword,
    of_unit: dict[str, Sequence[int]],
    has_delimiter: bool,
    max_variants: int,
) -> CtcQuery:
    readings = keyword.guesses or (Guess(1.0, words) for words in keyword.readings())
    weights: dict[tuple[int, ...], float] = {}
    for weight, words in islice(readings, max_variants):
        if not all(of_unit.get(unit) for word in words for unit in word):
            continue
        string: list[int] = []
        for word in words:
            if string and has_delimiter:
                string.append(DELIMITER)
            string += [label for unit in word for label in of_unit[unit]]
        weights.setdefault(tuple(string), weight)
    return CtcQuery(list(weights), list(weights.values()))
