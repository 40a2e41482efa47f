"""Which files an index holds, where they are now, and which it could not read."""

import contextlib
import logging
import math
import os
import shutil
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from postkws import machine
from postkws.corpus.folders import name_of_parts
from postkws.errors import InputError, some
from postkws.index.entries import FileEntry, FileState, fingerprint_file, sample_file
from postkws.model.folder import digest_of_parts
from postkws.provenance.digests import signature
from postkws.store import Kind, Output, replacing

log = logging.getLogger(__name__)

# Version 3 may hear a file's channels apart, and keeps a spare copy of itself.
# Version 4 knows what of a file could not be heard.
# Version 5 knows which files sound the same, and when the system last saw each change.
COLLECTION = Kind("collection", version=5, stage="'postkws index'")
# A file that has a hit is always compared whole.
_READ_BEFORE_A_SEARCH_BYTES = 2 << 30
_SPARE = Kind("collection_spare", COLLECTION.version, COLLECTION.stage)


@dataclass
class Manifest:
    """Each table is by absolute path.

    Attributes:
        failed: the message of each file that may hold speech, and could not be read.
        waiting: the files that an unfinished run was to index.
        lost: the files whose shard was damaged, and which have not been heard again.
        model_digest: of the model that heard the files, if that is known.
        is_unreadable: whether the stored manifest is damaged, and so is its spare.
    """

    index: Path
    files: dict[str, FileEntry] = field(default_factory=dict)
    failed: dict[str, str] = field(default_factory=dict)
    waiting: dict[str, FileEntry] = field(default_factory=dict)
    lost: dict[str, FileEntry] = field(default_factory=dict)
    model_digest: str = ""
    is_unreadable: bool = False

    @classmethod
    def load(cls, index: Path) -> "Manifest":
        """Read an index of any version; a directory that is none gives an empty manifest."""
        if not is_index(index):
            return cls(index)
        info = _stored_info(index)
        if info is None:
            return cls(index, is_unreadable=True)
        files, waiting, lost = (
            {path: FileEntry.from_record(record) for path, record in info.get(name, {}).items()}
            for name in ("files", "waiting", "lost")
        )
        return cls(index, files, info.get("failed", {}), waiting, lost, info.get("model", ""))

    @cached_property
    def _real_index(self) -> Path:
        return self.index.resolve()

    @property
    def hours(self) -> float:
        """The length of all indexed files."""
        return sum(entry.duration_s for entry in self.files.values()) / 3600

    def save(self) -> None:
        """Replace the stored manifest in one step, and then its spare."""
        self.model_digest = digest_of_parts(self.index / "model") or self.model_digest
        output = Output(self.index, COLLECTION, {}, [])
        with output.writing():
            tables = {"files": self.files, "waiting": self.waiting, "lost": self.lost}
            for name, table in tables.items():
                output.info[name] = {path: asdict(entry) for path, entry in table.items()}
            output.info.update(failed=self.failed, model=self.model_digest)
        with replacing(_SPARE.marker(self.index)) as partial:
            shutil.copyfile(COLLECTION.marker(self.index), partial)

    def locate(self, path: str) -> Path | None:
        """Return where a file is: at its path, or as far from the index as it was. None if gone."""
        # Plain strings, as this runs for every file, and Path.is_file raises for some errors.
        if os.path.isfile(path):  # noqa: PTH113
            return Path(path)
        entry = self.files.get(path) or self.lost[path]
        moved = os.path.normpath(os.path.join(self._real_index, entry.relative))  # noqa: PTH118
        if os.path.isfile(moved) and os.path.getsize(moved) == entry.size:  # noqa: PTH113, PTH202
            return Path(moved)
        return None

    def state_of(self, path: str) -> FileState:
        """Find one of ``files``, and compare it with what was heard."""
        with contextlib.suppress(OSError):
            if found := self.locate(path):
                is_changed = self.files[path].differs_from(found)
                return FileState(str(found), is_changed=is_changed)
        return FileState(path, is_missing=True)

    def changed(self, max_read_bytes: float = math.inf) -> list[str]:
        """Return the files that have other contents than were heard.

        Args:
            max_read_bytes: beyond so many, a file of the same size is compared only in pieces.
        """
        changed = []
        for path, entry in self.files.items():
            with contextlib.suppress(OSError):
                if (found := self.locate(path)) and not entry.is_untouched(found.stat()):
                    max_read_bytes -= entry.size or 0
                    if entry.differs_from(found, may_read_all=max_read_bytes >= 0):
                        changed.append(path)
        return changed

    def names(self) -> dict[str, str]:
        """Return ``distinct_names`` of its files, by their paths."""
        names = distinct_names([(path, entry.name) for path, entry in self.files.items()])
        return dict(zip(self.files, names, strict=True))

    def notices(self) -> Iterator[str]:
        """Say what is not searched, so that "no hit" can be believed."""
        if self.waiting:
            yield (
                f"not searched, as indexing has not finished: {some(list(self.waiting))}; "
                "run 'postkws index' again"
            )
        if self.failed:
            yield f"unreadable, so not searched: {some(list(self.failed))}"
        if self.lost:
            yield (
                f"not searched, as their part of the index is damaged: {some(list(self.lost))}; "
                "run 'postkws index' again with those files at hand"
            )
        if partial := [f"{path} ({one.loss})" for path, one in self.files.items() if one.loss]:
            yield f"searched only in part: {some(partial)}"
        if changed := self.changed(_READ_BEFORE_A_SEARCH_BYTES):
            yield (
                f"not searched, as they have changed since they were indexed: {some(changed)}; "
                "run 'postkws index' again"
            )

    def describe(self, path: Path, name: str) -> FileEntry:
        """Return a file's entry, without a shard. It is read only if it may have changed."""
        real_path, status = str(path.resolve()), path.stat()
        known = self.files.get(real_path) or self.waiting.get(real_path) or self.lost.get(real_path)
        if known and known.is_untouched(status):
            fingerprint, sampled = known.fingerprint, known.sampled or sample_file(path)
        else:
            fingerprint, sampled = fingerprint_file(path), sample_file(path)
        return FileEntry(
            known.name if known else name,
            fingerprint,
            machine.relative_path(real_path, self._real_index),
            status.st_size,
            status.st_mtime_ns,
            sampled=sampled,
            ctime_ns=status.st_ctime_ns,
        )


def distinct_names(files: Sequence[tuple[str, str]]) -> list[str]:
    """Name each (path, own name). Files of one name get as much of their paths as differs."""
    names, depth = [name for _, name in files], 0
    while len(counts := Counter(names)) < len(names):
        depth += 1
        for number, (path, _) in enumerate(files):
            if counts[names[number]] == 1:
                continue
            parts = machine.stored_path(path).parts[1:]
            names[number] = name_of_parts(parts[-depth:])
            if depth > len(parts):  # even the whole paths give one name
                names[number] += f"~{number}"
    return names


def is_index(directory: Path) -> bool:
    """Tell whether ``index_audio`` has written there."""
    return COLLECTION.marker(directory).exists() or _SPARE.marker(directory).exists()


def stored_version(index: Path) -> list[int]:
    """Return what changes whenever an index's manifest is saved."""
    return signature(COLLECTION.marker(index))


def require_index(directory: Path) -> None:
    """Raise InputError unless ``index_audio`` has written there."""
    if not is_index(directory):
        raise InputError(f"{directory}: is no index; make one with 'postkws index'")


def load_whole(index: Path) -> Manifest:
    """Return ``Manifest.load``; raise InputError if the index's list of files cannot be read."""
    manifest = Manifest.load(index)
    if manifest.is_unreadable:
        raise InputError(
            f"{COLLECTION.marker(index)}: is damaged; run 'postkws index' again on each of the "
            "index's folders"
        )
    return manifest


def _stored_info(index: Path) -> dict[str, Any] | None:
    own = COLLECTION.open_if_whole(index)
    if own and own.is_intact():
        return own.info
    spare = _SPARE.open_if_whole(index)
    if spare and spare.is_intact():
        log.warning("%s: is damaged, so its spare copy is used", COLLECTION.marker(index))
        return spare.info
    return own.info if own else None
