"""What all forms of transcript are read into."""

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
