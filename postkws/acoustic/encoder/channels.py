"""Generated telephone lines, rooms and noise, to train on and to measure with."""

import numpy as np
import soxr
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq
from scipy.signal import butter, fftconvolve, sosfilt

_LINE_HZ = 8000
_MU = 255


def band_pass(
    samples: np.ndarray, rate_hz: int, low_hz: float, high_hz: float, order: int
) -> np.ndarray:
    """Keep a band with a Butterworth filter."""
    return sosfilt(butter(order, (low_hz, high_hz), "bandpass", fs=rate_hz, output="sos"), samples)


def telephone(
    samples: np.ndarray, rate_hz: int, low_hz: float, high_hz: float, order: int
) -> np.ndarray:
    """Keep a band, and round to 8 bits of mu-law, as a line at 8 kHz would."""
    narrow = band_pass(soxr.resample(samples, rate_hz, _LINE_HZ), _LINE_HZ, low_hz, high_hz, order)
    codes = (127 * np.log1p(_MU * np.abs(narrow).clip(max=1)) / np.log1p(_MU)).round()
    coded = np.sign(narrow) * np.expm1(codes / 127 * np.log1p(_MU)) / _MU
    return soxr.resample(coded, _LINE_HZ, rate_hz)


def room(
    samples: np.ndarray, rate_hz: int, rt60_s: float, direct_db: float, rng: np.random.Generator
) -> np.ndarray:
    """Add echoes that fall by 60 dB in ``rt60_s``, and are ``direct_db`` below the direct sound.

    The length, the level and the time of the direct sound stay as they were.
    """
    times_s = np.arange(round(rt60_s * rate_hz)) / rate_hz
    response = rng.normal(size=len(times_s)) * 1e-3 ** (times_s / rt60_s) * (times_s > 0.002)
    response *= 10 ** (-direct_db / 20) / np.linalg.norm(response)
    response[0] = 1
    heard = fftconvolve(samples, response.astype(np.float32))[: len(samples)]
    return heard * (_level(samples) / _level(heard))


def coloured_noise(size: int, slope: float, rng: np.random.Generator) -> np.ndarray:
    """Return noise whose power falls as frequency to the ``slope``: 0 is white, and 1 is pink."""
    padded = next_fast_len(size, real=True)
    gains = rfftfreq(padded).clip(min=1e-3) ** (-slope / 2)
    return irfft(rfft(rng.normal(size=padded)) * gains, padded)[:size]


def mixed(samples: np.ndarray, noise: np.ndarray, ratio_db: float) -> np.ndarray:
    """Add noise of the same length, whose mean power is ``ratio_db`` below that of the samples."""
    return samples + noise * (_level(samples) / _level(noise) / 10 ** (ratio_db / 20))


def any_channel(samples: np.ndarray, rate_hz: int, rng: np.random.Generator) -> np.ndarray:
    """Pass at least one sample through a drawn room, noise and line; each may be left out."""
    if rng.random() < 0.35:
        samples = room(samples, rate_hz, rng.uniform(0.15, 0.8), rng.uniform(-12, 8), rng)
    if rng.random() < 0.55:
        noise = coloured_noise(len(samples), rng.uniform(-0.3, 2), rng)
        samples = mixed(samples, noise, rng.uniform(3, 21))
    samples = samples * min(10 ** rng.uniform(-0.7, 0.4), 1 / max(np.abs(samples).max(), 1e-6))
    if rng.random() < 0.35:
        edges_hz = rng.uniform(150, 400), rng.uniform(3100, 3900)
        samples = telephone(samples, rate_hz, *edges_hz, int(rng.integers(2, 7)))
    return samples.astype(np.float32)


def _level(samples: np.ndarray) -> float:
    return max(float(np.sqrt(np.mean(np.square(samples)))), 1e-9)
