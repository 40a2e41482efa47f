"""The training speech as the encoder hears it: as it is, and in other voices and channels."""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import soxr

from postkws.acoustic.encoder.channels import any_channel
from postkws.acoustic.encoder.head import Head
from postkws.acoustic.encoder.runtime import FRAMES_PER_STEP, Encoder
from postkws.acoustic.encoder.windows import excerpts
from postkws.corpus.sets import in_audio_order, read_samples
from postkws.formats.datadir import Utterance
from postkws.jobs.local import num_cores

_MAX_SPEED_CHANGE, _MAX_LOG_WARP = 0.15, 0.14
_SAMPLE_UTTERANCES, _SAMPLE_S = 40, 6
_CHANNEL_S, _MAX_THREADS = 30, 8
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
    """Encodes utterances of one set.

    Attributes:
        utterances: those of the set that are long enough to learn from.
        head: the one given, or else an untrained one; it has the scaling of the inputs.
    """

    def __init__(
        self,
        encoder: Encoder,
        whole_set: Sequence[Utterance],
        rate_hz: int,
        seed: int,
        head: Head | None = None,
    ) -> None:
        self._encoder, self._whole_set, self._rate_hz, self._seed = (
            encoder,
            whole_set,
            rate_hz,
            seed,
        )
        self.utterances = [
            one for one in in_audio_order(whole_set) if one.duration_s >= MIN_UTTERANCE_S
        ]
        self.head = head or self._scaled_head()

    def _scaled_head(self) -> Head:
        chosen = self.utterances[:: 1 + len(self.utterances) // _SAMPLE_UTTERANCES]
        starts = [replace(u, end_s=u.start_s + min(u.duration_s, _SAMPLE_S)) for u in chosen]
        sounds = (samples for _, samples in read_samples(starts, self._whole_set, self._rate_hz))
        return Head.untrained(np.concatenate([*map(self._encoder.encode, sounds)]))

    def encode(self, num_altered: float, report: Callable[[float], None]) -> list[Copy]:
        """Encode each utterance as it is, and on average ``num_altered`` times more.

        Each recording is decoded once. The result does not depend on the number of threads.
        """
        copies: list[Copy] = []
        waiting: deque[Future[list[Copy]]] = deque()
        sounds = read_samples(self.utterances, self._whole_set, self._rate_hz)
        with ThreadPoolExecutor(min(_MAX_THREADS, num_cores())) as pool:
            for number, (_, samples) in enumerate(sounds):
                waiting.append(pool.submit(self._copies, number, samples, num_altered))
                if len(waiting) > _MAX_THREADS:
                    copies += waiting.popleft().result()
                    report(number / len(self.utterances))
        return copies + [copy for part in waiting for copy in part.result()]

    def _copies(self, number: int, samples: np.ndarray, num_altered: float) -> list[Copy]:
        name, rng = self.utterances[number].name, np.random.default_rng([self._seed, number])
        result = [Copy(name, self._inputs(samples, 1.0))]
        for _ in range(int(num_altered + rng.random())):
            speed = 1 + rng.uniform(-_MAX_SPEED_CHANGE, _MAX_SPEED_CHANGE)
            paced = soxr.resample(samples, self._rate_hz * speed, self._rate_hz)
            warp = np.exp(rng.uniform(-_MAX_LOG_WARP, _MAX_LOG_WARP))
            # A long utterance passes through many channels, as many short ones would.
            parts = np.array_split(paced, 1 + len(paced) // (_CHANNEL_S * self._rate_hz))
            heard = np.concatenate([any_channel(part, self._rate_hz, rng) for part in parts])
            result.append(Copy(name, self._inputs(heard, warp), speed, is_altered=True))
        return result

    def _inputs(self, samples: np.ndarray, warp: float) -> np.ndarray:
        parts = []
        for window, own in excerpts([samples], self._rate_hz):
            steps = slice(own.start // FRAMES_PER_STEP, -(-own.stop // FRAMES_PER_STEP))
            parts.append(self.head.inputs(self._encoder.encode(window, warp)[steps]))
        return np.concatenate(parts)
