"""The ``IndexMethod`` of a model that is searched by word odds."""

from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from postkws.index.compact.calibrator import Calibrator
from postkws.index.compact.records import encode
from postkws.index.compact.shard import SHARD, Shard, can_check_itself, write_shard
from postkws.index.method import Recorded, StoredSpeech
from postkws.model.folder import Model
from postkws.search.word_odds.search import warm_up
from postkws.search.word_odds.speech import Speech
from postkws.search.word_odds.variants import OddsQuery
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
        for kind in DENSE_KINDS if is_dense(directory) else [SHARD]:
            stored = kind.open_if_whole(directory)
            if stored is None:
                return False
            if (reads_all or not can_check_itself(stored)) and not stored.is_intact():
                return False
        return True

    def likely_places(
        self,
        speech: Speech,
        queries: Sequence[OddsQuery],
        min_probability: float,
        scanned_share: float,
    ) -> np.ndarray:
        """See ``IndexMethod``."""
        calibrator = Calibrator(self._background, self._model.calibration, scanned_share)
        return calibrator.likely_places(speech, queries, min_probability)

    def warm_up(self, speech: Speech, scanned_share: float) -> None:
        """See ``IndexMethod``."""
        warm_up(self._background, speech, scanned_share)
