"""Which frames of a line hold no usable speech: silence, clipping, tones, music or noise.

Rules tell all but music and unsteady noise. For those, a GMM of speech and one of other sounds
ship with the package and serve every language; ``lab/train_screen.py`` made them.
"""

import json
from functools import cache

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from postkws.acoustic import gaussians
from postkws.acoustic.features import window_sums
from postkws.store import DEFAULTS_DIR

REASONS = ("speech", "silence", "clipping", "tones", "music or noise")
# G.711 codes its loudest sample at 0.98.
CLIPPING_LEVEL = 0.97
FORMAT_VERSION = 1
MODEL_FILE = DEFAULTS_DIR / "screen.json"

_NEAR_FRAMES = 25
_SILENT_LOG_ENERGY = 13.0
_MAX_CLIPPED_SHARE = 0.3
_TONE_BINS = 6
_TONE_FRAMES = 60
_MIN_LOG_BREADTH = -3.4
_MEAN_FRAMES = 30
_SOUND_FRAMES = (130, 66)
# In nats a frame. Below 0, because losing speech is worse than searching music.
_MIN_SPEECH_LEAD = -0.4
_MAX_LEAD = 5.0
# Of the mean log energy. Steady noise stays below it, and speech at 0 dB above it.
_MIN_VARIANCE = 0.04
CONTEXT_FRAMES = tuple(
    side + _MEAN_FRAMES + gaussians.CEPSTRA_CONTEXT_FRAMES for side in _SOUND_FRAMES
)


def screen(energies: np.ndarray, clipped_shares: np.ndarray) -> np.ndarray:
    """Return the number, in REASONS, of each frame. It depends on the CONTEXT_FRAMES around it.

    Args:
        energies: log filterbank energies, with their mean still in.
        clipped_shares: of each frame's samples.
    """
    power = np.exp(energies, dtype=float)
    total = power.sum(axis=1)
    # A tone has nearly all of its energy in a few bins.
    breadth = np.log(np.sort(power, axis=1)[:, :-_TONE_BINS].sum(axis=1) / total + 1e-4)
    leads = np.subtract(*_sounds().all_scores(sound_features(energies)).T)
    lead = _mean(leads.clip(-_MAX_LEAD, _MAX_LEAD), total**0.25, *_SOUND_FRAMES)
    level, even = energies.mean(axis=1, dtype=float), np.ones(len(total))
    variance = _mean(level**2, even, *_SOUND_FRAMES) - _mean(level, even, *_SOUND_FRAMES) ** 2
    conditions = [
        maximum_filter1d(np.log(total), 2 * _NEAR_FRAMES + 1) < _SILENT_LOG_ENERGY,
        _mean(clipped_shares, even, _NEAR_FRAMES, _NEAR_FRAMES) > _MAX_CLIPPED_SHARE,
        _mean(breadth, total**0.5, _TONE_FRAMES, _TONE_FRAMES) < _MIN_LOG_BREADTH,
        (lead < _MIN_SPEECH_LEAD) | (variance < _MIN_VARIANCE),
    ]
    return np.select(conditions, range(1, len(REASONS)))


def sound_features(energies: np.ndarray) -> np.ndarray:
    """Return cepstra less a short mean, which leaves how a sound moves and not what it is."""
    return gaussians.cepstra(energies - uniform_filter1d(energies, 2 * _MEAN_FRAMES + 1, axis=0))


@cache
def _sounds() -> gaussians.Gaussians:
    return gaussians.Gaussians(np.array(json.loads(MODEL_FILE.read_bytes())["weights"], np.float32))


def _mean(values: np.ndarray, weights: np.ndarray, before: int, after: int) -> np.ndarray:
    return window_sums(values * weights, before, after) / window_sums(weights, before, after)
