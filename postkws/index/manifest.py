"""Which files an index holds, where they are now, and which it could not read."""

import os
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path

from postkws.corpus.folders import name_of_parts
from postkws.errors import InputError, some
from postkws.store import Kind, Output, digest_of, fingerprint_inputs, hash_file

COLLECTION = Kind("collection", version=2, stage="'postkws index'")
_KEY_DIGITS = 32


@dataclass(frozen=True)
class FileEntry:
    """One audio file.

    Attributes:
        fingerprint: of its contents.
        relative: its path from the index, by which it is found when both have moved together.
        size, mtime_ns: tell that it has not changed. Version 1 has neither, nor ``relative``.
        shard, key: where its speech is stored; 0 and "" while it waits to be indexed.
    """

    name: str
    fingerprint: str
    relative: str = ""
    size: int | None = None
    mtime_ns: int | None = None
    duration_s: float = 0.0
    shard: int = 0
    key: str = ""

    @property
    def content_key(self) -> str:
        """The key under which a new shard stores it. Copies of one file share it."""
        return self.fingerprint[:_KEY_DIGITS]

    @property
    def is_of_version_1(self) -> bool:
        """Whether the first release wrote it, and no later run has looked at the file."""
        return self.size is None


@dataclass
class Manifest:
    """Each table is by absolute path.

    Attributes:
        failed: the message of each file that may hold speech, and could not be read.
        waiting: the files that an unfinished run was to index.
    """

    index: Path
    files: dict[str, FileEntry] = field(default_factory=dict)
    failed: dict[str, str] = field(default_factory=dict)
    waiting: dict[str, FileEntry] = field(default_factory=dict)

    @classmethod
    def load(cls, index: Path) -> "Manifest":
        """Read an index of any version; a directory that is none gives an empty manifest."""
        if not is_index(index):
            return cls(index)
        info = COLLECTION.open(index).info
        files = {path: FileEntry(**entry) for path, entry in info["files"].items()}
        waiting = {path: FileEntry(**entry) for path, entry in info.get("waiting", {}).items()}
        return cls(index, files, info.get("failed", {}), waiting)

    @cached_property
    def _real_index(self) -> Path:
        return self.index.resolve()

    @property
    def hours(self) -> float:
        """The length of all indexed files."""
        return sum(entry.duration_s for entry in self.files.values()) / 3600

    def save(self) -> None:
        """Replace the stored manifest in one step."""
        output = Output(self.index, COLLECTION, {}, [])
        with output.writing():
            output.info["files"] = {path: asdict(entry) for path, entry in self.files.items()}
            output.info["failed"] = self.failed
            output.info["waiting"] = {path: asdict(entry) for path, entry in self.waiting.items()}

    def locate(self, path: str) -> Path | None:
        """Return where a file is: at its path, or as far from the index as it was. None if gone."""
        if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises for some errors)
            return Path(path)
        entry = self.files[path]
        moved = Path(os.path.normpath(self._real_index / entry.relative))
        if moved.is_file() and moved.stat().st_size == entry.size:
            return moved
        return None

    def names(self) -> dict[str, str]:
        """Return a name for each file. Files of one name get as much of their paths as differs."""
        names = {path: entry.name for path, entry in self.files.items()}
        depth = 0
        while len(counts := Counter(names.values())) < len(names):
            depth += 1
            for number, (path, name) in enumerate(names.items()):
                if counts[name] == 1:
                    continue
                parts = Path(path).parts[1:]
                names[path] = name_of_parts(parts[-depth:])
                if depth > len(parts):  # even the whole paths give one name
                    names[path] += f"~{number}"
        return names

    def notices(self) -> Iterator[str]:
        """Say what is not searched, so that "no hit" can be believed."""
        if self.waiting:
            yield (
                f"not searched, as indexing has not finished: {some(list(self.waiting))}; "
                "run 'postkws index' again"
            )
        if self.failed:
            yield f"unreadable, so not searched: {some(list(self.failed))}"

    def describe(self, path: Path, name: str) -> FileEntry:
        """Return a file's entry, without a shard. It is read only if it may have changed."""
        real_path, status = str(path.resolve()), path.stat()
        known = self.files.get(real_path) or self.waiting.get(real_path)
        if known and _is_unchanged(known, path, status):
            fingerprint = known.fingerprint
        else:
            fingerprint = digest_of([hash_file(path)])
        relative = os.path.relpath(real_path, self._real_index)
        own_name = known.name if known else name
        return FileEntry(own_name, fingerprint, relative, status.st_size, status.st_mtime_ns)


def is_index(directory: Path) -> bool:
    """Tell whether ``index_audio`` has written there."""
    return COLLECTION.marker(directory).exists()


def require_index(directory: Path) -> None:
    """Raise InputError unless ``index_audio`` has written there."""
    if not is_index(directory):
        raise InputError(f"{directory}: is no index; make one with 'postkws index'")


def _is_unchanged(known: FileEntry, path: Path, status: os.stat_result) -> bool:
    if known.is_of_version_1:  # which knew a very large file by its size and time alone
        return known.fingerprint == fingerprint_inputs([path])
    return (known.size, known.mtime_ns) == (status.st_size, status.st_mtime_ns)
