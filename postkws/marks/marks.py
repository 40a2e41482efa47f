"""Hits that someone has heard and marked. They lie beside the index, and outlive it."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

from postkws.errors import InputError
from postkws.index.manifest import load_whole, require_index
from postkws.model.folder import Model
from postkws.retrieval.hit import Hit
from postkws.upgrade.marks import FORMAT_VERSION, upgrade_table, whole_row

# A mark belongs to a recording by its contents, or if those have changed, by its path.
_SAME_PLACE = "keyword = ? AND (fingerprint = ? OR path = ?) AND start_s < ? AND end_s > ?"


class Mark(NamedTuple):
    """A hit as it was when it was marked, with today's name and path of its recording."""

    hit: Hit
    is_right: bool
    sounds: str = ""

    def covers(self, hit: Hit) -> bool:
        """Tell whether another search's hit is at the same place."""
        own, middle_s = self.hit, (hit.start_s + hit.end_s) / 2
        is_same_track = (own.recording, own.channel) == (hit.recording, hit.channel)
        return is_same_track and own.start_s <= middle_s <= own.end_s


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
        self._manifest = load_whole(index)
        self._spelling = Model(index).normalizer
        self._names = self._manifest.names()
        self._paths = {name: own for own, name in self._names.items()}
        self._by_content = {entry.fingerprint: own for own, entry in self._manifest.files.items()}
        with self._transaction() as database:
            version = database.execute("PRAGMA user_version").fetchone()[0]
            tables = {row[0] for row in database.execute("SELECT name FROM sqlite_master")}
            if version > FORMAT_VERSION or (tables and "marks" not in tables):
                raise InputError(f"{self.path}: holds no marks that this postkws reads; upgrade it")
            if not version:
                upgrade_table(database)

    def set(
        self,
        keyword: str,
        recording: str,
        start_s: float,
        end_s: float,
        is_right: bool | None,
        channel: str = "1",
        sounds: str = "",
    ) -> None:
        """Mark a stretch, in place of any mark of that keyword there; None only removes that.

        ``sounds`` are those that were typed for the search, if any were.
        """
        if recording not in self._paths:
            raise InputError(f"{recording}: is not in the index; search again")
        path, middle_s = self._paths[recording], (start_s + end_s) / 2
        entry = self._manifest.files[path]
        if entry.stored_group(channel) is None:
            raise InputError(f"{recording}: has no channel {channel} in the index; search again")
        place = self._plain(keyword), entry.fingerprint, os.fsencode(path)
        with self._transaction() as database:
            upgrade_table(database)
            same = f"{_SAME_PLACE} AND (? OR channel = ? OR (channel = '' AND ? = '1'))"
            told = *place, middle_s, middle_s, not entry.channel_groups, channel, channel
            database.execute(f"DELETE FROM marks WHERE {same}", told)
            if is_right is not None:
                row = (
                    *place,
                    recording,
                    start_s,
                    end_s,
                    is_right,
                    channel if entry.channel_groups else "",
                    sounds,
                )
                database.execute("INSERT INTO marks VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", row)

    def of(self, keyword: str | None = None) -> list[Mark]:
        """Return the marks of a keyword, or all. They include those of recordings now gone."""
        with self._transaction() as database:
            query = "SELECT * FROM marks WHERE ? IN ('', keyword) ORDER BY keyword, name, start_s"
            rows = database.execute(query, (self._plain(keyword or ""),)).fetchall()
        marks, state_of = [], cache(self._manifest.state_of)
        for row in map(whole_row, rows):
            word, fingerprint, stored_path, name, start_s, end_s, is_right, channel, sounds = row
            path = self._current_path(os.fsdecode(stored_path), fingerprint)
            hit = Hit(word, name, "1", start_s, end_s, float(is_right), path, is_missing=True)
            if entry := self._manifest.files.get(path):
                state, stored_group = state_of(path), entry.stored_group(channel)
                hit = replace(
                    hit,
                    recording=self._names[path],
                    channel=stored_group.channel if stored_group else "1",
                    mixed_channels=stored_group.group if stored_group else (),
                    path=state.path,
                    recording_s=entry.duration_s,
                    is_missing=state.is_missing,
                    is_changed=state.is_changed,
                )
            marks.append(Mark(hit, bool(is_right), sounds))
        return marks

    def as_hits(self) -> list[Hit]:
        """Return all marks for export: a right one has probability 1, and a wrong one 0."""
        return [replace(one.hit, mark="right" if one.is_right else "wrong") for one in self.of()]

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
            raise InputError(f"{self.path}: {error}; name another file with `marks_file`") from None
