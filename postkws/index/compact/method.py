"""The ``IndexMethod`` of a model that is searched by word odds."""

from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from postkws.index.checksums import is_whole
from postkws.index.compact.records import LEVEL_BITS, encode, with_background
from postkws.index.compact.shard import SHARD, Shard, write_shard
from postkws.index.judging import likely_candidates
from postkws.index.method import Recorded, StoredSpeech
from postkws.model.folder import Model
from postkws.progress import raise_if_cancelled
from postkws.search.word_odds.features import feature_names
from postkws.search.word_odds.first_pass import CANDIDATE
from postkws.search.word_odds.model import TextFeatures
from postkws.search.word_odds.search import Candidates, search, warm_up
from postkws.search.word_odds.speech import Speech
from postkws.search.word_odds.variants import OddsQuery, OpenEnds, Variant
from postkws.upgrade.shards import DENSE_KINDS, DenseShard, is_dense


class CompactMethod:
    """Stores each step's likeliest classes with the background's weights, and a sketch."""

    def __init__(self, model: Model) -> None:
        self._model, self._background = model, model.background
        self.step_s = self._background.step_s
        self.frames_per_step = self._background.frames_per_step
        self.frame_shift_s = self._background.frame_shift_s

    def encode(self, class_posteriors: Iterable[np.ndarray]) -> np.ndarray:
        """See ``IndexMethod``."""
        if not self._model.stores_sounds:
            class_posteriors = map(self._model.front_end.to_units, class_posteriors)
        no_frames = np.empty((0, self._background.num_stored_classes), np.float32)
        return encode(np.concatenate([no_frames, *class_posteriors]), self._background)

    def renewed(self, records: np.ndarray) -> np.ndarray:
        """See ``IndexMethod``."""
        return with_background(records, self._background) if len(records) else records

    def sounds_at(self, records: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """See ``IndexMethod``. The universal sounds start with silence."""
        classes = records[steps, 0] >> LEVEL_BITS
        silence = 0 if self._model.stores_sounds else self._background.silence
        return np.where(classes == silence, 0, classes + 1)

    def write_shard(self, directory: Path, recordings: Iterable[Recorded]) -> None:
        """See ``IndexMethod``."""
        write_shard(directory, recordings, self._background)

    def open_shard(self, directory: Path) -> StoredSpeech:
        """See ``IndexMethod``."""
        if is_dense(directory):
            return DenseShard(directory, partial(encode, model=self._background))
        return Shard(directory, self._background)

    def is_whole(self, directory: Path, reads_all: bool) -> bool:
        """See ``IndexMethod``."""
        kinds = DENSE_KINDS if is_dense(directory) else [SHARD]
        return all(is_whole(kind.open_if_whole(directory), reads_all) for kind in kinds)

    def likely_places(
        self,
        speech: Speech,
        queries: Sequence[OddsQuery],
        min_probability: float,
        scanned_share: float,
    ) -> np.ndarray:
        """See ``IndexMethod``."""
        kept = [np.empty(0, CANDIDATE)]
        for candidates in search(self._background, speech, queries, scanned_share=scanned_share):
            raise_if_cancelled()
            judge = partial(self._judge, candidates)
            kept.append(likely_candidates(candidates.places, judge, min_probability))
            kept[-1]["keyword"] = candidates.query_number
        return np.concatenate(kept)

    def warm_up(self, speech: Speech, scanned_share: float) -> None:
        """See ``IndexMethod``."""
        warm_up(self._background, speech, scanned_share)

    def query_as_json(self, query: OddsQuery) -> Any:
        """See ``IndexMethod``."""
        variants = [one._asdict() | {"units": one.units.tolist()} for one in query.variants]
        return variants, query.text_features, query.open_ends, query.is_foreign

    def query_from_json(self, record: Any) -> OddsQuery:
        """See ``IndexMethod``."""
        variants, text_features, open_ends, is_foreign = record
        return OddsQuery(
            [Variant(**one | {"units": np.array(one["units"], np.int32)}) for one in variants],
            TextFeatures(*text_features),
            OpenEnds(*open_ends),
            is_foreign,
        )

    def _judge(self, candidates: Candidates, rows: slice) -> np.ndarray:
        names = feature_names(self._background)
        model = self._model
        own = model.calibration_without_words if candidates.query.is_foreign else model.calibration
        return own.judge(names, candidates.features(rows))
