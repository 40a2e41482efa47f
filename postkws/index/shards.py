"""The shards of an index: open those of any version, add one, and merge them."""

import logging
import shutil
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from postkws.acoustic.posteriorgrams import POSTERIORS, Posteriorgrams
from postkws.errors import InputError
from postkws.index.compact.records import encode, with_background
from postkws.index.compact.shard import SHARD, Recorded, Shard, write_shard
from postkws.index.manifest import Manifest
from postkws.search.word_odds.index import ODDS_INDEX, OddsIndex
from postkws.search.word_odds.model import OddsModel
from postkws.search.word_odds.speech import Speech, covering

log = logging.getLogger(__name__)

_MAX_HOURS_ALWAYS_READ = 20
# A search pays a little for each shard, and a merge copies all of its shards.
MAX_SHARD_S = 50 * 3600
# A shard joins smaller ones if it is at most twice their length, and so much more.
_MERGE_SLACK_S = 600


def open_shard(index: Path, number: int, model: OddsModel) -> tuple[Speech, list[str]]:
    """Return a shard, with the key of each of its segments."""
    directory = shard_dir(index, number)
    if _is_compact(directory):
        shard = Shard(directory, model)
        if shard.is_outdated:
            raise InputError(
                f"{index}: a change of its language has not finished; run 'postkws compact' on it"
            )
        return shard, shard.keys
    dense = OddsIndex(directory, Posteriorgrams(directory))
    return dense, [segment.file for segment in dense.posteriors.segments]


def set_damage_aside(manifest: Manifest, is_thorough: bool) -> None:
    """Count the files of each damaged shard as lost.

    Args:
        is_thorough: read all of a large index too. Its files are otherwise checked by their sizes.
    """
    reads_all = is_thorough or manifest.hours < _MAX_HOURS_ALWAYS_READ
    for number in sorted({entry.shard for entry in manifest.files.values()}):
        directory = shard_dir(manifest.index, number)
        kinds = [SHARD] if _is_compact(directory) else [POSTERIORS, ODDS_INDEX]
        stored = [kind.open_if_whole(directory) for kind in kinds]
        if not all(one and (not reads_all or one.is_intact()) for one in stored):
            log.warning("%s: is damaged", directory)
            manifest.lose_shard(number)


def add_shard(index: Path, recordings: Iterable[Recorded], model: OddsModel) -> int:
    """Write a shard under a number that no other has had, and return that number."""
    number = 1 + max(_stored_numbers(index), default=0)
    write_shard(shard_dir(index, number), recordings, model)
    return number


def merge_shards(manifest: Manifest, model: OddsModel) -> None:
    """Join small shards of like size, so that their number stays small, and delete unused ones.

    Any shard that is of another language than the model is written again too.
    """
    lengths_s = {
        number: length_s
        for number, length_s in _lengths_s(manifest).items()
        if _is_compact(shard_dir(manifest.index, number))
    }
    for group in _groups(lengths_s, joins_unlike=False):
        if len(group) > 1 or Shard(shard_dir(manifest.index, group[0]), model).is_outdated:
            _rewrite(manifest, group, model)
    _delete_unused(manifest)


def rewrite_shards(manifest: Manifest, model: OddsModel) -> None:
    """Write all shards again: as few as can be, in today's form, and with only what is in use."""
    for group in _groups(_lengths_s(manifest), joins_unlike=True):
        _rewrite(manifest, group, model)
    _delete_unused(manifest)


def shard_dir(index: Path, number: int) -> Path:
    """Return the directory of a shard."""
    return index / "shards" / str(number)


def _is_compact(directory: Path) -> bool:
    """Tell whether a shard has today's form, and not the whole posteriors of version 1."""
    return SHARD.marker(directory).exists()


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


def _rewrite(manifest: Manifest, numbers: list[int], model: OddsModel) -> None:
    entries = {path: entry for path, entry in manifest.files.items() if entry.shard in numbers}
    new_keys = {}
    for entry in entries.values():
        for old, new in zip(
            entry.stored_groups, replace(entry, key=entry.content_key).stored_groups, strict=True
        ):
            new_keys[entry.shard, old.key] = new.key

    def recordings() -> Iterator[Recorded]:
        written = set()
        for number in numbers:
            for key, blocks in _stored_recordings(shard_dir(manifest.index, number), model):
                new_key = new_keys.get((number, key))
                if new_key and new_key not in written:
                    written.add(new_key)
                    yield Recorded(new_key, blocks)

    merged = add_shard(manifest.index, recordings(), model)
    for path, entry in entries.items():
        manifest.files[path] = replace(entry, shard=merged, key=entry.content_key)
    manifest.save()
    _delete_unused(manifest)


def _stored_recordings(directory: Path, model: OddsModel) -> Iterator[Recorded]:
    if _is_compact(directory):
        shard = Shard(directory, model)
        for segment, key in enumerate(shard.keys):
            records = shard.records_of(segment)
            yield Recorded(key, _respelt(records, model) if shard.is_outdated else [records])
        return
    dense = OddsIndex(directory, Posteriorgrams(directory))
    for segment, stored in enumerate(dense.posteriors.segments):
        yield Recorded(stored.file, _encoded(dense, segment, model))


def _respelt(records: np.ndarray, model: OddsModel) -> Iterator[np.ndarray]:
    """Yield a recording's records with a new background, a window at a time."""
    for _, start, stop, own_start, own_stop in covering(np.array([len(records)])).tolist():
        yield with_background(records[start:stop], model)[own_start - start : own_stop - start]


def _encoded(speech: Speech, segment: int, model: OddsModel) -> Iterator[np.ndarray]:
    """Yield a segment's records, made from its posteriors a window at a time."""
    stretches = covering(speech.num_steps[[segment]])
    stretches["segment"] = segment
    for number, stretch in enumerate(stretches):
        frames, _ = speech.read_frames(stretches[number : number + 1])
        own = slice(stretch["own_start"] - stretch["start"], stretch["own_stop"] - stretch["start"])
        yield encode(frames, model)[own]


def _stored_numbers(index: Path) -> list[int]:
    return [int(path.name) for path in (index / "shards").glob("*") if path.name.isdecimal()]


def _delete_unused(manifest: Manifest) -> None:
    used = {entry.shard for entry in manifest.files.values()}
    for number in set(_stored_numbers(manifest.index)) - used:
        shutil.rmtree(shard_dir(manifest.index, number), ignore_errors=True)
