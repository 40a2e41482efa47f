"""Which channels of a file hold the same speech, and may be mixed, and which must be heard apart.

Two microphones on one voice may differ in every sample, but they grow loud and soft together.
So channels are compared by their envelopes, which are their levels ten times a second.
"""

from typing import NamedTuple

import numpy as np

from postkws.formats.audio.media import ChannelGroup
from postkws.formats.audio.recording import open_recording

CHOICES = AUTO, MIX, APART = "auto", "mix", "apart"
_LEVELS_PER_S = 10
# The envelopes of one voice correlate by more than the first. No minute is under the second.
_SAME_OVERALL = 0.6
_SAME_IN_A_MINUTE = 0.3
_MINUTE = 60 * _LEVELS_PER_S
# A channel is idle if it is this much softer than the loudest, and also hardly varies.
_IDLE_LEVEL = 0.1
_IDLE_RANGE = 2.0
_SILENT_LEVEL = 1e-4


class _Channel(NamedTuple):
    number: int
    track: ChannelGroup
    envelope: np.ndarray


def channel_groups(path: str, choice: str) -> list[ChannelGroup]:
    """Return the groups of channels to mix and hear; none if that is just the first sound track.

    Raises:
        InputError: if the file is no audio.
    """
    with open_recording(path, is_file=True) as recording:
        tracks = recording.tracks
    numbers = [number for track in tracks for number in track]
    if choice == MIX or len(numbers) == 1:
        return []
    if choice == APART:
        return [(number,) for number in numbers]
    channels = [channel for track in tracks for channel in _channels_of(path, track)]
    loudest = max(_peak(channel.envelope) for channel in channels)
    groups: list[list[_Channel]] = []
    for channel in channels:
        if _is_idle(channel.envelope, loudest):
            continue
        alike = [group for group in groups if _is_same(group[0].envelope, channel.envelope)]
        if not alike:
            groups.append([channel])
        elif alike[0][0].track == channel.track:  # or else it repeats an earlier track
            alike[0].append(channel)
    if not groups or (len(groups) == 1 and groups[0][0].track == tracks[0]):
        return []
    return [tuple(channel.number for channel in group) for group in groups]


def liveliest_groups(
    path: str, groups: list[ChannelGroup], spans_s: list[tuple[float, float]]
) -> list[ChannelGroup]:
    """Return for each stretch the group that is loudest there, as against its own loud speech."""
    levels = []
    for group in groups:
        envelope = np.mean([one.envelope for one in _channels_of(path, group)], axis=0)
        levels.append(envelope / np.percentile(envelope, 99).clip(min=_SILENT_LEVEL))
    stretches = (slice(*(round(s * _LEVELS_PER_S) for s in span_s)) for span_s in spans_s)
    return [groups[int(np.argmax([one[rows].sum() for one in levels]))] for rows in stretches]


def _channels_of(path: str, track: ChannelGroup) -> list[_Channel]:
    with open_recording(path, is_file=True, group=track) as recording:
        width, levels = recording.rate_hz // _LEVELS_PER_S, [np.empty((recording.num_channels, 0))]
        for block in recording.raw_blocks():
            whole = np.ascontiguousarray(block[: len(block) - len(block) % width].T)
            levels.append(whole.reshape(len(whole), len(block) // width, width).std(axis=2))
    envelopes = np.concatenate(levels, axis=1)
    return [_Channel(number, track, one) for number, one in zip(track, envelopes, strict=False)]


def _peak(envelope: np.ndarray) -> float:
    """The level of the loudest half second, so that one click does not count."""
    return (
        float(np.sort(envelope)[-_LEVELS_PER_S // 2 :].min(initial=np.inf)) if len(envelope) else 0
    )


def _is_idle(envelope: np.ndarray, loudest: float) -> bool:
    """An unused input holds silence or hiss. A loud steady one, such as timecode, spoils a mix."""
    peak = _peak(envelope)
    if peak < _SILENT_LEVEL:
        return True
    return peak < _IDLE_LEVEL * loudest and peak < _IDLE_RANGE * np.median(envelope)


def _is_same(first: np.ndarray, second: np.ndarray) -> bool:
    length = max(len(first), len(second))
    pair = np.array([np.pad(_tamed(one), (0, length - len(one))) for one in (first, second)])
    if _correlation(pair) < _SAME_OVERALL:
        return False
    for minute in np.array_split(pair, max(1, length // _MINUTE), axis=1):
        is_lively = (minute.std(axis=1) > 0.5 * pair.std(axis=1)).any()
        if is_lively and _correlation(minute) < _SAME_IN_A_MINUTE:
            return False
    return True


def _tamed(envelope: np.ndarray) -> np.ndarray:
    """A knock on the table reaches every microphone, and must not outweigh the speech."""
    return envelope.clip(max=np.percentile(envelope[envelope > 0], 95))


def _correlation(pair: np.ndarray) -> float:
    if np.array_equal(pair[0], pair[1]):
        return 1.0
    centred = pair - pair.mean(axis=1, keepdims=True)
    return float(centred[0] @ centred[1] / max(np.linalg.norm(centred, axis=1).prod(), 1e-30))
