"""The log mel spectrum on Slaney's scale, as Whisper and the silence gate take it."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import rfft

RATE_HZ = 16000
FRAME_SAMPLES = 160
_WINDOW = np.hanning(401)[:-1].astype(np.float32)
# In powers of ten below the loudest value.
_RANGE = 8
# Slaney's scale is linear up to 1 kHz, which is 15 mels, and then takes 27 mels to 6.4 kHz.
_KNEE_HZ = 1000
_KNEE_MELS = 15
_LOG_HZ_PER_MEL = np.log(6.4) / 27


def log_mel_powers(samples: np.ndarray, num_bins: int, warp: float = 1.0) -> np.ndarray:
    """Return powers of ten, bins by 10 ms frames, for at least one sample at RATE_HZ.

    Args:
        warp: multiplies the frequencies, as a shorter vocal tract would.
    """
    padded = np.pad(samples.astype(np.float32), len(_WINDOW) // 2, mode="reflect")
    frames = sliding_window_view(padded, len(_WINDOW))[: len(samples) : FRAME_SAMPLES]
    spectrum = rfft(frames * _WINDOW)
    power = spectrum.real**2 + spectrum.imag**2
    logs = np.log10((_filters(num_bins, round(warp, 2)) @ power.T).clip(min=1e-10))
    return logs.clip(min=logs.max() - _RANGE)


def warped_hz(edges_hz: np.ndarray, warp: float) -> np.ndarray:
    """Return where filters must lie to hear low frequencies times ``warp``; the top one stays."""
    top_hz = RATE_HZ / 2
    return np.interp(edges_hz, [0, 0.6 * top_hz * warp, top_hz], [0, 0.6 * top_hz, top_hz])


@cache
def _filters(num_bins: int, warp: float) -> np.ndarray:
    """Return triangles of equal area, bins by frequencies."""
    top_hz = RATE_HZ / 2
    mels = np.linspace(0, _KNEE_MELS + np.log(top_hz / _KNEE_HZ) / _LOG_HZ_PER_MEL, num_bins + 2)
    above = _KNEE_HZ * np.exp((mels - _KNEE_MELS) * _LOG_HZ_PER_MEL)
    edges_hz = np.where(mels < _KNEE_MELS, mels * _KNEE_HZ / _KNEE_MELS, above)
    edges_hz = warped_hz(edges_hz, warp)
    frequencies_hz = np.linspace(0, top_hz, len(_WINDOW) // 2 + 1)
    triangles = [
        np.interp(frequencies_hz, corners, [0, 2 / (corners[2] - corners[0]), 0])
        for corners in sliding_window_view(edges_hz, 3)
    ]
    return np.array(triangles, np.float32)
