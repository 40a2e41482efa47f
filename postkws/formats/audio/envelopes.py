"""A channel's envelope, which is its level ten times a second, and what it tells of microphones."""

from collections.abc import Iterable, Iterator

import numpy as np

from postkws.formats.audio.media import ChannelGroup
from postkws.formats.audio.recording import open_recording

LEVELS_PER_S = 10
SILENT_LEVEL = 1e-4
# A microphone is noisy if its speech is less than this above its floor, and is worse than another
# if that one's is so many times further above.
_NOISY_RANGE = 6.0
_BETTER_RANGE = 3.0
# Speech is at least this share of a channel's loud level, and so many times its floor.
_SPEECH_SHARE = 0.05
_ABOVE_THE_FLOOR = 2.0
# A leak follows its source this closely, and is at most so many times its usual share of it.
_LEAK_CORRELATION = 0.7
_LEAK_MARGIN = 2.5
_MIN_LEAK_LEVELS = LEVELS_PER_S
_REACH_LEVELS = 2


def envelopes_of(path: str, track: ChannelGroup) -> np.ndarray:
    """Return channels by levels; raise InputError if the file is no audio."""
    with open_recording(path, is_file=True, group=track) as recording:
        rate_hz, levels = recording.rate_hz, [np.empty((recording.num_channels, 0))]
        for block in recording.raw_blocks():  # each but the last has whole seconds
            count = len(block) * LEVELS_PER_S // rate_hz
            rows = np.arange(count)[:, None] * rate_hz // LEVELS_PER_S
            by_channel = np.ascontiguousarray(block.T)
            levels.append(by_channel[:, rows + np.arange(rate_hz // LEVELS_PER_S)].std(axis=2))
    return np.concatenate(levels, axis=1)


def above_the_floor(envelope: np.ndarray) -> np.ndarray:
    """Return the levels above a channel's noise, as shares of its loud speech."""
    floor, loud = _floor_and_loud(envelope)
    return (envelope - floor).clip(min=0) / loud


def is_worse(envelope: np.ndarray, other: np.ndarray) -> bool:
    """Tell whether a channel is so much noisier than another that it would spoil their mix."""
    (floor, loud), (other_floor, other_loud) = _floor_and_loud(envelope), _floor_and_loud(other)
    is_noisy = loud < _NOISY_RANGE * floor
    return is_noisy and other_loud * floor > _BETTER_RANGE * loud * other_floor


def has_own_speech(envelope: np.ndarray, better: np.ndarray) -> bool:
    """Tell whether a noisy channel has half a second of sound where a better one has none."""
    is_lively = envelope > _ABOVE_THE_FLOOR * _floor_and_loud(envelope)[0]
    return (is_lively & ~_widened(_is_speech(better), LEVELS_PER_S)).sum() > LEVELS_PER_S / 2


def repeats(envelope: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Tell at which levels a channel holds only what another hears better."""
    nowhere = np.zeros(len(envelope), bool)
    if is_worse(envelope, other) and _follows(envelope, other):
        return _widened(_is_speech(other), _REACH_LEVELS)
    own, others = above_the_floor(envelope), above_the_floor(other)
    is_theirs = _is_speech(other) & (others > 2 * own)
    if is_worse(other, envelope) or is_theirs.sum() < _MIN_LEAK_LEVELS:
        return nowhere
    if correlation(own[is_theirs], others[is_theirs]) < _LEAK_CORRELATION:
        return nowhere
    leak = np.median(own[is_theirs] / others[is_theirs])
    echoing = np.maximum(others, np.roll(others, 1))
    is_own = _is_speech(envelope) & (own > min(_LEAK_MARGIN * leak, 1.0) * echoing)
    return _widened(_is_speech(other), _REACH_LEVELS) & ~_widened(is_own, _REACH_LEVELS)


def muting(
    blocks: Iterable[np.ndarray], is_muted: np.ndarray, start_s: float, rate_hz: int
) -> Iterator[np.ndarray]:
    """Fade mono samples out where their levels are muted."""
    middles_s, gains = (np.arange(len(is_muted)) + 0.5) / LEVELS_PER_S, 1.0 - is_muted
    position = round(start_s * rate_hz)
    for block in blocks:
        times_s = (position + np.arange(len(block))) / rate_hz
        yield block * np.interp(times_s, middles_s, gains).astype(np.float32)
        position += len(block)


def correlation(first: np.ndarray, second: np.ndarray) -> float:
    """Return Pearson's, and 1 for equal envelopes even if they are flat."""
    if np.array_equal(first, second):
        return 1.0
    first, second = first - first.mean(), second - second.mean()
    return float(first @ second / max(float(np.linalg.norm(first) * np.linalg.norm(second)), 1e-30))


def _follows(envelope: np.ndarray, other: np.ndarray) -> bool:
    return correlation(envelope, other) > _LEAK_CORRELATION / 2


def _floor_and_loud(envelope: np.ndarray) -> tuple[float, float]:
    """The floor is a mean, as a percentile would jump where speech has hardly any pauses."""
    if not len(envelope):
        return 0.0, SILENT_LEVEL
    soft, loud = np.percentile(envelope, (10, 99))
    return float(envelope[envelope <= soft].mean()), max(float(loud), SILENT_LEVEL)


def _is_speech(envelope: np.ndarray) -> np.ndarray:
    return above_the_floor(envelope) > _SPEECH_SHARE


def _widened(flags: np.ndarray, reach: int) -> np.ndarray:
    return np.convolve(flags, np.ones(2 * reach + 1))[reach : reach + len(flags)] > 0
