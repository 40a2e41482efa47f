"""The ``IndexMethod`` of a CTC recogniser."""

from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from postkws.acoustic.ctc_records import encode, transcript
from postkws.acoustic.recogniser.labels import DELIMITER
from postkws.index.checksums import is_whole
from postkws.index.ctc.shard import CTC_SHARD, CtcShard, write_ctc_shard
from postkws.index.judging import likely_candidates
from postkws.index.method import Recorded
from postkws.model.folder import Model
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
from postkws.search.word_odds.variants import OpenEnds

_WARM_UP_FRAMES = 100
_SOUND_S = 0.2


class CtcMethod:
    """Stores each frame's likeliest labels, and scores a keyword by its CTC posterior."""

    frames_per_step = 1

    def __init__(self, model: Model) -> None:
        self._model, recogniser = model, model.recogniser
        self.step_s = self.frame_shift_s = recogniser.frame_shift_s
        labels = recogniser.labels
        self._form = CtcFormat(len(labels), self.frame_shift_s, labels.has_delimiter)

    def encode(self, class_posteriors: Iterable[np.ndarray]) -> np.ndarray:
        """See ``IndexMethod``."""
        return encode(class_posteriors, self.frame_shift_s, self._form.has_delimiter)

    def renewed(self, records: np.ndarray) -> np.ndarray:
        """See ``IndexMethod``. Nothing in them depends on the language."""
        return records

    def sounds_at(self, records: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """See ``IndexMethod``. Most frames are blank, so the next label stands for them."""
        labels, frames = transcript(np.array(records))
        following = np.searchsorted(frames, steps)
        is_near = np.append(frames, np.inf)[following] - steps < _SOUND_S / self.step_s
        return np.where(is_near, np.append(labels, 0)[following], 0)

    def write_shard(self, directory: Path, recordings: Iterable[Recorded]) -> None:
        """See ``IndexMethod``."""
        write_ctc_shard(directory, recordings)

    def open_shard(self, directory: Path) -> CtcShard:
        """See ``IndexMethod``."""
        return CtcShard(directory, self._form)

    def is_whole(self, directory: Path, reads_all: bool) -> bool:
        """See ``IndexMethod``."""
        return is_whole(CTC_SHARD.open_if_whole(directory), reads_all)

    def likely_places(
        self,
        speech: CtcSpeech,
        queries: Sequence[CtcQuery],
        min_probability: float,
        scanned_share: float,
    ) -> np.ndarray:
        """See ``IndexMethod``."""
        kept = [np.empty(0, CANDIDATE)]
        for number, query in enumerate(queries):
            places = find_candidates(speech, query, scanned_share)
            judge = partial(self._judge, speech, query, places)
            kept.append(likely_candidates(places, judge, min_probability))
            kept[-1]["keyword"] = number
        return np.concatenate(kept)

    def warm_up(self, speech: CtcSpeech, scanned_share: float) -> None:
        """See ``IndexMethod``."""
        query = CtcQuery([(DELIMITER + 1, DELIMITER + 2)], [1.0])
        speech.stretches(query, scanned_share)
        records = np.array(speech.records[:_WARM_UP_FRAMES])
        if len(records):
            start = CtcSpeech(records, np.zeros(1, int), np.array([len(records)]), self._form)
            find_candidates(start, query)
            confidence_features(start, query, spans.records(CANDIDATE, end=len(records), score=1))

    def query_as_json(self, query: CtcQuery) -> Any:
        """See ``IndexMethod``."""
        return query

    def query_from_json(self, record: Any) -> CtcQuery:
        """See ``IndexMethod``."""
        variants, weights, open_ends = record
        return CtcQuery(variants, weights, OpenEnds(*open_ends))

    def _judge(
        self, speech: CtcSpeech, query: CtcQuery, places: np.ndarray, rows: slice
    ) -> np.ndarray:
        features = confidence_features(speech, query, places[rows])
        return self._model.calibration.judge(FEATURE_NAMES, features)
