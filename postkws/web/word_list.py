"""A collection's word list: its entries, how many hits each has, and how far the user has come."""

import json
import logging
import threading
from pathlib import Path
from typing import Any

from postkws.api.collection import Collection
from postkws.api.evaluation import searchable
from postkws.errors import InputError
from postkws.formats.nist.kwlist import Keyword
from postkws.index.manifest import stored_version
from postkws.marks.marks import Marks
from postkws.store import replacing
from postkws.web.wording import in_page_terms

log = logging.getLogger(__name__)

MAX_ENTRIES = 50_000
_FORMAT_VERSION = 1
_ENTRIES_AT_ONCE = 50


class WordQueue:
    """Kept in a file beside the marks. Hits are counted in the background.

    Attributes:
        at: the number of the entry that was last opened.

    Raises:
        InputError: if that file is damaged or too new.
    """

    def __init__(self, marks_path: Path) -> None:
        self._path, self._lock = marks_path.with_suffix(".words.json"), threading.RLock()
        self._counter: threading.Thread | None = None
        stored = self._stored()
        self.entries = [
            Keyword(kwid, text, tuple(units), (), tuple(variants), gloss)
            for kwid, text, units, _, variants, gloss in stored.get("entries", [])
        ]
        self.at: int = stored.get("at", 0)
        self._checked: set[str] = set(stored.get("checked", []))
        # By the number of an entry: its YES hits, or why it cannot be searched.
        self._found: list[int | str] = stored.get("found", [])
        self._counted_in: list[Any] = stored.get("counted_in", [])

    def replace(self, entries: list[Keyword]) -> None:
        """Take another list. The words that were checked stay so."""
        if len(entries) > MAX_ENTRIES:
            raise InputError(f"the list is over the limit of {MAX_ENTRIES} entries; split it")
        with self._lock:
            self.entries, self.at, self._found = entries, 0, []
            self._save()

    def entry(self, number: int) -> Keyword:
        """Return an entry; raise InputError if there is none of that number."""
        if not 0 <= number < len(self.entries):
            raise InputError(f"the word list has no entry {number + 1}; load the page again")
        return self.entries[number]

    def go_to(self, number: int, checked: dict[int, bool]) -> None:
        """Remember the place, and that some entries are checked or are not."""
        with self._lock:
            self.entry(number)
            self.at = number
            for other, is_checked in checked.items():
                (self._checked.add if is_checked else self._checked.discard)(self.entry(other).text)
            self._save()

    def rows(self, index: Path, marks: Marks) -> dict[str, Any]:
        """Describe all entries, and see to it that their hits are counted."""
        counts = marks.counts()
        with self._lock:
            self._count_in(index)
            found = [*self._found, *[None] * (len(self.entries) - len(self._found))]
            rows = [
                [
                    one.text,
                    one.gloss,
                    own,
                    *counts.get(marks.key_of(one.text), (0, 0)),
                    one.text in self._checked,
                ]
                for one, own in zip(self.entries, found, strict=True)
            ]
            return {"rows": rows, "at": self.at, "is_counting": len(self._found) < len(rows)}

    def _count_in(self, index: Path) -> None:
        version = [str(index), *stored_version(index)]
        if version != self._counted_in:
            self._counted_in, self._found = version, []
        if len(self._found) < len(self.entries) and not (
            self._counter and self._counter.is_alive()
        ):
            arguments = index, self.entries, self._found
            self._counter = threading.Thread(target=self._count, args=arguments, daemon=True)
            self._counter.start()

    def _count(self, index: Path, entries: list[Keyword], found: list[int | str]) -> None:
        """One core does this, so that the page has the others. It ends if the list is replaced."""
        try:
            collection = Collection(index, num_jobs=1)
            while found is self._found and (batch := entries[len(found) :][:_ENTRIES_AT_ONCE]):
                usable = list(searchable(batch, collection))
                hits_of = collection.search_all(usable, min_probability=0.5)
                counts = [
                    len(hits_of.get(one.text, [])) or _why_none(one, collection) for one in batch
                ]
                with self._lock:
                    found += counts
            with self._lock:
                self._save()
        except (InputError, OSError) as error:  # the next look at the list tries again
            log.info("the word list is not counted yet: %s", error)

    def _stored(self) -> dict[str, Any]:
        try:
            stored = json.loads(self._path.read_bytes())
            if stored["format_version"] > _FORMAT_VERSION:
                raise InputError(f"{self._path}: is newer than this postkws reads; upgrade postkws")
        except FileNotFoundError:
            return {}
        except (ValueError, LookupError, TypeError):
            raise InputError(
                f"{self._path}: is damaged; delete it, and load the list again"
            ) from None
        return stored

    def _save(self) -> None:
        state = {"at": self.at, "checked": sorted(self._checked), "entries": self.entries}
        counts = {"found": self._found, "counted_in": self._counted_in}
        with replacing(self._path) as partial:
            partial.write_text(json.dumps({"format_version": _FORMAT_VERSION, **state, **counts}))


def _why_none(entry: Keyword, collection: Collection) -> int | str:
    """Return 0, or why an entry cannot be searched in the audio."""
    try:
        if collection.pronunciations(entry):
            return 0
        return in_page_terms("; ".join(collection.remarks(entry)))
    except InputError as error:
        return in_page_terms(str(error))
