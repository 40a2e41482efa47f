"""A hit as the API gives it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from postkws.index.entries import FileState
    from postkws.index.reader import Place

AUDIO, TRANSCRIPT = "audio", "transcript"


@dataclass(frozen=True)
class Hit:
    """A place where a keyword may be said. Times are in seconds of the recording.

    Attributes:
        recording: a name that no other recording of the collection has.
        channel: "1", or if channels were heard apart, the first of ``mixed_channels``.
        path: the audio file, for an index; empty for an experiment.
        probability: that the keyword is said here. In an index of the universal model, it also
            goes by the size of the collection and by the keyword's other hits.
        pronunciation: the units that were found here, with spaces between.
        recording_s: how long the recording is.
        is_missing: whether the audio file is no longer at ``path``.
        mark: "right" or "wrong", in an export of what someone has listened to.
        standalone_probability: that of this place alone, whatever the other recordings are.
        is_changed: of a mark, whether the file at ``path`` now has other contents. A search gives
            no hit in such a file.
        mixed_channels: the numbers, from 1, of the channels in which it was heard. It is empty
            if they were not heard apart.
        source: "audio", or "transcript" if it is written there.
        context, speaker, tier: of the turn that it lies in, if that is transcribed.
        is_contradicted: whether that turn has other words there, so that it is no YES.
        entry, gloss: the id and the meaning that a dictionary gives the keyword.
        copy_of: the recording that this one is a copy of, if any.
        note: what a listener wrote of a mark.
    """

    keyword: str
    recording: str
    channel: str
    start_s: float
    end_s: float
    probability: float
    path: str = ""
    pronunciation: str = ""
    recording_s: float = 0.0
    is_missing: bool = False
    mark: str = ""
    standalone_probability: float | None = None
    is_changed: bool = False
    mixed_channels: tuple[int, ...] = ()
    source: str = AUDIO
    context: str = ""
    speaker: str = ""
    tier: str = ""
    is_contradicted: bool = False
    entry: str = ""
    gloss: str = ""
    copy_of: str = ""
    note: str = ""

    @property
    def decision(self) -> bool:
        """Whether the keyword is more likely here than not."""
        return self.probability >= 0.5


def placed_hit(
    keyword: str,
    place: "Place",
    state: "FileState",
    start_s: float,
    end_s: float,
    probability: float,
    pronunciation: str = "",
    standalone_probability: float = 1.0,
) -> Hit:
    """Return a hit in an indexed recording."""
    return Hit(
        keyword,
        place.recording,
        place.channel,
        start_s,
        end_s,
        probability,
        path=state.path,
        pronunciation=pronunciation,
        recording_s=place.end_s,
        is_missing=state.is_missing,
        is_changed=state.is_changed,
        standalone_probability=standalone_probability,
        mixed_channels=place.group,
        copy_of=place.copy_of,
    )
