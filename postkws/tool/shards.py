"""The shards of an index: open those of any version, add one, and merge them."""

import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.search.compact.records import encode
from postkws.search.compact.shard import SHARD, Recorded, Shard, write_shard
from postkws.search.word_odds.index import OddsIndex, covering
from postkws.search.word_odds.language import OddsModel
from postkws.tool.catalogue import Catalogue

# A search pays a little for each shard, and a merge copies all of its shards.
MAX_SHARD_S = 50 * 3600


def open_shard(index: Path, number: int, model: OddsModel) -> tuple[Shard | OddsIndex, list[str]]:
    """Return a shard, with the key of each of its segments."""
    directory = _shard_dir(index, number)
    if is_compact(index, number):
        shard = Shard(directory, model)
        return shard, shard.keys
    dense = OddsIndex(directory, Posteriorgrams(directory))
    return dense, [segment.file for segment in dense.posteriors.segments]


def is_compact(index: Path, number: int) -> bool:
    """Tell whether a shard has today's form, and not the whole posteriors of version 1."""
    return SHARD.marker(_shard_dir(index, number)).exists()


def add_shard(index: Path, recordings: Iterable[Recorded], model: OddsModel) -> int:
    """Write a shard under a number that no other has had, and return that number."""
    used = (int(path.name) for path in (index / "shards").glob("*") if path.name.isdecimal())
    number = 1 + max(used, default=0)
    write_shard(_shard_dir(index, number), recordings, model)
    return number


def merge_shards(catalogue: Catalogue, model: OddsModel, rewrites_all: bool = False) -> None:
    """Join small shards of like size, so that their number stays small, and delete unused ones.

    Args:
        rewrites_all: also convert those of version 1, and drop what no file uses any more.
    """
    lengths_s: dict[int, float] = {}
    for (number, _), duration_s in _durations_s(catalogue).items():
        lengths_s[number] = lengths_s.get(number, 0.0) + duration_s
    groups: list[list[int]] = []
    total_s = 0.0
    for number in sorted(lengths_s, key=lambda number: lengths_s[number]):
        if not (rewrites_all or is_compact(catalogue.index, number)):
            continue
        is_alike = rewrites_all or lengths_s[number] <= 2 * total_s + 600
        if not groups or not is_alike or total_s + lengths_s[number] > MAX_SHARD_S:
            groups, total_s = [*groups, []], 0.0
        groups[-1].append(number)
        total_s += lengths_s[number]
    for group in (group for group in groups if rewrites_all or len(group) > 1):
        _rewrite(catalogue, group, model)
    _delete_unused(catalogue)


def _durations_s(catalogue: Catalogue) -> dict[tuple[int, str], float]:
    return {(one["shard"], one["key"]): one["duration_s"] for one in catalogue.files.values()}


def _rewrite(catalogue: Catalogue, numbers: list[int], model: OddsModel) -> None:
    entries = [entry for entry in catalogue.files.values() if entry["shard"] in numbers]
    new_keys = {(entry["shard"], entry["key"]): entry["fingerprint"][:32] for entry in entries}

    def recordings() -> Iterator[Recorded]:
        written = set()
        for number in numbers:
            shard, keys = open_shard(catalogue.index, number, model)
            for segment, key in enumerate(keys):
                if (new_key := new_keys.get((number, key))) and new_key not in written:
                    written.add(new_key)
                    yield Recorded(new_key, _records(shard, segment, model))

    merged = add_shard(catalogue.index, recordings(), model)
    for entry in entries:
        entry.update(shard=merged, key=new_keys[entry["shard"], entry["key"]])
    catalogue.save()
    _delete_unused(catalogue)


def _records(shard: Shard | OddsIndex, segment: int, model: OddsModel) -> Iterator[np.ndarray]:
    if isinstance(shard, Shard):
        yield shard.records_of(segment)
        return
    stretches = covering(shard.num_steps[[segment]])
    stretches["segment"] = segment
    for at, (_, start, _, own_start, own_stop) in enumerate(stretches.tolist()):
        frames, _ = shard.read_frames(stretches[at : at + 1])
        yield encode(frames, model)[own_start - start : own_stop - start]


def _delete_unused(catalogue: Catalogue) -> None:
    used = {str(entry["shard"]) for entry in catalogue.files.values()}
    for path in (catalogue.index / "shards").glob("*"):
        if path.name.isdecimal() and path.name not in used:
            shutil.rmtree(path, ignore_errors=True)


def _shard_dir(index: Path, number: int) -> Path:
    return index / "shards" / str(number)
