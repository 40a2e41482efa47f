import numpy as np
import pytest
import soundfile
import soxr

from postkws.acoustic.features import log_energies
from postkws.acoustic.screen import CLIPPING_LEVEL, CONTEXT_FRAMES, REASONS, screen
from tests.helpers import shared

RATE_HZ = 8000
TIME_S = np.arange(8 * RATE_HZ) / RATE_HZ
HISS = np.random.default_rng(0).normal(0, 0.001, len(TIME_S))


def tones(*frequencies_hz):
    return sum(0.15 * np.sin(2 * np.pi * hz * TIME_S) for hz in frequencies_hz)


def melody():
    note_hz = 220 * 2 ** (np.array([0, 4, 7, 12, 9, 5, 2, 7])[(2 * TIME_S).astype(int) % 8] / 12)
    partials = (np.sin(2 * np.pi * n * note_hz * TIME_S) / n for n in range(1, 9))
    return 0.1 * sum(partials) * np.exp(-3 * (TIME_S % 0.5))


def shares(samples):
    energies = log_energies([samples.astype(np.float32)], RATE_HZ)
    is_clipped = np.resize(np.abs(samples) >= CLIPPING_LEVEL, (len(energies), RATE_HZ // 100))
    counts = np.bincount(screen(energies, is_clipped.mean(axis=1)), minlength=len(REASONS))
    return dict(zip(REASONS, counts / len(energies), strict=True))


@pytest.mark.parametrize(
    ("samples", "reason"),
    [
        (0 * HISS, "silence"),
        (tones(480, 620) * (TIME_S % 1 < 0.5) + HISS, "tones"),
        (tones(770, 1336) * (TIME_S % 0.2 < 0.1) + HISS, "tones"),
        (melody() + HISS, "music or noise"),
        ((3000 * HISS).clip(-1, 1), "clipping"),
    ],
)
def test_generated_sounds_are_named(samples, reason):
    assert shares(samples)[reason] > 0.9


@pytest.mark.parametrize("rate_hz", [8000, 16000])
def test_steady_noise_is_no_speech_at_either_rate(rate_hz):
    energies = log_energies([50 * HISS.astype(np.float32)], rate_hz)
    assert (screen(energies, np.zeros(len(energies))) == REASONS.index("music or noise")).all()


@pytest.mark.parametrize(("gain", "noise"), [(1, 0), (0.05, 0), (1, 0.01), (6, 0)])
def test_real_speech_passes_when_quiet_noisy_or_a_little_clipped(gain, noise):
    path = shared("corpora/librispeech/eval").glob("*/*/*.opus")
    samples, rate_hz = soundfile.read(min(path))
    samples = gain * soxr.resample(samples, rate_hz, RATE_HZ)
    found = shares((samples + np.random.default_rng(0).normal(0, noise, len(samples))).clip(-1, 1))
    assert found["speech"] > 0.7
    assert found["speech"] + found["silence"] > 0.95


def test_a_frame_depends_on_its_stated_context_alone():
    rng = np.random.default_rng(0)
    sounds = np.concatenate([melody(), tones(425), 50 * HISS * np.sin(12 * TIME_S) ** 4, 0 * HISS])
    energies = log_energies([sounds.astype(np.float32)], RATE_HZ)
    clipped = rng.uniform(0, 0.56, len(energies))
    whole, (before, after) = screen(energies, clipped), CONTEXT_FRAMES
    assert len(set(whole)) >= 4
    for start in range(before, len(whole) - after - 40, 40):
        part = slice(start - before, start + 40 + after)
        assert (
            screen(energies[part], clipped[part])[before:-after] == whole[start : start + 40]
        ).all()
