"""The user's collections, and the folder that holds their indexes and models."""

import json
import os
import re
import threading
from dataclasses import asdict, dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

from postkws.errors import InputError
from postkws.index.manifest import load_whole, require_index
from postkws.store import digest_of, replacing, write_json

_FORMAT_VERSION = 1
_FILE = "collections.json"
_KEY_DIGITS = 12


@dataclass
class Shelf:
    """One collection. Paths are absolute.

    Attributes:
        marks: their file, which stays when the index is changed for another.
        options: for ``index_audio``, until there is an index, which then has its own.
        tiers: those that are read; None if transcripts are not searched.
        job: the work that is asked for and not finished, as its ``kind`` and its arguments.
        trial: another ``index`` of the same recordings, with its ``model`` and any ``results``.
    """

    name: str
    index: str
    marks: str
    folders: list[str] = field(default_factory=list)
    options: dict[str, Any] = field(default_factory=dict)
    tiers: list[str] | None = None
    job: dict[str, Any] | None = None
    trial: dict[str, Any] | None = None

    @property
    def key(self) -> str:
        """What the page knows it by, also after a restart."""
        return digest_of(os.fsencode(self.marks).hex())[:_KEY_DIGITS]


def default_home() -> Path:
    """Return ``$POSTKWS_HOME``, or else ``postkws`` in the user's own folder."""
    return Path(os.environ.get("POSTKWS_HOME") or Path.home() / "postkws")


class Library:
    """Nothing is written until it is saved.

    Raises:
        InputError: if its list is damaged or too new.
    """

    def __init__(self, home: Path) -> None:
        self.home, self._saving = home.absolute(), threading.Lock()
        self.shelves: dict[str, Shelf] = {shelf.key: shelf for shelf in self._stored()}

    def create(self, name: str) -> Shelf:
        """Add a collection whose index is yet to be made."""
        index = self.free_path(name)
        return self._add(Shelf(name, str(index), f"{index}.marks.sqlite"))

    def adopt(self, index: Path, marks: Path | None = None) -> Shelf:
        """Add an index that the command made; raise InputError if it is none."""
        require_index(index)
        index = index.resolve()
        shelf = Shelf(
            index.name, str(index), str(marks.absolute() if marks else f"{index}.marks.sqlite")
        )
        if (known := self.shelves.get(shelf.key)) and known.index == shelf.index:
            return known
        shelf.folders = _folders_of(index)
        return self._add(shelf)

    def free_path(self, name: str) -> Path:
        """Return a place in the home for an index or a model, that nothing has or had."""
        stem = re.sub(r"[^\w-]+", "_", name).strip("_")[:40] or "collection"
        paths = (self.home / f"{stem}-{number}" for number in count(1))
        taken = {shelf.index for shelf in self.shelves.values()}
        return next(
            path
            for path in paths
            if str(path) not in taken and not any(self.home.glob(f"{path.name}*"))
        )

    def save(self, shelf: Shelf, is_removed: bool = False) -> None:
        """Store one collection's state. Another program may have stored others meanwhile."""
        with self._saving:
            shelves = {one.key: one for one in self._stored()} | {shelf.key: shelf}
            if is_removed:
                del shelves[shelf.key], self.shelves[shelf.key]
            records = list(map(asdict, shelves.values()))
            self.home.mkdir(0o700, parents=True, exist_ok=True)
            with replacing(self.home / _FILE) as partial:
                write_json(partial, {"format_version": _FORMAT_VERSION, "collections": records})

    def _add(self, shelf: Shelf) -> Shelf:
        self.shelves[shelf.key] = shelf
        return shelf

    def _stored(self) -> list[Shelf]:
        path = self.home / _FILE
        try:
            stored = json.loads(path.read_bytes())
            if stored["format_version"] > _FORMAT_VERSION:
                raise InputError(f"{path}: is newer than this postkws reads; upgrade postkws")
            return [Shelf(**record) for record in stored["collections"]]
        except FileNotFoundError:
            return []
        except (ValueError, LookupError, TypeError):
            raise InputError(f"{path}: is damaged; delete it, and open each index again") from None


def _folders_of(index: Path) -> list[str]:
    """Return the topmost folders in which an index has recordings."""
    manifest = load_whole(index)
    folders: list[str] = []
    found = filter(None, map(manifest.locate, manifest.files))
    for folder in sorted({path.parent for path in found}):
        if not folders or not folder.is_relative_to(folders[-1]):
            folders.append(str(folder))
    return folders
