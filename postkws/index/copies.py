"""Which recordings are copies of others: byte for byte, or with other tags or in another format.

A copy is searched, but is no further evidence that a word is said.
"""

import logging
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from postkws.errors import some
from postkws.index.entries import FileEntry
from postkws.index.manifest import Manifest
from postkws.index.method import IndexMethod
from postkws.index.shards import open_shard, shard_dir
from postkws.upgrade.shards import is_dense

log = logging.getLogger(__name__)

# An encoder pads a recording by less than this.
_PADDING_S = 0.15
_MIN_DURATION_S = 3.0
_LEAST_POINTS = 64
_LEAST_SOUNDS = 15
_SAME_SHARE = 0.6
# Only recordings that agree in so many points in a row are compared.
_RUN_POINTS = 4
_MAX_COMPARED = 8
_NAME_OF_A_COPY = re.compile(r"(?i)back.?up|\bbak\b|\bcopy\b|\bold\b")


def find_copies(manifest: Manifest, method: IndexMethod) -> None:
    """Give each file that sounds like another the least fingerprint among those as ``same_as``."""
    entries = {entry.fingerprint: entry for entry in manifest.files.values()}
    signatures = dict(sorted(_signatures(_of_like_length(entries), manifest, method)))
    same_as: dict[str, str] = {}
    with_run: dict[tuple[int, bytes], list[str]] = defaultdict(list)
    for key, signature in signatures.items():
        runs = signature[: len(signature) // _RUN_POINTS * _RUN_POINTS].reshape(-1, _RUN_POINTS)
        buckets = [with_run[at, runs[at].tobytes()] for at in range(len(runs)) if runs[at].any()]
        for other in sorted({one for bucket in buckets for one in bucket[:_MAX_COMPARED]}):
            is_as_long = abs(entries[key].duration_s - entries[other].duration_s) < _PADDING_S
            if is_as_long and _sound_alike(signature, signatures[other]):
                same_as[key] = same_as.get(other, other)
                break
        for bucket in buckets:
            bucket.append(key)
    files = {
        path: replace(entry, same_as=same_as.get(entry.fingerprint, ""))
        for path, entry in manifest.files.items()
    }
    if files != manifest.files:
        manifest.files = files
        manifest.save()
    names = {(path, files[path].fingerprint): name for path, name in manifest.names().items()}
    if copies := [f"{a} of {b}" for a, b in originals_of_copies([manifest], names).items()]:
        log.info("these are copies, and change no probability: %s", some(copies))


def originals_of_copies(
    manifests: Sequence[Manifest], names: Mapping[tuple[str, str], str]
) -> dict[str, str]:
    """Return the original of each copy, by their names, given those of (path, fingerprint)."""
    files = {(path, e.fingerprint): e for one in manifests for path, e in one.files.items()}
    same_as = {entry.fingerprint: entry.same_as for entry in files.values() if entry.same_as}
    alike = defaultdict(list)
    for path, fingerprint in files:
        alike[same_as.get(fingerprint, fingerprint)].append((path, fingerprint))
    originals: dict[str, str] = {}
    for group in (group for group in alike.values() if len(group) > 1):
        first, *others = sorted(group, key=lambda file: _rank(file[0], files[file]))
        originals |= dict.fromkeys((names[other] for other in others), names[first])
    return originals


def _rank(path: str, entry: FileEntry) -> tuple[int, int, int, str]:
    """Any order would serve, but people expect the best and the plainest file to come first."""
    return len(_NAME_OF_A_COPY.findall(path)), -(entry.size or 0), len(path), path


def _of_like_length(entries: Mapping[str, FileEntry]) -> list[FileEntry]:
    long = (entry for entry in entries.values() if entry.duration_s >= _MIN_DURATION_S)
    pairs = pairwise(sorted(long, key=lambda entry: entry.duration_s))
    alike = (pair for pair in pairs if pair[1].duration_s - pair[0].duration_s < _PADDING_S)
    return list({entry.fingerprint: entry for pair in alike for entry in pair}.values())


def _signatures(
    entries: Sequence[FileEntry], manifest: Manifest, method: IndexMethod
) -> Iterator[tuple[str, np.ndarray]]:
    """Yield the likeliest sound at evenly spaced points of each, by its fingerprint."""
    by_shard = defaultdict(list)
    for entry in entries:
        by_shard[entry.shard].append(entry)
    for number, own in by_shard.items():
        if is_dense(shard_dir(manifest.index, number)):
            continue
        shard = open_shard(manifest.index, number, method)
        segments = {key: at for at, key in enumerate(shard.keys)}
        for entry in own:
            (records,) = shard.current_records(segments[entry.stored_groups[0].key])
            spacing_s = 2 ** math.floor(math.log2(entry.duration_s / _LEAST_POINTS))
            steps = np.arange(0, len(records), spacing_s / method.step_s).astype(int)
            yield entry.fingerprint, method.sounds_at(records, steps)


def _sound_alike(first: np.ndarray, second: np.ndarray) -> bool:
    first, second = first[: len(second)], second[: len(first)]
    is_heard = (first > 0) | (second > 0)
    return is_heard.sum() >= _LEAST_SOUNDS and (first == second)[is_heard].mean() > _SAME_SHARE
