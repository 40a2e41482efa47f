"""The speech of some indexes or of an experiment, as recordings that can be searched and read."""

import logging
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.errors import InputError, some
from postkws.formats.audio.media import ChannelGroup
from postkws.index.copies import originals_of_copies
from postkws.index.entries import FileState
from postkws.index.manifest import (
    Manifest,
    distinct_names,
    is_index,
    load_whole,
    require_index,
    stored_version,
)
from postkws.index.method import IndexMethod, Segments
from postkws.index.shards import Damage, find_damage, open_shard, set_damage_aside
from postkws.model.folder import digest_of_parts
from postkws.search import spans
from postkws.search.word_odds.index import OddsIndex
from postkws.search.word_odds.speech import STRETCH

log = logging.getLogger(__name__)


class Place(NamedTuple):
    """Where a segment is from. ``path`` is its key in the manifest of its index.

    Attributes:
        contents: the file's fingerprint.
        copy_of: the recording that has the same sound, and counts in its place.
    """

    recording: str
    channel: str
    start_s: float
    end_s: float
    path: str = ""
    group: ChannelGroup = ()
    index_number: int = 0
    contents: str = ""
    copy_of: str = ""


class OpenShard(NamedTuple):
    """Speech with the places of each of its segments: none if outdated, several for copies.

    ``shard`` is its number in the index at ``directory``, and 0 for an experiment.
    """

    speech: Segments
    places: list[list[Place]]
    directory: Path
    shard: int = 0


class _Segment(NamedTuple):
    speech: Segments
    number: int
    place: Place


class IndexReader:
    """Opens all shards, and warns of any files that they lack.

    Args:
        directories: indexes of one model, or one experiment. A file that several indexes hold,
            with the same path and contents, is listed once.
        set_name: which set of an experiment; ``eval`` if it has one, else ``dev``.

    Attributes:
        hours: of its speech, without copies.

    Raises:
        InputError: if a directory holds no searched speech, or they do not go together.
    """

    def __init__(
        self,
        directories: Sequence[Path],
        method: IndexMethod,
        set_name: str = "",
        warns: bool = True,
    ) -> None:
        self._manifests: list[Manifest] = []
        self._step_s = method.step_s
        if len(directories) > 1:
            _require_one_model(directories)
        repeated_s = 0.0
        if is_index(directories[0]):
            self._manifests, self.parts, repeated_s = _open_indexes(directories, method)
        else:
            self.parts = [_part_of_experiment(directories[0], set_name)]
        stored_s = sum(part.speech.num_steps.sum() for part in self.parts) * method.step_s
        self.hours = (stored_s - repeated_s) / 3600
        self._segments: dict[str, list[_Segment]] = {}
        for part in self.parts:
            for number, places in enumerate(part.places):
                for place in places:
                    segment = _Segment(part.speech, number, place)
                    self._segments.setdefault(_composed(place.recording), []).append(segment)
                    if place.group:
                        self._segments[_composed(f"{place.recording}#{place.channel}")] = [segment]
        for notice in self.notices() if warns else ():
            log.warning("%s", notice)

    def notices(self) -> Iterator[str]:
        """Say what is not searched, or has changed. Of several indexes, each is named."""
        for manifest in self._manifests:
            for notice in manifest.notices():
                yield f"{manifest.index}: {notice}" if len(self._manifests) > 1 else notice

    def places(self) -> Iterator[Place]:
        """Yield each channel of each recording."""
        return (place for part in self.parts for places in part.places for place in places)

    def state_of(self, place: Place) -> FileState:
        """Find a place's file. An experiment's has no path."""
        if not place.path:
            return FileState("")
        return self._manifests[place.index_number].state_of(place.path)

    def warn_of_changes(self, places: Iterable[Place]) -> None:
        """Name the recordings whose hits are withheld."""
        if paths := sorted({place.path for place in places}):
            log.warning("hits are withheld, as these have changed: %s", some(paths))

    def has_recording(self, name: str) -> bool:
        """Tell whether a recording goes by that name. ``NAME#2`` is one channel of it."""
        return _composed(name) in self._segments

    def frames(self, name: str, start_s: float, end_s: float, channel: str = "") -> np.ndarray:
        """Return the posteriors of a stretch of a recording, frames by units, in whole steps.

        Raises:
            InputError: if its middle is in no indexed speech.
        """
        return self.frames_from(name, channel, start_s, end_s)[0]

    def frames_from(
        self, name: str, channel: str, start_s: float, end_s: float
    ) -> tuple[np.ndarray, float]:
        """Return what ``frames`` does, which is at least a step, and the second of its start."""
        middle_s = (start_s + end_s) / 2
        for speech, number, place in self._segments.get(_composed(name), []):
            if channel and channel != place.channel:
                continue
            if place.start_s <= middle_s <= place.end_s:
                start = round((start_s - place.start_s) / self._step_s)
                stop = round((end_s - place.start_s) / self._step_s)
                start = max(0, min(start, speech.num_steps[number] - 1))
                stop = min(max(stop, start + 1), speech.num_steps[number])
                stretch = spans.records(STRETCH, segment=number, start=start, stop=stop)
                frames, _ = speech.read_frames(stretch)
                return frames, place.start_s + start * self._step_s
        raise InputError(
            f"{name}: has no indexed speech from {start_s} to {end_s} s; check the times"
        )


def _composed(name: str) -> str:
    """macOS decomposes the accents in file names, and keyboards do not."""
    return unicodedata.normalize("NFC", name)


def _require_one_model(directories: Sequence[Path]) -> None:
    for directory in directories:
        require_index(directory)
    first_model = directories[0] / "model"
    for directory in directories[1:]:
        if digest_of_parts(directory / "model") != digest_of_parts(first_model):
            raise InputError(
                f"{directory}: has another model or language than {directories[0]}; search them "
                f"one at a time, respell them alike, or index its recordings with {first_model}"
            )


def _open_indexes(
    directories: Sequence[Path], method: IndexMethod
) -> tuple[list[Manifest], list[OpenShard], float]:
    """A run that is writing may replace shards meanwhile. That is no damage, so start again."""
    while True:
        versions = list(map(stored_version, directories))
        try:
            manifests = [load_whole(directory) for directory in directories]
            damage = [find_damage(one, method, is_thorough=False) for one in manifests]
            if not any(damage) or versions == list(map(stored_version, directories)):
                return manifests, *_parts_of_indexes(manifests, damage, method)
        except (InputError, OSError):
            if versions == list(map(stored_version, directories)):
                raise


def _parts_of_indexes(
    manifests: Sequence[Manifest], damage: Sequence[Damage], method: IndexMethod
) -> tuple[list[OpenShard], float]:
    """Return their shards, and the seconds in them that only repeat other recordings."""
    # Names are given first, as damage must not change them.
    own_names = {
        (path, entry.fingerprint): entry.name
        for manifest in manifests
        for path, entry in manifest.files.items()
    }
    names = distinct_names([(path, name) for (path, _), name in own_names.items()])
    unplaced = dict(zip(own_names, names, strict=True))
    for manifest, own_damage in zip(manifests, damage, strict=True):
        set_damage_aside(manifest, own_damage)
        _require_speech(manifest)
    copy_of = originals_of_copies(manifests, unplaced)
    parts, repeated_s = [], 0.0
    for number, manifest in enumerate(manifests):
        places: dict[tuple[int, str], list[Place]] = defaultdict(list)
        durations_s = {}
        for path, entry in manifest.files.items():
            name, end_s = unplaced.pop((path, entry.fingerprint), None), round(entry.duration_s, 4)
            for channel, group, key in entry.stored_groups:
                durations_s[entry.shard, key] = entry.duration_s
                if name is not None:
                    file = path, group, number, entry.fingerprint, copy_of.get(name, "")
                    places[entry.shard, key].append(Place(name, channel, 0, end_s, *file))
        repeated_s += sum(
            length_s
            for key, length_s in durations_s.items()
            if all(place.copy_of for place in places[key])
        )
        for shard in sorted({entry.shard for entry in manifest.files.values()}):
            speech = open_shard(manifest.index, shard, method)
            parts.append(
                OpenShard(
                    speech, [places[shard, key] for key in speech.keys], manifest.index, shard
                )
            )
    return parts, repeated_s


def _require_speech(manifest: Manifest) -> None:
    if not manifest.files and manifest.lost:
        raise InputError(f"{manifest.index}: is damaged; run 'postkws index' again to repair it")
    if not manifest.files:
        raise InputError(f"{manifest.index}: holds no speech yet; run 'postkws index'")


def _part_of_experiment(directory: Path, set_name: str) -> OpenShard:
    if not set_name:
        set_name = "eval" if (directory / "eval").is_dir() else "dev"
    set_dir = directory / set_name
    if not (set_dir / "posteriors").is_dir():
        raise InputError(
            f"{set_dir}: holds no searched speech; give an experiment, or see 'postkws index'"
        )
    index = OddsIndex(set_dir / "spotter_index", Posteriorgrams(set_dir / "posteriors"))
    segments = index.posteriors.segments
    return OpenShard(
        index, [[Place(*one.track, one.start_s, one.end_s)] for one in segments], directory
    )
