"""An open index with its marks, as the page uses them."""

from dataclasses import asdict
from functools import lru_cache
from math import inf
from pathlib import Path
from typing import Any

from postkws.api.collection import SCANNED_HOURS, Collection
from postkws.errors import InputError
from postkws.formats.audio.clips import wav_clip
from postkws.index.manifest import Manifest, require_index, stored_version
from postkws.marks.marks import Mark, Marks
from postkws.retrieval.examples import parse_excerpt
from postkws.retrieval.hit import Hit

MIN_PROBABILITY = 0.002
_SEARCHES_KEPT = 8


class Session:
    """Raises InputError if the directory is no index."""

    def __init__(self, index: Path, marks_path: Path | None, is_exhaustive: bool) -> None:
        require_index(index)
        self._opened_version = stored_version(index)
        self.marks = Marks(index, marks_path)
        self._collection = Collection(index, scanned_hours=inf if is_exhaustive else SCANNED_HOURS)
        self._manifest = Manifest.load(index)
        self._paths = {name: path for path, name in self._manifest.names().items()}
        self._searched = lru_cache(_SEARCHES_KEPT)(self._search)
        self._collection.warm_up()

    @property
    def is_outdated(self) -> bool:
        """Whether the index has changed since it was opened."""
        return stored_version(self._manifest.index) != self._opened_version

    def summary(self) -> dict[str, Any]:
        """Describe the index."""
        return {
            "name": self._manifest.index.resolve().name,
            "files": len(self._manifest.files),
            "hours": self._manifest.hours,
            "notices": self._collection.notices(),
            "units": self._collection.units,
            "marks": len(self.marks.of()),
        }

    def results(
        self, keyword: str, sounds: str, examples: tuple[str, ...], count: int
    ) -> dict[str, Any]:
        """Return the marked hits, then the best of the others as the marks rank them."""
        readings, hits = self._searched(keyword, sounds, examples)
        marks = [mark for mark in self.marks.of(keyword) if mark.hit.recording in self._paths]
        open_hits = [hit for hit in hits if not any(mark.covers(hit) for mark in marks)]
        playable = [mark for mark in marks if self._is_in_the_index(mark.hit)]
        ranked = open_hits
        if playable:
            right = [mark.hit for mark in playable if mark.is_right]
            wrong = [mark.hit for mark in playable if not mark.is_right]
            ranked = self._collection.reranked(open_hits, right, wrong)
        return {
            "readings": readings,
            "marked": [self._marked_row(mark, hits) for mark in playable],
            "hits": [self._row(hit) for hit in ranked[:count]],
            "num_open": len(ranked),
            "num_yes": sum(hit.decision for hit in hits),
            "num_hits": len(hits),
        }

    def clip(self, recording: str, channel: str, start_s: float, end_s: float) -> bytes:
        """Return WAV; raise InputError if the recording is unknown, has moved or has changed."""
        if recording not in self._paths:
            raise InputError(f"{recording}: is not in the index; search again")
        state = self._manifest.state_of(self._paths[recording])
        if state.is_missing:
            raise InputError(f"{recording}: has moved; index the folder that it went to")
        if state.is_changed:
            raise InputError(f"{recording}: has changed since it was heard; index it again")
        stored_group = self._manifest.files[self._paths[recording]].stored_group(channel)
        return wav_clip(
            Path(state.path), start_s, end_s, stored_group.group if stored_group else ()
        )

    def _search(
        self, keyword: str, sounds: str, examples: tuple[str, ...]
    ) -> tuple[list, list[Hit]]:
        # An example here is always a stretch of the index, and never a file of this machine.
        for example in examples:
            excerpt = parse_excerpt(example)
            if excerpt is None or not self._collection.has_recording(excerpt.name):
                raise InputError(f"{example}: is no stretch of an indexed recording")
        said: dict[str, Any] = {"pronunciation": sounds, "example": examples}
        readings = list(self._collection.pronunciations(keyword, **said).items())
        return readings, self._collection.search(keyword, **said, min_probability=MIN_PROBABILITY)

    def _is_in_the_index(self, hit: Hit) -> bool:
        """A recording may have been replaced by a shorter one, or lost with its shard."""
        is_split = bool(self._manifest.files[self._paths[hit.recording]].channel_groups)
        name = f"{hit.recording}#{hit.channel}" if is_split else hit.recording
        return self._collection.has_recording(name) and hit.end_s <= hit.recording_s + 0.01

    def _row(self, hit: Hit) -> dict[str, Any]:
        row = asdict(hit) | {"heard": self._collection.heard(hit), "is_right": None}
        del row["path"]
        return row

    def _marked_row(self, mark: Mark, hits: list[Hit]) -> dict[str, Any]:
        """Show the hit that a mark is on. If this search has none there, it has no probability."""
        for hit in hits:
            if mark.covers(hit):
                return self._row(hit) | {"is_right": mark.is_right}
        return self._row(mark.hit) | {"is_right": mark.is_right, "probability": None}
