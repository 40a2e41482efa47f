"""The speech of an index or an experiment, as recordings that can be searched and read."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.errors import InputError
from postkws.formats.media import ChannelGroup
from postkws.index.manifest import Manifest, is_index, load_whole
from postkws.index.shards import open_shard, set_damage_aside
from postkws.search import spans
from postkws.search.word_odds.index import OddsIndex
from postkws.search.word_odds.model import OddsModel
from postkws.search.word_odds.speech import STRETCH, Speech

log = logging.getLogger(__name__)


class Place(NamedTuple):
    """Where a segment is from. ``path`` is its key in the manifest; empty in an experiment."""

    recording: str
    channel: str
    start_s: float
    end_s: float
    path: str = ""
    group: ChannelGroup = ()


class Part(NamedTuple):
    """Speech with the places of each of its segments: none if outdated, several for copies."""

    speech: Speech
    places: list[list[Place]]


class _Segment(NamedTuple):
    speech: Speech
    number: int
    place: Place


class IndexReader:
    """Opens all shards, and warns of any files that they lack.

    Args:
        set_name: which set of an experiment; ``eval`` if it has one, else ``dev``.

    Attributes:
        hours: of speech that a full scan reads.

    Raises:
        InputError: if the directory holds no searched speech.
    """

    def __init__(self, directory: Path, model: OddsModel, set_name: str = "") -> None:
        self.manifest, self._step_s = load_whole(directory), model.step_s
        if is_index(directory):
            self.parts = list(_parts_of_index(self.manifest, model))
        else:
            self.parts = [_part_of_experiment(directory, set_name)]
        self.hours = sum(part.speech.num_steps.sum() for part in self.parts) * model.step_s / 3600
        self._segments: dict[str, list[_Segment]] = {}
        for part in self.parts:
            for number, places in enumerate(part.places):
                for place in places:
                    segment = _Segment(part.speech, number, place)
                    self._segments.setdefault(place.recording, []).append(segment)
                    if place.group:
                        self._segments[f"{place.recording}#{place.channel}"] = [segment]
        for notice in self.manifest.notices():
            log.warning("%s", notice)

    def has_recording(self, name: str) -> bool:
        """Tell whether a recording goes by that name. ``NAME#2`` is one channel of it."""
        return name in self._segments

    def frames(self, name: str, start_s: float, end_s: float, channel: str = "") -> np.ndarray:
        """Return the posteriors of a stretch of a recording, frames by units, in whole steps.

        Raises:
            InputError: if its middle is in no indexed speech.
        """
        middle_s = (start_s + end_s) / 2
        for speech, number, place in self._segments.get(name, []):
            if channel and channel != place.channel:
                continue
            if place.start_s <= middle_s <= place.end_s:
                start = round((start_s - place.start_s) / self._step_s)
                stop = round((end_s - place.start_s) / self._step_s)
                start, stop = np.clip([start, stop], 0, speech.num_steps[number])
                stretch = spans.records(STRETCH, segment=number, start=start, stop=stop)
                frames, _ = speech.read_frames(stretch)
                return frames
        raise InputError(
            f"{name}: has no indexed speech from {start_s} to {end_s} s; check the times"
        )


def _parts_of_index(manifest: Manifest, model: OddsModel) -> Iterator[Part]:
    names = manifest.names()  # which damage must not change
    set_damage_aside(manifest, is_thorough=False)
    if not manifest.files and manifest.lost:
        raise InputError(f"{manifest.index}: is damaged; run 'postkws index' again to repair it")
    if not manifest.files:
        raise InputError(f"{manifest.index}: holds no speech yet; run 'postkws index'")
    places: dict[tuple[int, str], list[Place]] = defaultdict(list)
    for path, entry in manifest.files.items():
        for channel, group, key in entry.sides:
            place = Place(names[path], channel, 0, round(entry.duration_s, 4), path, group)
            places[entry.shard, key].append(place)
    for number in sorted({entry.shard for entry in manifest.files.values()}):
        speech, keys = open_shard(manifest.index, number, model)
        yield Part(speech, [places[number, key] for key in keys])


def _part_of_experiment(directory: Path, set_name: str) -> Part:
    if not set_name:
        set_name = "eval" if (directory / "eval").is_dir() else "dev"
    set_dir = directory / set_name
    if not (set_dir / "posteriors").is_dir():
        raise InputError(
            f"{set_dir}: holds no searched speech; give an experiment, or see 'postkws index'"
        )
    index = OddsIndex(set_dir / "spotter_index", Posteriorgrams(set_dir / "posteriors"))
    segments = index.posteriors.segments
    return Part(index, [[Place(*one.track, one.start_s, one.end_s)] for one in segments])
