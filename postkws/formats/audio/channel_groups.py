"""Which channels of a file hold the same speech, and may be mixed, and which must be heard apart.

Two microphones on one voice may differ in every sample, but they grow loud and soft together.
So channels are compared by their envelopes.
"""

from typing import NamedTuple

import numpy as np

from postkws.formats.audio.envelopes import (
    LEVELS_PER_S,
    SILENT_LEVEL,
    above_the_floor,
    correlation,
    envelopes_of,
    has_own_speech,
    is_worse,
    repeats,
)
from postkws.formats.audio.media import ChannelGroup
from postkws.formats.audio.recording import open_recording

CHOICES = AUTO, MIX, APART = "auto", "mix", "apart"
# The envelopes of one voice correlate by more than the first. No minute is under the second.
_SAME_OVERALL = 0.6
_SAME_IN_A_MINUTE = 0.3
_MINUTE = 60 * LEVELS_PER_S
# A channel is idle if it is this much softer than the loudest, and also hardly varies.
_IDLE_LEVEL = 0.1
_IDLE_RANGE = 2.0


class _Channel(NamedTuple):
    number: int
    track: ChannelGroup
    envelope: np.ndarray


class Hearing(NamedTuple):
    """How a file is heard.

    Attributes:
        groups: of channels to mix; none if that is just the first sound track.
        muted: for a group that also picks up another's speech, the levels that hold only that.
    """

    groups: list[ChannelGroup]
    muted: dict[ChannelGroup, np.ndarray]


def channel_groups(path: str, choice: str) -> list[ChannelGroup]:
    """Return the groups of ``plan_hearing``."""
    return plan_hearing(path, choice).groups


def plan_hearing(path: str, choice: str) -> Hearing:
    """Look at a file's channels, given one of CHOICES; raise InputError if it is no audio."""
    with open_recording(path, is_file=True) as recording:
        tracks = recording.tracks
    numbers = [number for track in tracks for number in track]
    if choice == MIX or len(numbers) == 1:
        return Hearing([], {})
    if choice == APART:
        return Hearing([(number,) for number in numbers], {})
    channels, num_spoilers = _useful_channels(path, tracks)
    groups: list[list[_Channel]] = []
    for channel in channels:
        alike = [group for group in groups if _is_same(group[0].envelope, channel.envelope)]
        if not alike:
            groups.append([channel])
        elif alike[0][0].track == channel.track:  # or else it repeats an earlier track
            alike[0].append(channel)
    if not groups or (len(groups) == 1 and groups[0][0].track == tracks[0] and not num_spoilers):
        return Hearing([], {})
    envelope_of = {tuple(one.number for one in group): group[0].envelope for group in groups}
    muted = {}
    for group, own in envelope_of.items():
        repeated = [repeats(own, other) for other in envelope_of.values() if other is not own]
        if np.any(repeated):
            muted[group] = np.any(repeated, axis=0)
    return Hearing(list(envelope_of), muted)


def liveliest_groups(
    path: str, groups: list[ChannelGroup], spans_s: list[tuple[float, float]]
) -> list[ChannelGroup]:
    """Return for each stretch the group that is loudest there, as against its own loud speech."""
    levels = [above_the_floor(envelopes_of(path, group).mean(axis=0)) for group in groups]
    stretches = (slice(*(round(s * LEVELS_PER_S) for s in span_s)) for span_s in spans_s)
    return [groups[int(np.argmax([one[rows].sum() for one in levels]))] for rows in stretches]


def _useful_channels(path: str, tracks: list[ChannelGroup]) -> tuple[list[_Channel], int]:
    """Leave out the idle ones, and count those left out that would drown a better one."""
    envelopes = [(track, envelopes_of(path, track)) for track in tracks]
    length = max(own.shape[1] for _, own in envelopes)
    channels = [
        _Channel(number, track, np.pad(envelope, (0, length - len(envelope))))
        for track, own in envelopes
        for number, envelope in zip(track, own, strict=False)
    ]
    loudest = max(_peak(channel.envelope) for channel in channels)
    used = [channel for channel in channels if not _is_idle(channel.envelope, loudest)]
    useful = [
        channel
        for channel in used
        if not any(_only_spoils(channel.envelope, other.envelope) for other in used)
    ]
    return useful, len(used) - len(useful)


def _only_spoils(envelope: np.ndarray, other: np.ndarray) -> bool:
    return is_worse(envelope, other) and not has_own_speech(envelope, other)


def _peak(envelope: np.ndarray) -> float:
    """The level of the loudest half second, so that one click does not count."""
    return (
        float(np.sort(envelope)[-LEVELS_PER_S // 2 :].min(initial=np.inf)) if len(envelope) else 0
    )


def _is_idle(envelope: np.ndarray, loudest: float) -> bool:
    """An unused input holds silence or hiss. A loud steady one, such as timecode, spoils a mix."""
    peak = _peak(envelope)
    if peak < SILENT_LEVEL:
        return True
    return peak < _IDLE_LEVEL * loudest and peak < _IDLE_RANGE * np.percentile(envelope, 10)


def _is_same(first: np.ndarray, second: np.ndarray) -> bool:
    length, pair = len(first), np.array([_tamed(first), _tamed(second)])
    if correlation(*pair) < _SAME_OVERALL or is_worse(first, second) or is_worse(second, first):
        return False
    for minute in np.array_split(pair, max(1, length // _MINUTE), axis=1):
        is_lively = (minute.std(axis=1) > 0.5 * pair.std(axis=1)).any()
        if is_lively and correlation(*minute) < _SAME_IN_A_MINUTE:
            return False
    return True


def _tamed(envelope: np.ndarray) -> np.ndarray:
    """A knock on the table reaches every microphone, and must not outweigh the speech."""
    return envelope.clip(max=np.percentile(envelope[envelope > 0], 95))
