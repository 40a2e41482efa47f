"""Tell, from the samples alone, that a window holds no speech and needs no encoder."""

import numpy as np

from postkws.acoustic.encoder.mels import log_mel_powers

_NUM_BANDS = 10
_BINS_IN_A_BAND = 8
_FRAMES_AVERAGED = 10
_USUAL_PERCENTILE = 20
_MAX_RISE_DB = 4.5


def is_steady(samples: np.ndarray) -> bool:
    """Tell whether no band ever rises above its usual level, as in silence, hum or hiss.

    Args:
        samples: at least 0.1 s, at 16 kHz.
    """
    powers = 10 ** log_mel_powers(samples, _NUM_BANDS * _BINS_IN_A_BAND)
    num_blocks = powers.shape[1] // _FRAMES_AVERAGED
    whole_blocks = powers[:, : num_blocks * _FRAMES_AVERAGED]
    by_band = whole_blocks.reshape(_NUM_BANDS, _BINS_IN_A_BAND, num_blocks, _FRAMES_AVERAGED)
    levels = by_band.mean(axis=(1, 3))
    usual = np.percentile(levels, _USUAL_PERCENTILE, axis=1)
    rise_db = 10 * np.log10(levels.max(axis=1) / usual)
    return bool(rise_db.max() < _MAX_RISE_DB)
