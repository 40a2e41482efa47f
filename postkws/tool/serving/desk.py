"""An open index with its marks, as the page uses them."""

from dataclasses import asdict
from functools import lru_cache
from pathlib import Path
from typing import Any

from postkws.errors import InputError
from postkws.tool.catalogue import COLLECTION, Catalogue, is_index
from postkws.tool.collection import STRETCH_NAME, Collection, Hit
from postkws.tool.serving.marks import Mark, Marks

MIN_PROBABILITY = 0.002


class Desk:
    """``stamp`` is the time of the catalogue that it was opened with."""

    def __init__(self, index: Path, marks_path: Path | None) -> None:
        self.stamp = COLLECTION.marker(index).stat().st_mtime_ns if is_index(index) else 0
        self.marks, self._collection = Marks(index, marks_path), Collection(index)
        self._catalogue = Catalogue.load(index)
        self._paths = {name: path for path, name in self._catalogue.names().items()}
        self._searched = lru_cache(8)(self._search)
        self._collection.warm_up()

    def summary(self) -> dict[str, Any]:
        """Describe the index."""
        files = self._catalogue.files
        return {
            "name": self._catalogue.index.resolve().name,
            "files": len(files),
            "hours": sum(entry["duration_s"] for entry in files.values()) / 3600,
            "notices": list(self._catalogue.notices()),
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
        heard = [mark for mark in marks if mark.hit.end_s <= mark.hit.recording_s + 0.01]
        right, wrong = ([m.hit for m in heard if m.is_right == kind] for kind in (True, False))
        ranked = self._collection.reranked(open_hits, right, wrong) if heard else open_hits
        return {
            "readings": readings,
            "marked": [self._row(next(filter(m.covers, hits), m.hit), m, hits) for m in heard],
            "hits": [self._row(hit) for hit in ranked[:count]],
            "num_open": len(ranked),
            "num_yes": sum(hit.decision for hit in hits),
            "num_hits": len(hits),
        }

    def audio(self, recording: str) -> Path:
        """Return a recording's file; raise InputError if it is not indexed, or has moved."""
        if recording not in self._paths:
            raise InputError(f"{recording}: is not in the index; search again")
        if path := self._catalogue.locate(self._paths[recording]):
            return path
        raise InputError(f"{recording}: has moved; index the folder that it went to")

    def _search(
        self, keyword: str, sounds: str, examples: tuple[str, ...]
    ) -> tuple[list, list[Hit]]:
        # An example here is always a stretch of the index, and never a file of this machine.
        stretches = {one: STRETCH_NAME.fullmatch(one) for one in examples}
        if strange := [one for one, m in stretches.items() if not m or m[1] not in self._paths]:
            raise InputError(f"{strange[0]}: is no stretch of an indexed recording")
        said: dict[str, Any] = {"pronunciation": sounds, "example": examples}
        readings = list(self._collection.pronunciations(keyword, **said).items())
        return readings, self._collection.search(keyword, **said, min_probability=MIN_PROBABILITY)

    def _row(
        self, hit: Hit, mark: Mark | None = None, hits: list[Hit] | None = None
    ) -> dict[str, Any]:
        row = asdict(hit) | {"heard": self._collection.heard(hit), "is_right": None}
        del row["path"]
        if mark:
            row["is_right"] = mark.is_right
            row["probability"] = hit.probability if hits and hit in hits else None
        return row
