"""What an index knows of one audio file, and whether the file is still that one."""

import contextlib
import hashlib
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from postkws.formats.audio.channel_groups import MIX
from postkws.formats.audio.media import ChannelGroup
from postkws.machine import cache_dir
from postkws.store import digest_of, hash_file, replacing

_KEY_DIGITS = 32
_NUM_SAMPLES = 16
_SAMPLE_BYTES = 4096
_MIN_REMEMBERED_BYTES = 4 << 20


class StoredGroup(NamedTuple):
    """Channels of a file that are heard together, with the name and the key that they go by."""

    channel: str
    group: ChannelGroup
    key: str


class FileState(NamedTuple):
    """Where an indexed file is now, or was; and whether it is still what was heard."""

    path: str
    is_missing: bool = False
    is_changed: bool = False


@dataclass(frozen=True)
class FileEntry:
    """One audio file.

    Attributes:
        fingerprint: of its contents.
        relative: its path from the index, by which it is found when both have moved together.
        size, mtime_ns, ctime_ns: tell that it has not changed; None if they are not known. An
            editor or a sync service can put the first two back, but not the last.
        shard, key: where its speech is stored; 0 and "" while it waits to be indexed.
        sampled: a digest of a few pieces of it, which tells a copy quickly from another file.
        channels: the choice by which its channels were grouped.
        channel_groups: those that were heard apart; none if its first sound track was mixed.
        loss: what of it could not be heard, if anything.
        same_as: the fingerprint of another file that has the same sound.
    """

    name: str
    fingerprint: str
    relative: str = ""
    size: int | None = None
    mtime_ns: int | None = None
    duration_s: float = 0.0
    shard: int = 0
    key: str = ""
    sampled: str = ""
    channels: str = MIX
    channel_groups: tuple[ChannelGroup, ...] = ()
    loss: str = ""
    ctime_ns: int | None = None
    same_as: str = ""

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "FileEntry":
        """Read the JSON of any version."""
        groups = tuple(tuple(group) for group in record.get("channel_groups", ()))
        return cls(**{**record, "channel_groups": groups})

    @property
    def content_key(self) -> str:
        """The key under which a new shard stores it. Copies of one file share it."""
        digits = self.fingerprint[:_KEY_DIGITS]
        return digits if self.channels == MIX else f"{digits}-{self.channels}"

    @property
    def stored_groups(self) -> list[StoredGroup]:
        """The segments that its shard has of it. A group goes by its first channel's number."""
        if not self.channel_groups:
            return [StoredGroup("1", (), self.key)]
        return [
            StoredGroup(str(one[0]), one, f"{self.key}-{one[0]}") for one in self.channel_groups
        ]

    def stored_group(self, channel: str) -> StoredGroup | None:
        """Return the group of that name, if it has one."""
        return next(
            (
                stored_group
                for stored_group in self.stored_groups
                if stored_group.channel == channel
            ),
            None,
        )

    def is_untouched(self, status: os.stat_result) -> bool:
        """Tell whether a file's size and times are those that it had when it was read."""
        is_as_saved = (self.size, self.mtime_ns) == (status.st_size, status.st_mtime_ns)
        return is_as_saved and self.ctime_ns in (None, status.st_ctime_ns)

    def differs_from(self, path: Path, may_read_all: bool = True) -> bool:
        """Tell whether a file has other contents. Only reading all shows a small edit."""
        status = path.stat()
        if self.size is None or self.is_untouched(status):
            return False
        if self.size != status.st_size or (self.sampled and self.sampled != sample_file(path)):
            return True
        return may_read_all and self.fingerprint != _remembered_fingerprint(path, status)


def fingerprint_file(path: Path) -> str:
    """Return a digest of all of a file."""
    return digest_of([hash_file(path)])


def _remembered_fingerprint(path: Path, status: os.stat_result) -> str:
    """A copied archive has new times, and its index may be read-only. A large file is read once."""
    if status.st_size < _MIN_REMEMBERED_BYTES:
        return fingerprint_file(path)
    facts = os.fsencode(path).hex(), status.st_size, status.st_mtime_ns, status.st_ctime_ns
    memo = cache_dir() / "fingerprints" / digest_of(facts)[:_KEY_DIGITS]
    with contextlib.suppress(OSError):
        if known := memo.read_text():
            return known
    fingerprint = fingerprint_file(path)
    with contextlib.suppress(OSError):
        memo.parent.mkdir(parents=True, exist_ok=True)
        with replacing(memo) as partial:
            partial.write_text(fingerprint)
    return fingerprint


def sample_file(path: Path) -> str:
    """Return a digest of a few evenly spaced pieces of a file."""
    digest = hashlib.sha256()
    with path.open("rb") as file:
        size = file.seek(0, os.SEEK_END)
        for number in range(_NUM_SAMPLES):
            file.seek(size * number // _NUM_SAMPLES)
            digest.update(file.read(_SAMPLE_BYTES))
    return digest.hexdigest()[:_KEY_DIGITS]
