"""Order a word's hits by a listener's marks, encoding the likeliest ones again from their audio."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soxr

from postkws.acoustic.interface import AcousticModel
from postkws.errors import InputError
from postkws.formats.audio.clips import read_clip
from postkws.formats.audio.media import ChannelGroup
from postkws.retrieval.hit import Hit
from postkws.search.feedback import MAX_MARKS, embedded_scores, feedback_scores

MAX_RERANKED = 500
_MAX_ENCODED = 30
_CONTEXT_S = 0.4
_MAX_ENCODED_S = 15
_MAX_COLUMNS = 1024


class Stretch(NamedTuple):
    """A hit, whose audio may be gone, and its posteriors as frames by units."""

    hit: Hit
    frames: np.ndarray

    @classmethod
    def of(cls, hit: Hit, frames: np.ndarray) -> "Stretch":
        """Let units share columns where a model has thousands, as few of them ever meet."""
        if frames.shape[1] <= _MAX_COLUMNS:
            return cls(hit, frames)
        padded = np.pad(frames, ((0, 0), (0, -frames.shape[1] % _MAX_COLUMNS)))
        return cls(hit, padded.reshape(len(frames), -1, _MAX_COLUMNS).sum(axis=1))


class Reranker:
    """``front_end`` is called only when audio is needed, and may raise InputError."""

    def __init__(self, front_end: Callable[[], AcousticModel]) -> None:
        self._front_end = front_end
        self._embedded = lru_cache(4 * (_MAX_ENCODED + MAX_MARKS))(self._embed)

    def order(
        self,
        probabilities: np.ndarray,
        hits: Sequence[Stretch],
        right: Sequence[Stretch],
        wrong: Sequence[Stretch],
    ) -> list[int]:
        """Return the numbers of the hits, which come likeliest first, in their new order."""
        scores = feedback_scores(probabilities, _frames(hits), _frames(right), _frames(wrong))
        if right:
            likeliest, marked = (
                self._embeddings(hits[:_MAX_ENCODED]),
                self._embeddings(right[-MAX_MARKS:]),
            )
            scores[:_MAX_ENCODED] += embedded_scores(likeliest, marked)
        return np.argsort(-scores, kind="stable").tolist()

    def _embeddings(self, stretches: Sequence[Stretch]) -> list[np.ndarray | None]:
        return [
            None
            if hit.is_changed
            else self._embedded(
                hit.path, hit.start_s, hit.end_s, hit.mixed_channels, hit.recording_s
            )
            for hit, _ in stretches
        ]

    def _embed(
        self, path: str, start_s: float, end_s: float, group: ChannelGroup, heard_s: float
    ) -> np.ndarray | None:
        """Without its audio, a hit is still ranked by its posteriors."""
        if not path or end_s - start_s > _MAX_ENCODED_S:
            return None
        lead_s = min(start_s, _CONTEXT_S)
        try:
            model = self._front_end()
            samples, rate_hz = read_clip(
                Path(path), start_s - lead_s, end_s + _CONTEXT_S, group, heard_s
            )
        except (InputError, OSError):
            return None
        if len(samples) < rate_hz * (lead_s + end_s - start_s) / 2:
            return None
        samples = soxr.resample(samples, rate_hz, model.rate_hz)
        return model.embed(samples, lead_s, lead_s + end_s - start_s)


def _frames(stretches: Sequence[Stretch]) -> list[np.ndarray]:
    return [stretch.frames for stretch in stretches]
