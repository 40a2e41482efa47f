"""An open index with its marks, as the page uses them."""

import threading
from functools import cached_property, lru_cache
from math import inf
from pathlib import Path
from typing import Any, NamedTuple

from postkws.api.collection import SCANNED_HOURS, Collection
from postkws.errors import InputError
from postkws.formats.audio.clips import wav_clip
from postkws.formats.nist.kwlist import Keyword
from postkws.index.manifest import load_whole, require_index, stored_version
from postkws.marks.marks import Mark, Marks
from postkws.retrieval.hit import Hit
from postkws.web.wording import in_page_terms

MIN_PROBABILITY = 0.002
_SEARCHES_KEPT = 8


class Question(NamedTuple):
    """A keyword, which is searched by its examples if it has any."""

    keyword: Keyword
    examples: tuple[str, ...] = ()


class Session:
    """An index as it was when it was opened. A mark is saved and a clip read while a search runs.

    Raises:
        InputError: if the directory is no index.
    """

    def __init__(self, index: Path, marks_path: Path | None, is_exhaustive: bool) -> None:
        require_index(index)
        self.index, self._is_exhaustive = index, is_exhaustive
        self._opened_version = stored_version(index)
        self.marks, self._manifest = Marks(index, marks_path), load_whole(index)
        self._paths = {name: path for path, name in self._manifest.names().items()}
        self._searching, self._searched = threading.RLock(), lru_cache(_SEARCHES_KEPT)(self._search)

    @property
    def is_outdated(self) -> bool:
        """Whether the index has changed since it was opened."""
        return stored_version(self.index) != self._opened_version

    @property
    def collection(self) -> Collection:
        """Its speech; raises InputError if it has none yet."""
        with self._searching:
            return self._collection

    def summary(self) -> dict[str, Any]:
        """Describe the index."""
        notices = self._manifest.notices()
        return {
            "files": len(self._manifest.files),
            "hours": self._manifest.hours,
            "notices": list(map(in_page_terms, notices)),
            "failed": list(map(in_page_terms, self._manifest.failed.values())),
            "marks": sum(map(sum, self.marks.counts().values())),
        }

    def hits(self, question: Question) -> list[Hit]:
        """Return all hits, likeliest first."""
        with self._searching:
            return self._searched(question)[1]

    def results(self, question: Question, count: int, reorders: bool) -> dict[str, Any]:
        """Return the marked hits, and the best of the others, perhaps as the marks rank them."""
        with self._searching:
            told, hits = self._searched(question)
            marks = self.marks.of(question.keyword.text)
            current = [mark for mark in marks if self._is_in_the_index(mark)]
            ranked = [hit for hit in hits if not any(mark.covers(hit) for mark in current)]
            if current and reorders:
                right = [mark.hit for mark in current if mark.is_right]
                wrong = [mark.hit for mark in current if not mark.is_right]
                ranked = self._collection.reranked(ranked, right, wrong)
            return told | {
                "marked": [self._marked_row(mark, hits) for mark in current],
                "hits": [self._row(hit) for hit in ranked[:count]],
                "num_open": len(ranked),
                "num_yes": sum(hit.decision for hit in hits),
                "num_hits": len(hits),
                "num_of_other_audio": len(marks) - len(current),
            }

    def state(self, recording: str, contents: str = "") -> str:
        """Return "moved" or "changed" if a recording is no longer what the page knows, else ""."""
        if recording not in self._paths:
            return "moved"
        path = self._paths[recording]
        state = self._manifest.state_of(path)
        if state.is_changed or contents not in ("", self._manifest.files[path].fingerprint):
            return "changed"
        return "moved" if state.is_missing else ""

    def clip(
        self, recording: str, contents: str, channel: str, start_s: float, end_s: float
    ) -> bytes:
        """Return WAV; raise InputError if the recording is unknown, has moved or has changed."""
        if state := self.state(recording, contents):
            remedy = (
                "run 'postkws index' again"
                if state == "changed"
                else "index the folder that it went to"
            )
            raise InputError(f"{recording}: has {state}; {remedy}")
        entry = self._manifest.files[self._paths[recording]]
        path, stored_group = (
            self._manifest.state_of(self._paths[recording]).path,
            entry.stored_group(channel),
        )
        group = stored_group.group if stored_group else ()
        return wav_clip(Path(path), start_s, end_s, group, entry.duration_s)

    @cached_property
    def _collection(self) -> Collection:
        collection = Collection(
            self.index, scanned_hours=inf if self._is_exhaustive else SCANNED_HOURS
        )
        collection.warm_up()
        return collection

    def _search(self, question: Question) -> tuple[dict[str, Any], list[Hit]]:
        collection, (keyword, examples) = self._collection, question
        told = {
            "readings": list(collection.pronunciations(keyword, example=examples).items()),
            "remarks": [] if examples else list(map(in_page_terms, collection.remarks(keyword))),
            "units": collection.units,
        }
        if examples:
            hits = collection.search(
                keyword.text, example=examples, min_probability=MIN_PROBABILITY
            )
            return told, hits
        return told, collection.search_all([keyword], min_probability=MIN_PROBABILITY)[keyword.text]

    def _is_in_the_index(self, mark: Mark) -> bool:
        """A recording may have been replaced, or lost with its shard."""
        hit = mark.hit
        entry = self._manifest.files.get(self._paths.get(hit.recording, ""))
        if entry is None or entry.fingerprint != mark.contents or hit.is_changed:
            return False
        name = f"{hit.recording}#{hit.channel}" if entry.channel_groups else hit.recording
        return (
            self._collection.has_recording(name) and hit.start_s + hit.end_s <= 2 * hit.recording_s
        )

    def _row(self, hit: Hit) -> dict[str, Any]:
        contents = self._manifest.files[self._paths[hit.recording]].fingerprint
        return hit_row(hit) | {
            "heard": self._collection.heard(hit),
            "contents": contents,
            "is_right": None,
        }

    def _marked_row(self, mark: Mark, hits: list[Hit]) -> dict[str, Any]:
        """A mark keeps its own edges. If this search has no hit there, it has no probability."""
        own = {"start_s": mark.hit.start_s, "end_s": mark.hit.end_s, "note": mark.hit.note}
        hit = next(filter(mark.covers, hits), None)
        row = self._row(hit) if hit else self._row(mark.hit) | {"probability": None}
        return row | own | {"is_right": mark.is_right}


def hit_row(hit: Hit) -> dict[str, Any]:
    """Return what the page is told of a hit."""
    return {name: value for name, value in vars(hit).items() if name != "path"}
