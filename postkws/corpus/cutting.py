"""Cut a folder's recordings into utterances on the right channels, with no speech left out."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from postkws.formats.audio.channel_groups import AUTO, channel_groups, liveliest_groups
from postkws.formats.audio.media import ChannelGroup
from postkws.formats.kaldi.datadir import Utterance
from postkws.hits import Track

_SHORTEST_WORD_S = 0.3


def cut_recordings(
    utterances: Sequence[Utterance], durations_s: dict[str, float], fills_gaps: bool
) -> list[Utterance]:
    """Put each timed turn on the channels that hold its speaker, as an index hears them apart.

    Args:
        durations_s: of each utterance's audio.
        fills_gaps: add an utterance with no transcript wherever a channel has none.
    """
    result = []
    in_order = sorted(utterances, key=lambda one: (one.recording, one.start_s))
    for name, own in groupby(in_order, lambda one: one.recording):
        turns = list(own)
        audio = turns[0].audio
        whole = replace(Utterance.whole(name, audio), end_s=round(durations_s[audio], 4))
        groups = [] if audio.endswith("|") else channel_groups(audio, AUTO)
        if turns[0].name == name:  # timed turns have names of their own
            result += _untimed(turns[0], whole, groups)
            continue
        if groups:
            spans_s = [(turn.start_s, turn.end_s or 0.0) for turn in turns]
            turns = list(map(_on, turns, liveliest_groups(audio, groups, spans_s)))
        result += turns
        if fills_gaps:
            for group in groups or [()]:
                result += _gaps(_on(whole, group), [one for one in turns if one.channels == group])
    return sorted(result, key=lambda one: one.name)


def _untimed(utterance: Utterance, whole: Utterance, groups: list[ChannelGroup]) -> list[Utterance]:
    if utterance.text is None and groups:
        apart = [_on(whole, group) for group in groups]
        return [replace(one, name=one.recording) for one in apart]
    if len(groups) == 1:
        return [_on(utterance, groups[0])]
    return [utterance]  # a transcript with no times tells of all speakers, so they are mixed


def _on(utterance: Utterance, group: ChannelGroup) -> Utterance:
    if not group:
        return utterance
    track = Track(utterance.track.file, str(group[0]))
    return replace(utterance, recording="-".join(track), track=track, channels=group)


def _gaps(whole: Utterance, turns: Sequence[Utterance]) -> Iterator[Utterance]:
    start_s = 0.0
    edges_s = [(turn.start_s, turn.end_s or 0.0) for turn in turns]
    for number, (next_s, end_s) in enumerate([*edges_s, (whole.duration_s, 0.0)]):
        if next_s - start_s >= _SHORTEST_WORD_S:
            name = f"{whole.recording}-gap{number:05d}"
            yield replace(whole, name=name, start_s=round(start_s, 3), end_s=next_s)
        start_s = max(start_s, end_s)
