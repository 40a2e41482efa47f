"""Hits that someone has heard and marked. They lie beside the index, and outlive it."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from postkws.api.hit import Hit
from postkws.errors import InputError
from postkws.index.manifest import Manifest, require_index
from postkws.lexicon.lang import LANG
from postkws.lexicon.spelling import Spelling

FORMAT_VERSION = 1
_TABLE = """CREATE TABLE IF NOT EXISTS marks (
    keyword TEXT, fingerprint TEXT, path BLOB, name TEXT, start_s REAL, end_s REAL, is_right INT)"""
# A mark belongs to a recording by its contents, or if those have changed, by its path.
_SAME_PLACE = "keyword = ? AND (fingerprint = ? OR path = ?) AND start_s < ? AND end_s > ?"


class Mark(NamedTuple):
    """A hit as it was when it was marked, with today's name and path of its recording."""

    hit: Hit
    is_right: bool

    def covers(self, hit: Hit) -> bool:
        """Tell whether another search's hit is at the same place."""
        own, middle_s = self.hit, (hit.start_s + hit.end_s) / 2
        return own.recording == hit.recording and own.start_s <= middle_s <= own.end_s


class Marks:
    """The marks of an index, in an SQLite file. Each is on the disk when ``set`` returns.

    Args:
        path: of that file; ``INDEX.marks.sqlite`` if None.

    Raises:
        InputError: if there is no such index, or the file is something else or too new.
    """

    def __init__(self, index: Path, path: Path | None = None, must_exist: bool = False) -> None:
        require_index(index)
        self.path = path or Path(f"{index.resolve()}.marks.sqlite")
        if must_exist and not self.path.exists():
            raise InputError(f"{self.path}: no marks yet; make some with 'postkws serve'")
        self._manifest = Manifest.load(index)
        self._spelling = Spelling.from_record(LANG.open(index / "model").info["spelling"])
        self._names = self._manifest.names()
        self._paths = {name: own for own, name in self._names.items()}
        self._by_content = {entry.fingerprint: own for own, entry in self._manifest.files.items()}
        with self._transaction() as database:
            version = database.execute("PRAGMA user_version").fetchone()[0]
            tables = {row[0] for row in database.execute("SELECT name FROM sqlite_master")}
            if version > FORMAT_VERSION or (tables and "marks" not in tables):
                raise InputError(f"{self.path}: holds no marks that this postkws reads; upgrade it")
            if not version:
                database.execute(_TABLE)
                database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")

    def set(
        self, keyword: str, recording: str, start_s: float, end_s: float, is_right: bool | None
    ) -> None:
        """Mark a stretch, in place of any mark of that keyword there; None only removes that."""
        if recording not in self._paths:
            raise InputError(f"{recording}: is not in the index; search again")
        path, middle_s = self._paths[recording], (start_s + end_s) / 2
        place = self._plain(keyword), self._manifest.files[path].fingerprint, os.fsencode(path)
        with self._transaction() as database:
            database.execute(f"DELETE FROM marks WHERE {_SAME_PLACE}", (*place, middle_s, middle_s))
            if is_right is not None:
                row = *place, recording, start_s, end_s, is_right
                database.execute("INSERT INTO marks VALUES (?, ?, ?, ?, ?, ?, ?)", row)

    def of(self, keyword: str | None = None) -> list[Mark]:
        """Return the marks of a keyword, or all. They include those of recordings now gone."""
        with self._transaction() as database:
            query = "SELECT * FROM marks WHERE ? IN ('', keyword) ORDER BY keyword, name, start_s"
            rows = database.execute(query, (self._plain(keyword or ""),)).fetchall()
        marks = []
        for word, fingerprint, stored_path, name, start_s, end_s, is_right in rows:
            path = self._current_path(os.fsdecode(stored_path), fingerprint)
            entry = self._manifest.files.get(path)
            found = self._manifest.locate(path) if entry else None
            hit = Hit(
                word,
                recording=self._names.get(path, name),
                channel="1",
                start_s=start_s,
                end_s=end_s,
                probability=float(is_right),
                path=str(found or path),
                recording_s=entry.duration_s if entry else 0.0,
                is_missing=found is None,
            )
            marks.append(Mark(hit, bool(is_right)))
        return marks

    def as_hits(self) -> list[Hit]:
        """Return all marks for export: a right one has probability 1, and a wrong one 0."""
        return [replace(hit, mark="right" if is_right else "wrong") for hit, is_right in self.of()]

    def _current_path(self, marked_path: str, fingerprint: str) -> str:
        entry = self._manifest.files.get(marked_path)
        if entry and entry.fingerprint == fingerprint:
            return marked_path
        return self._by_content.get(fingerprint, marked_path)

    def _plain(self, keyword: str) -> str:
        return " ".join(self._spelling.normalize(keyword).split())

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(self.path)) as database, database:
                yield database
        except sqlite3.Error as error:
            raise InputError(f"{self.path}: {error}; name another file with --marks") from None
