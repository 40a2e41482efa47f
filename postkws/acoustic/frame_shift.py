"""Tell the time from one frame to the next, where a file does not record it."""

from collections.abc import Sequence

import numpy as np

_USUAL_STEP_S = 0.01
# Frames miss an utterance's length by a window or a rounding, and by no more than this share.
_SLACK_S = 0.03
_SLACK_SHARE = 0.1


def likely_frame_shift_s(durations_s: Sequence[float], num_frames: Sequence[int]) -> float | None:
    """Return the multiple of 10 ms at which the frames last as long as their utterances, if any."""
    counts, lengths_s = np.array(num_frames), np.array(durations_s)
    if not counts.any():
        return None
    counts, lengths_s = counts[counts > 0], lengths_s[counts > 0]
    num_steps = max(1, round(float(np.median(lengths_s / counts)) / _USUAL_STEP_S))
    shift_s = round(num_steps * _USUAL_STEP_S, 4)
    fits = np.abs(counts * shift_s - lengths_s) <= _SLACK_S + _SLACK_SHARE * lengths_s
    return shift_s if fits.mean() >= 0.5 else None
