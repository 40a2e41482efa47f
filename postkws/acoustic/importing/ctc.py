"""Turn the spikes of a CTC model into the stretches of sound that the searches expect."""

import numpy as np

from postkws.compiled import compiled

# A spike's hold on the blank frames around it falls by e in this time.
_DECAY_S = 0.04
# Further than this from any spike, silence outweighs them.
_REACH_S = 0.13


def fill_blanks(tokens: np.ndarray, silence: int, frame_shift_s: float) -> np.ndarray:
    """Give each frame's blank probability to the nearest spikes, or far from any to silence.

    Args:
        tokens: frames by units; what a row lacks of 1 is its blank probability.
    """
    blank = (1 - tokens.sum(axis=1)).clip(0, 1)
    kept = blank * np.float32(np.exp(-frame_shift_s / _DECAY_S))
    filled = (
        _carried(tokens, kept) + _carried(tokens[::-1].copy(), kept[::-1].copy())[::-1] - tokens
    )
    filled[:, silence] += blank * np.exp(-_REACH_S / _DECAY_S)
    filled = filled.clip(min=0)
    return filled / filled.sum(axis=1, keepdims=True).clip(min=1e-30)


@compiled()
def _carried(tokens: np.ndarray, kept: np.ndarray) -> np.ndarray:
    result = tokens.copy()
    for frame in range(1, len(tokens)):
        result[frame] += kept[frame] * result[frame - 1]
    return result
