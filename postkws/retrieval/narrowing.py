"""Keep the hits of some recordings or of one speaker. Their probabilities stay as they are."""

from collections.abc import Collection, Sequence
from fnmatch import fnmatchcase
from pathlib import PurePath

from postkws.corpus.pairing import plain_name
from postkws.errors import InputError, some
from postkws.index.reader import IndexReader, Place
from postkws.retrieval.hit import Hit


class Narrowing:
    """Raises InputError if a pattern fits no recording, or nobody of that name speaks."""

    def __init__(
        self,
        recordings: str | Sequence[str],
        speaker: str,
        index: IndexReader,
        speakers: Collection[str],
    ) -> None:
        self._speaker, self._recordings = speaker, set[str]()
        for pattern in filter(None, [recordings] if isinstance(recordings, str) else recordings):
            fitting = {place.recording for place in index.places() if _holds(place, pattern)}
            if not fitting:
                names = some([place.recording for place in index.places()])
                raise InputError(f"{pattern}: fits no recording; they have names such as {names}")
            self._recordings |= fitting
        if speaker and not speakers:
            raise InputError(f"{speaker}: no speaker is known; index again with `transcripts`")
        if speaker and not any(_fits(name, speaker) for name in speakers):
            raise InputError(f"{speaker}: is no speaker; give one of {some(sorted(speakers), 20)}")

    def kept(self, hits: list[Hit]) -> list[Hit]:
        """Return those that were asked for."""
        if self._recordings:
            hits = [hit for hit in hits if hit.recording in self._recordings]
        if self._speaker:
            hits = [hit for hit in hits if _fits(hit.speaker or hit.tier, self._speaker)]
        return hits


def _holds(place: Place, pattern: str) -> bool:
    """A pattern may be of the name, of the end of the path, or of a folder in it."""
    path, pattern = PurePath(place.path).as_posix(), pattern.replace("\\", "/").removeprefix("./")
    if "/" not in pattern:
        return _fits(place.recording, pattern) or _fits(PurePath(path).name, pattern)
    tails = pattern, f"*/{pattern}", f"*/{pattern.rstrip('/')}/*"
    return any(_fits(path, tail) for tail in tails)


def _fits(name: str, pattern: str) -> bool:
    name, pattern = plain_name(name), plain_name(pattern)
    return bool(name) and (name == pattern or fnmatchcase(name, pattern))
