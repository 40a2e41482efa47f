"""Encode the training speech as it is, and in other voices and channels."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import soxr

from postkws.acoustic.encoder.cache import EncodingCache
from postkws.acoustic.encoder.channels import any_channel
from postkws.acoustic.encoder.encoded import EncodedSpeech, EncodedUtterance
from postkws.acoustic.encoder.head import Head
from postkws.acoustic.encoder.registry import EncoderSpec
from postkws.acoustic.encoder.runtime import Encoder
from postkws.acoustic.encoder.windows import FRAMES_PER_ENCODER_STEP, cut_windows
from postkws.corpus.sets import in_audio_order, read_samples
from postkws.formats.kaldi.datadir import Utterance
from postkws.machine import num_cores
from postkws.threads import map_in_order

MIN_UTTERANCE_S = 0.1
_MAX_SPEED_CHANGE = 0.15
_MAX_LOG_WARP = 0.14
_SCALING_UTTERANCES = 40
_SCALING_S = 6
_CHANNEL_S = 30
_MAX_THREADS = 8


def num_threads() -> int:
    """Return how many cores encode training speech."""
    return min(_MAX_THREADS, num_cores())


def untrained_head(encoder: Encoder, whole_set: Sequence[Utterance]) -> Head:
    """Return a head with no layers, whose inputs are scaled to the starts of some utterances."""
    utterances = _long_enough(whole_set)
    starts = [
        replace(utterance, end_s=utterance.start_s + min(utterance.duration_s, _SCALING_S))
        for utterance in utterances[:: 1 + len(utterances) // _SCALING_UTTERANCES]
    ]
    sounds = read_samples(starts, whole_set, encoder.rate_hz)
    return Head.untrained(np.concatenate([encoder.encode(samples) for _, samples in sounds]))


class Augmenter:
    """Turns utterances into a head's inputs, which it keeps in ``cache_dir``.

    Args:
        scaling: a head, trained or not, whose scaling of the inputs is used.
    """

    def __init__(
        self, spec: EncoderSpec, encoder: Encoder, scaling: Head, cache_dir: Path, seed: int
    ) -> None:
        self._shape, self._encoder, self._scaling, self._seed = (
            spec.off_line,
            encoder,
            scaling,
            seed,
        )
        scales = {name: values.tolist() for name, values in scaling.scales.items()}
        settings = spec.digest, spec.layers, spec.off_line, encoder.rate_hz, scales
        self._cache = EncodingCache(cache_dir, settings)

    def encode(
        self, whole_set: Sequence[Utterance], num_altered: float, report: Callable[[float], None]
    ) -> EncodedSpeech:
        """Encode each utterance as it is, and on average ``num_altered`` times more.

        Each recording is decoded once. The result does not depend on the number of threads.
        """
        utterances = _long_enough(whole_set)
        encoded: list[EncodedUtterance] = []
        sounds = read_samples(utterances, whole_set, self._encoder.rate_hz)

        def variants_of(item: tuple[int, tuple[Utterance, np.ndarray]]) -> list[EncodedUtterance]:
            number, (utterance, samples) = item
            rng = np.random.default_rng([self._seed, number])
            return self._variants(utterance, samples, num_altered, rng)

        results = map_in_order(variants_of, enumerate(sounds), num_threads())
        for number, variants in enumerate(results):
            encoded += variants
            report(number / len(utterances))
        return EncodedSpeech(encoded)

    def _variants(
        self,
        utterance: Utterance,
        samples: np.ndarray,
        num_altered: float,
        rng: np.random.Generator,
    ) -> list[EncodedUtterance]:
        rate_hz = self._encoder.rate_hz
        variants = [EncodedUtterance(utterance.name, self._stored(samples, warp=1.0))]
        for _ in range(int(num_altered + rng.random())):
            speed = 1 + rng.uniform(-_MAX_SPEED_CHANGE, _MAX_SPEED_CHANGE)
            paced = soxr.resample(samples, rate_hz * speed, rate_hz)
            warp = np.exp(rng.uniform(-_MAX_LOG_WARP, _MAX_LOG_WARP))
            # A long utterance passes through many channels, as many short ones would.
            parts = np.array_split(paced, 1 + len(paced) // (_CHANNEL_S * rate_hz))
            altered = np.concatenate([any_channel(part, rate_hz, rng) for part in parts])
            path = self._stored(altered, warp)
            variants.append(EncodedUtterance(utterance.name, path, speed, is_altered=True))
        return variants

    def _stored(self, samples: np.ndarray, warp: float) -> Path:
        return self._cache.find_or_make(samples, warp, partial(self._inputs, samples, warp))

    def _inputs(self, samples: np.ndarray, warp: float) -> np.ndarray:
        parts = []
        for window in cut_windows([samples], self._shape, self._encoder.rate_hz):
            first_step = window.own.start // FRAMES_PER_ENCODER_STEP
            stop_step = -(-window.own.stop // FRAMES_PER_ENCODER_STEP)
            steps = self._encoder.encode(window.samples, warp)[first_step:stop_step]
            parts.append(self._scaling.inputs(steps))
        return np.concatenate(parts)


def _long_enough(whole_set: Sequence[Utterance]) -> list[Utterance]:
    return [one for one in in_audio_order(whole_set) if one.duration_s >= MIN_UTTERANCE_S]
