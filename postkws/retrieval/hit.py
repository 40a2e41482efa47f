"""A hit as the API gives it."""

from dataclasses import dataclass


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
        is_changed: whether the file at ``path`` has other contents than were indexed.
        mixed_channels: the numbers, from 1, of the channels in which it was heard. It is empty
            if they were not heard apart.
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

    @property
    def decision(self) -> bool:
        """Whether the keyword is more likely here than not."""
        return self.probability >= 0.5
