"""The training speech as the encoder hears it: as it is, and in other voices and channels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import soxr

from postkws.acoustic.encoder.channels import any_channel
from postkws.acoustic.encoder.head import Head
from postkws.acoustic.encoder.runtime import FRAMES_PER_STEP, Encoder
from postkws.acoustic.encoder.windows import excerpts
from postkws.corpus.sets import read_samples
from postkws.formats.datadir import Utterance

_MAX_SPEED_CHANGE, _MAX_LOG_WARP = 0.15, 0.14
_SAMPLE_UTTERANCES, _SAMPLE_S = 40, 6
MIN_UTTERANCE_S = 0.1


class Copy(NamedTuple):
    """An utterance as the head's inputs, steps by width, at ``speed`` times its own pace."""

    name: str
    inputs: np.ndarray
    speed: float = 1.0
    is_altered: bool = False

    def labels(self, original: np.ndarray) -> np.ndarray:
        """Return steps by their two frames' labels, given a label for each original frame."""
        frames = (np.arange(FRAMES_PER_STEP * len(self.inputs)) * self.speed).round().astype(int)
        return original.take(frames, mode="clip").reshape(-1, FRAMES_PER_STEP)


class Copier:
    """Encodes utterances of one set. Threads may share it.

    Attributes:
        utterances: those of the set that are long enough to learn from.
        head: untrained, with the scaling of the inputs.
    """

    def __init__(
        self, encoder: Encoder, whole_set: Sequence[Utterance], rate_hz: int, seed: int
    ) -> None:
        self._encoder, self._whole_set, self._rate_hz, self._seed = (
            encoder,
            whole_set,
            rate_hz,
            seed,
        )
        self.utterances = [one for one in whole_set if one.duration_s >= MIN_UTTERANCE_S]
        chosen = self.utterances[:: 1 + len(self.utterances) // _SAMPLE_UTTERANCES]
        sounds = (
            samples[: _SAMPLE_S * rate_hz]
            for _, samples in read_samples(chosen, whole_set, rate_hz)
        )
        self.head = Head.untrained(np.concatenate([*map(encoder.encode, sounds)]))

    def copies(self, numbers: range, num_altered: float) -> list[Copy]:
        """Encode some of ``utterances`` as they are, and on average ``num_altered`` times more."""
        chosen, result = [self.utterances[number] for number in numbers], []
        sounds = read_samples(chosen, self._whole_set, self._rate_hz)
        for number, (utterance, samples) in zip(numbers, sounds, strict=True):
            rng = np.random.default_rng([self._seed, number])
            result.append(Copy(utterance.name, self._inputs(samples, 1.0)))
            for _ in range(int(num_altered + rng.random())):
                speed = 1 + rng.uniform(-_MAX_SPEED_CHANGE, _MAX_SPEED_CHANGE)
                paced = soxr.resample(samples, self._rate_hz * speed, self._rate_hz)
                warp = np.exp(rng.uniform(-_MAX_LOG_WARP, _MAX_LOG_WARP))
                inputs = self._inputs(any_channel(paced, self._rate_hz, rng), warp)
                result.append(Copy(utterance.name, inputs, speed, is_altered=True))
        return result

    def _inputs(self, samples: np.ndarray, warp: float) -> np.ndarray:
        parts = []
        for window, own in excerpts([samples], self._rate_hz):
            steps = slice(own.start // FRAMES_PER_STEP, -(-own.stop // FRAMES_PER_STEP))
            parts.append(self.head.inputs(self._encoder.encode(window, warp)[steps]))
        return np.concatenate(parts)
