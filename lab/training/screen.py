"""Train the GMMs of speech and of other sounds that ``screen`` ships with."""

import json
import random
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import soxr

from postkws.acoustic import gaussians
from postkws.acoustic.encoder.channels import any_channel, mixed
from postkws.acoustic.features import log_energies
from postkws.acoustic.screen import FORMAT_VERSION, sound_features
from postkws.formats.audio.recording import open_recording

_RATES_HZ = (8000, 16000)
_GAUSSIANS = 64
# The corpora have equal shares of the speech.
_SPEECH_S = 1500
_NOISE_S = 400
_MAX_FILE_S = 90
_CHANNEL_S = 10
_SPEEDS = (0.8, 1.0, 1.25)


def train_screen(corpora: Sequence[Sequence[str]], others: Sequence[str], path: Path) -> None:
    """Learn from a sample of the audio files of each speech corpus, and from files without speech.

    Speech is also heard through generated rooms and lines, under noise, under the other sounds,
    and as short bursts in silence.
    """
    rng = np.random.default_rng(0)
    parts: list[list[np.ndarray]] = [[], []]
    for rate_hz in _RATES_HZ:
        share_s = _SPEECH_S / len(corpora)
        speech = np.concatenate([_joined(files, rate_hz, share_s) for files in corpora])
        other = _joined(others, rate_hz, np.inf)
        noise = rng.normal(0, 1, len(speech))
        is_burst = np.arange(len(speech)) // (rate_hz // 2) % 3 == 0
        stretches = np.array_split(speech, 1 + len(speech) // (_CHANNEL_S * rate_hz))
        spoken = [
            speech,
            np.concatenate([any_channel(one, rate_hz, rng) for one in stretches]),
            mixed(speech, noise, 12),
            mixed(speech, np.resize(other, len(speech)), 10),
            mixed(speech * is_burst, noise, 35),
        ]
        unspoken = [soxr.resample(other, rate_hz * speed, rate_hz) for speed in _SPEEDS]
        unspoken.append(0.05 * noise[: _NOISE_S * rate_hz])
        for part, sounds in zip(parts, (spoken, unspoken), strict=True):
            part += [sound_features(log_energies(_blocks(one), rate_hz))[::3] for one in sounds]
    labels = np.repeat([0, 1], [sum(map(len, part)) for part in parts])
    model = gaussians.grow(np.concatenate(parts[0] + parts[1]), labels, 2, _GAUSSIANS)
    weights = np.vectorize(lambda weight: float(f"{weight:.4g}"))(model.weights).tolist()
    fields = {"format_version": FORMAT_VERSION, "weights": weights}
    path.write_text(json.dumps(fields, separators=(",", ":")) + "\n")


def _joined(files: Sequence[str], rate_hz: int, wanted_s: float) -> np.ndarray:
    blocks: list[np.ndarray] = []
    for file in random.Random(0).sample(files, len(files)):
        if sum(map(len, blocks)) < wanted_s * rate_hz:
            with open_recording(file) as recording:
                blocks += recording.blocks(0, _MAX_FILE_S, rate_hz)
    return np.concatenate(blocks)


def _blocks(samples: np.ndarray) -> Iterator[np.ndarray]:
    return iter(np.array_split(samples.astype(np.float32), 1 + len(samples) // 500_000))
