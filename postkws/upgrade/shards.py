"""The shards of an index of version 1, which hold whole posteriors as an experiment does."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from postkws.acoustic.posteriorgrams import POSTERIORS, Posteriorgrams
from postkws.search.word_odds.index import ODDS_INDEX, OddsIndex
from postkws.search.word_odds.speech import covering

DENSE_KINDS = (POSTERIORS, ODDS_INDEX)


def is_dense(directory: Path) -> bool:
    """Tell whether a shard has this form."""
    return POSTERIORS.marker(directory).exists()


class DenseShard(OddsIndex):
    """Such a shard as a ``StoredSpeech``. ``encode`` turns frames into today's records."""

    is_outdated = False

    def __init__(self, directory: Path, encode: Callable[[np.ndarray], np.ndarray]) -> None:
        super().__init__(directory, Posteriorgrams(directory))
        self.keys = [segment.file for segment in self.posteriors.segments]
        self._encode = encode

    def current_records(self, segment: int) -> Iterator[np.ndarray]:
        """Yield a segment's records, made from its posteriors a window at a time."""
        stretches = covering(self.num_steps[[segment]])
        stretches["segment"] = segment
        for number, (_, start, _, own_start, own_stop) in enumerate(stretches.tolist()):
            frames, _ = self.read_frames(stretches[number : number + 1])
            yield self._encode(frames)[own_start - start : own_stop - start]
