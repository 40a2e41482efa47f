"""Which files an index holds, where they are now, and which it could not read."""

import os
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from postkws.corpus.folders import name_of_parts
from postkws.errors import some
from postkws.store import Kind, Output, digest_of, fingerprint_inputs, hash_file

COLLECTION = Kind("collection", version=2, stage="'postkws index'")

# Of one file: its name, fingerprint, duration_s, shard, and key within that shard. Version 2 adds
# its size and mtime_ns, and its path relative to the index.
Entry = dict[str, Any]


@dataclass
class Catalogue:
    """Each table is by absolute path.

    Attributes:
        failed: the message of each file that may hold speech, and could not be read.
        waiting: the entries, with no shard yet, of files that an unfinished run was to index.
    """

    index: Path
    files: dict[str, Entry] = field(default_factory=dict)
    failed: dict[str, str] = field(default_factory=dict)
    waiting: dict[str, Entry] = field(default_factory=dict)

    @classmethod
    def load(cls, index: Path) -> "Catalogue":
        """Read an index of any version; a directory that is none gives an empty catalogue."""
        return cls(index, **COLLECTION.open(index).info if is_index(index) else {})

    @cached_property
    def _place(self) -> Path:
        return self.index.resolve()

    def save(self) -> None:
        """Replace the stored catalogue in one step."""
        output = Output(self.index, COLLECTION, {}, [])
        with output.writing():
            output.info.update(files=self.files, failed=self.failed, waiting=self.waiting)

    def locate(self, path: str) -> Path | None:
        """Return where a file is: at its path, or as far from the index as it was. None if gone."""
        if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises for some errors)
            return Path(path)
        entry = self.files[path]
        moved = Path(os.path.normpath(self._place / entry.get("relative", "")))
        return moved if moved.is_file() and moved.stat().st_size == entry.get("size") else None

    def names(self) -> dict[str, str]:
        """Return a name for each file. Files of one name get as much of their paths as differs."""
        names, depth = {path: entry["name"] for path, entry in self.files.items()}, 0
        while len(counts := Counter(names.values())) < len(names):
            depth += 1
            for number, (path, name) in enumerate(names.items()):
                if counts[name] > 1:
                    parts = Path(path).parts[1:]
                    names[path] = name_of_parts(parts[-depth:]) + f"~{number}" * (
                        depth > len(parts)
                    )
        return names

    def notices(self) -> Iterator[str]:
        """Say what is not searched, so that "no hit" can be believed."""
        if waiting := list(self.waiting):
            yield (
                f"not searched, as indexing has not finished: {some(waiting)}; "
                "run 'postkws index' again"
            )
        if failed := list(self.failed):
            yield f"unreadable, so not searched: {some(failed)}"

    def describe(self, path: Path, name: str) -> Entry:
        """Return a file's entry, without a shard. It is read only if it may have changed."""
        real, status = str(path.resolve()), path.stat()
        stamp = {"size": status.st_size, "mtime_ns": status.st_mtime_ns}
        known = self.files.get(real) or self.waiting.get(real) or {}
        # Version 1 knew a very large file by its size and time alone.
        is_same = stamp.items() <= known.items() or (
            known and "size" not in known and known["fingerprint"] == fingerprint_inputs([path])
        )
        return {
            "name": known.get("name", name),
            "fingerprint": known["fingerprint"] if is_same else digest_of([hash_file(path)]),
            "relative": os.path.relpath(real, self._place),
            **stamp,
        }


def is_index(directory: Path) -> bool:
    """Tell whether ``index_audio`` has written there."""
    return COLLECTION.marker(directory).exists()
