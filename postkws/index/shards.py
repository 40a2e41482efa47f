"""The shards of an index: check them, add one, and merge them."""

import logging
import shutil
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from postkws.errors import InputError
from postkws.index.compact.method import CompactMethod
from postkws.index.ctc.method import CtcMethod
from postkws.index.manifest import Manifest
from postkws.index.method import IndexMethod, Recorded, StoredSpeech
from postkws.model.folder import Model
from postkws.upgrade.shards import is_dense

log = logging.getLogger(__name__)

_MAX_HOURS_ALWAYS_READ = 20
# A search pays a little for each shard, and a merge copies all of its shards.
MAX_SHARD_S = 50 * 3600
# A shard joins smaller ones if it is at most twice their length, and so much more.
_MERGE_SLACK_S = 600

# The files that each shard should hold, and does not.
Damage = dict[int, list[str]]


def method_of(model: Model) -> IndexMethod:
    """Return how an index of a model is stored and searched."""
    return CtcMethod(model) if model.is_recogniser else CompactMethod(model)


def open_shard(index: Path, number: int, method: IndexMethod) -> StoredSpeech:
    """Return a shard to search; raise InputError if it is of the index's former language."""
    shard = method.open_shard(shard_dir(index, number))
    if shard.is_outdated:
        raise InputError(
            f"{index}: a change of its language has not finished; run 'postkws compact' on it"
        )
    return shard


def find_damage(manifest: Manifest, method: IndexMethod, is_thorough: bool) -> Damage:
    """Check all shards. One that is whole may still be another index's, as after a sync.

    Args:
        is_thorough: read all of a large index too. A search otherwise checks what it reads.
    """
    reads_all = is_thorough or manifest.hours < _MAX_HOURS_ALWAYS_READ
    keys_of: dict[int, set[str]] = {}
    damage: Damage = {}
    for path, entry in manifest.files.items():
        if entry.shard not in keys_of:
            directory = shard_dir(manifest.index, entry.shard)
            is_whole = method.is_whole(directory, reads_all)
            keys_of[entry.shard] = set(method.open_shard(directory).keys if is_whole else ())
        if any(group.key not in keys_of[entry.shard] for group in entry.stored_groups):
            damage.setdefault(entry.shard, []).append(path)
    return damage


def set_damage_aside(manifest: Manifest, damage: Damage) -> None:
    """Count the files that their shards lack as lost."""
    for number, paths in sorted(damage.items()):
        log.warning("%s: is damaged", shard_dir(manifest.index, number))
        for path in paths:
            manifest.lost[path] = manifest.files.pop(path)


def add_shard(index: Path, recordings: Iterable[Recorded], method: IndexMethod) -> int:
    """Write a shard under a number that no other has had, and return that number."""
    number = 1 + max(_stored_numbers(index), default=0)
    method.write_shard(shard_dir(index, number), recordings)
    return number


def merge_shards(manifest: Manifest, method: IndexMethod) -> None:
    """Join small shards of like size, so that their number stays small, and delete unused ones.

    Any shard that is of another language than the model is written again too.
    """
    lengths_s = {
        number: length_s
        for number, length_s in _lengths_s(manifest).items()
        if not is_dense(shard_dir(manifest.index, number))
    }
    for group in _groups(lengths_s, joins_unlike=False):
        if len(group) > 1 or method.open_shard(shard_dir(manifest.index, group[0])).is_outdated:
            _join_shards(manifest, group, method)
    _delete_unused(manifest)


def rewrite_shards(manifest: Manifest, method: IndexMethod) -> None:
    """Write all shards again: as few as can be, in today's form, and with only what is in use."""
    for group in _groups(_lengths_s(manifest), joins_unlike=True):
        _join_shards(manifest, group, method)
    _delete_unused(manifest)


def gather_files(manifest: Manifest, paths: Sequence[str], method: IndexMethod) -> None:
    """Move some indexed files into one new shard, in their order."""
    # Each new key's shard and old key. Copies of a file share one.
    sources: dict[str, tuple[int, str]] = {}
    for entry in (manifest.files[path] for path in paths):
        moved = replace(entry, key=entry.content_key)
        for old, new in zip(entry.stored_groups, moved.stored_groups, strict=True):
            sources.setdefault(new.key, (entry.shard, old.key))

    def recordings() -> Iterator[Recorded]:
        numbers = {number for number, _ in sources.values()}
        shards = {n: method.open_shard(shard_dir(manifest.index, n)) for n in numbers}
        segments = {(n, key): at for n in numbers for at, key in enumerate(shards[n].keys)}
        for new_key, (number, key) in sources.items():
            yield Recorded(new_key, shards[number].current_records(segments[number, key]))

    merged = add_shard(manifest.index, recordings(), method)
    for path in paths:
        entry = manifest.files[path]
        manifest.files[path] = replace(entry, shard=merged, key=entry.content_key)
    manifest.save()
    _delete_unused(manifest)


def shard_dir(index: Path, number: int) -> Path:
    """Return the directory of a shard."""
    return index / "shards" / str(number)


def _lengths_s(manifest: Manifest) -> dict[int, float]:
    """Return how much of each shard is in use. Copies of a file count once."""
    durations_s = {
        (entry.shard, entry.key): entry.duration_s * len(entry.stored_groups)
        for entry in manifest.files.values()
    }
    lengths_s: dict[int, float] = defaultdict(float)
    for (number, _), duration_s in durations_s.items():
        lengths_s[number] += duration_s
    return lengths_s


def _groups(lengths_s: dict[int, float], joins_unlike: bool) -> list[list[int]]:
    groups: list[list[int]] = []
    total_s = 0.0
    for number, length_s in sorted(lengths_s.items(), key=lambda pair: pair[1]):
        is_alike = joins_unlike or length_s <= 2 * total_s + _MERGE_SLACK_S
        if not groups or not is_alike or total_s + length_s > MAX_SHARD_S:
            groups.append([])
            total_s = 0.0
        groups[-1].append(number)
        total_s += length_s
    return groups


def _join_shards(manifest: Manifest, numbers: list[int], method: IndexMethod) -> None:
    """Keep the order of the shards, and of the recordings in each."""
    rank: dict[tuple[int, str], int] = {}
    for number in numbers:
        for key in method.open_shard(shard_dir(manifest.index, number)).keys:
            rank[number, key] = len(rank)
    ranked = [
        (rank[entry.shard, entry.stored_groups[0].key], path)
        for path, entry in manifest.files.items()
        if entry.shard in numbers
    ]
    gather_files(manifest, [path for _, path in sorted(ranked)], method)


def _stored_numbers(index: Path) -> list[int]:
    return [int(path.name) for path in (index / "shards").glob("*") if path.name.isdecimal()]


def _delete_unused(manifest: Manifest) -> None:
    used = {entry.shard for entry in manifest.files.values()}
    for number in set(_stored_numbers(manifest.index)) - used:
        shutil.rmtree(shard_dir(manifest.index, number), ignore_errors=True)
