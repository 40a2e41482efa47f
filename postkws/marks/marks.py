"""Hits that someone has heard and marked. They lie beside the index, and outlive it."""

import os
import re
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

from postkws.errors import InputError
from postkws.index.manifest import load_whole, require_index
from postkws.model.folder import Model
from postkws.retrieval.hit import Hit
from postkws.upgrade.marks import FORMAT_VERSION, NUM_COLUMNS, upgrade_table, whole_row
from postkws.written.store import Written

_PATTERN_MARK = re.compile(r"[*|/()[\]]|^[-=]|[-=]$")


class Mark(NamedTuple):
    """A hit as it was when it was marked, with today's name and path of its recording.

    A mark belongs to the ``contents`` of a file, by their fingerprint. If no indexed file has them
    any more, its hit is changed or missing.
    """

    hit: Hit
    is_right: bool
    sounds: str = ""
    contents: str = ""

    def covers(self, hit: Hit) -> bool:
        """Tell whether another search's hit is at the same place."""
        own, middle_s = self.hit, (hit.start_s + hit.end_s) / 2
        is_same_track = (own.recording, own.channel) == (hit.recording, hit.channel)
        return is_same_track and not own.is_changed and own.start_s <= middle_s <= own.end_s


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
        self.key_of = cache(self._key_of)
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
        note: str = "",
        contents: str = "",
        formers_s: Sequence[tuple[float, float]] = (),
    ) -> None:
        """Mark a stretch, in place of any mark of that keyword there; None only removes that.

        Args:
            sounds: those that were typed for the search, if any were.
            contents: the fingerprint of the audio that was heard, if that may have changed since.
            formers_s: the starts and the ends that the mark has had, if its edges were moved.
        """
        path = self._paths.get(recording, "")
        if not (path or contents):
            raise InputError(f"{recording}: is not in the index; search again")
        contents = contents or self._manifest.files[path].fingerprint
        entry = self._manifest.files.get(self._current_path(path, contents))
        is_mixed = channel == "1"
        if entry and entry.fingerprint == contents:
            if entry.stored_group(channel) is None:
                raise InputError(
                    f"{recording}: has no channel {channel} in the index; search again"
                )
            is_mixed = not entry.channel_groups
        middles_s = {sum(edges_s) / 2 for edges_s in ((start_s, end_s), *formers_s)}
        with self._transaction() as database:
            upgrade_table(database)
            database.executemany(
                "DELETE FROM marks WHERE keyword = ? AND fingerprint = ? AND ? BETWEEN start_s AND "
                "end_s AND (? OR channel = ? OR (channel = '' AND ? = '1'))",
                [
                    (stored, contents, middle_s, is_mixed, channel, channel)
                    for stored in self._stored_as(keyword, database)
                    for middle_s in middles_s
                ],
            )
            if is_right is not None:
                place = contents, os.fsencode(path), recording, start_s, end_s
                row = (
                    self.key_of(keyword),
                    *place,
                    is_right,
                    "" if is_mixed else channel,
                    sounds,
                    note,
                )
                database.execute(f"INSERT INTO marks VALUES ({', '.join('?' * NUM_COLUMNS)})", row)

    def of(self, keyword: str | None = None) -> list[Mark]:
        """Return the marks of a keyword, or all. They include those of recordings now gone."""
        query = "SELECT * FROM marks {} ORDER BY keyword, name, start_s"
        with self._transaction() as database:
            if keyword:
                own = self._stored_as(keyword, database)
                where = f"WHERE keyword IN ({', '.join('?' * len(own))})"
                rows = database.execute(query.format(where), own).fetchall()
            else:
                rows = database.execute(query.format("")).fetchall()
        marks, state_of = [], cache(self._manifest.state_of)
        for word, contents, stored_path, name, *times_s, is_right, channel, sounds, note in map(
            whole_row, rows
        ):
            path = self._current_path(os.fsdecode(stored_path), contents)
            start_s, end_s = times_s
            hit = Hit(
                word, name, "1", start_s, end_s, float(is_right), path, is_missing=True, note=note
            )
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
                    is_changed=state.is_changed or entry.fingerprint != contents,
                )
            marks.append(Mark(hit, bool(is_right), sounds, contents))
        return marks

    def counts(self) -> dict[str, list[int]]:
        """Return how many marks are wrong and how many right, by the ``key_of`` each keyword."""
        counts: dict[str, list[int]] = {}
        with self._transaction() as database:
            query = "SELECT keyword, is_right, COUNT(*) FROM marks GROUP BY keyword, is_right"
            for keyword, is_right, count in database.execute(query):
                counts.setdefault(self.key_of(keyword), [0, 0])[is_right] += count
        return counts

    def transcript_files(self) -> dict[str, str]:
        """Return the file that the index read each recording's text from."""
        recordings = Written.load(self._manifest.index).recordings
        return {
            self._names[path]: recordings[entry.fingerprint].source
            for path, entry in self._manifest.files.items()
            if entry.fingerprint in recordings
        }

    def as_hits(self) -> list[Hit]:
        """Return all marks for export: a right one has probability 1, and a wrong one 0."""
        return [replace(one.hit, mark="right" if one.is_right else "wrong") for one in self.of()]

    def _current_path(self, marked_path: str, fingerprint: str) -> str:
        entry = self._manifest.files.get(marked_path)
        if entry and entry.fingerprint == fingerprint:
            return marked_path
        return self._by_content.get(fingerprint, marked_path)

    def _key_of(self, keyword: str) -> str:
        """Keywords that differ only in case or punctuation have the same marks."""
        plain = " ".join(self._spelling.normalize(keyword).split())
        return (
            plain if _PATTERN_MARK.search(plain) else " ".join(self._spelling.words(plain)) or plain
        )

    def _stored_as(self, keyword: str, database: sqlite3.Connection) -> list[str]:
        """Earlier releases stored a keyword with its punctuation."""
        stored = (row[0] for row in database.execute("SELECT DISTINCT keyword FROM marks"))
        key = self.key_of(keyword)
        return [one for one in stored if self.key_of(one) == key]

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(self.path)) as database, database:
                yield database
        except sqlite3.Error as error:
            raise InputError(f"{self.path}: {error}; name another file with `marks_file`") from None
