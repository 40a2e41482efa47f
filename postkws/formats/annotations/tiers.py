"""What all forms of transcript are read into."""

from collections.abc import Collection, Sequence
from itertools import count
from typing import NamedTuple


class Annotation(NamedTuple):
    """Some text, with its times in seconds of the recording, or None if it covers all of it."""

    text: str
    start_s: float | None = None
    end_s: float | None = None


class Tier(NamedTuple):
    """One layer of a transcript file. ``kind`` is ELAN's linguistic type, if it has one."""

    name: str
    annotations: list[Annotation]
    speaker: str = ""
    kind: str = ""


class Transcript(NamedTuple):
    """A file's tiers, with the names of the recordings that it says it is of."""

    tiers: list[Tier]
    media: list[str]


# Stands for speech that the transcriber could not make out.
UNCLEAR = "[unclear]"
# The tier in which we add hits to a user's own file. A later one gets a number.
HITS_TIER = "postkws"


def free_tier_name(taken: Collection[str]) -> str:
    """Name a tier of hits for a file that has these names."""
    names = (HITS_TIER if number == 1 else f"{HITS_TIER} {number}" for number in count(1))
    return next(name for name in names if name not in taken)


def with_own_times(turns: Sequence[tuple[str, Annotation]]) -> list[tuple[str, Annotation]]:
    """Join (speaker, turn) pairs that share their times, or that have none before one that has.

    Such a turn may be said anywhere from the end of the last timed one on.
    """
    joined: list[tuple[str, Annotation]] = []
    untimed: list[tuple[str, Annotation]] = []
    for speaker, (text, start_s, end_s) in turns:
        last = joined[-1][1] if joined else Annotation("", 0.0, 0.0)
        if start_s is None:
            untimed.append((speaker, Annotation(text)))
            continue
        text = " ".join([*(turn.text for _, turn in untimed), text])
        if joined and (start_s, end_s) == last[1:]:
            joined[-1] = joined[-1][0], last._replace(text=f"{last.text} {text}")
        else:
            start_s = min(start_s, last.end_s or 0.0) if untimed else start_s
            joined.append((speaker, Annotation(text, start_s, end_s)))
        untimed.clear()
    return joined + untimed
