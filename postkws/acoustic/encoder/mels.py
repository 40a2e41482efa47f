"""The log mel spectrum that Whisper takes."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import rfft

RATE_HZ = 16000
FRAME_SAMPLES = 160
_WINDOW = np.hanning(401)[:-1].astype(np.float32)
# In powers of ten below the loudest value.
_RANGE = 8
_STEADY_DB = 4.5
# Slaney's scale is linear up to 1 kHz, which is 15 mels, and then takes 27 mels to 6.4 kHz.
_KNEE_HZ, _KNEE_MELS, _LOG_HZ_PER_MEL = 1000, 15, np.log(6.4) / 27


def log_mels(samples: np.ndarray, num_bins: int, warp: float = 1.0) -> np.ndarray:
    """Return bins by 10 ms frames, for at least one sample at RATE_HZ. A part frame counts.

    Args:
        warp: multiplies the frequencies that are heard, as a shorter vocal tract would.
    """
    padded = np.pad(samples.astype(np.float32), len(_WINDOW) // 2, mode="reflect")
    frames = sliding_window_view(padded, len(_WINDOW))[: len(samples) : FRAME_SAMPLES]
    spectrum = rfft(frames * _WINDOW)
    power = spectrum.real**2 + spectrum.imag**2
    logs = np.log10((_filters(num_bins, round(warp, 2)) @ power.T).clip(min=1e-10))
    return (logs.clip(min=logs.max() - _RANGE) + 4) / 4


def is_steady(mels: np.ndarray) -> bool:
    """Tell whether no band ever rises above its usual level, as in silence, hum or hiss."""
    bins, frames = (size - size % step for size, step in zip(mels.shape, (8, 10), strict=True))
    powers = 10 ** (4 * mels[:bins, :frames].reshape(bins // 8, 8, frames // 10, 10))
    levels = powers.mean(axis=(1, 3))
    rise_db = 10 * np.log10(levels.max(axis=1) / np.percentile(levels, 20, axis=1))
    return bool(rise_db.max() < _STEADY_DB)


@cache
def _filters(num_bins: int, warp: float) -> np.ndarray:
    """Return triangles of equal area, bins by frequencies."""
    top_hz = RATE_HZ / 2
    mels = np.linspace(0, _KNEE_MELS + np.log(top_hz / _KNEE_HZ) / _LOG_HZ_PER_MEL, num_bins + 2)
    above = _KNEE_HZ * np.exp((mels - _KNEE_MELS) * _LOG_HZ_PER_MEL)
    edges_hz = np.where(mels < _KNEE_MELS, mels * _KNEE_HZ / _KNEE_MELS, above)
    edges_hz = np.interp(edges_hz, [0, 0.6 * top_hz * warp, top_hz], [0, 0.6 * top_hz, top_hz])
    frequencies_hz = np.linspace(0, top_hz, len(_WINDOW) // 2 + 1)
    triangles = [
        np.interp(frequencies_hz, corners, [0, 2 / (corners[2] - corners[0]), 0])
        for corners in sliding_window_view(edges_hz, 3)
    ]
    return np.array(triangles, np.float32)
