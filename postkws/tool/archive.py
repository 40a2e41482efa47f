"""The speech of an index or an experiment, as recordings that can be searched and read."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.errors import InputError
from postkws.search import spans
from postkws.search.compact.shard import Shard
from postkws.search.word_odds.index import OddsIndex
from postkws.search.word_odds.language import OddsModel
from postkws.search.word_odds.speech import STRETCH, Speech
from postkws.tool.catalogue import Catalogue, is_index
from postkws.tool.shards import open_shard

log = logging.getLogger(__name__)


class Place(NamedTuple):
    """A segment of indexed speech. ``path`` is its key in the catalogue; empty in an experiment."""

    name: str
    channel: str
    start_s: float
    end_s: float
    path: str = ""


class Part(NamedTuple):
    """Speech with the places of each of its segments: none if outdated, several for copies."""

    speech: Speech
    places: list[list[Place]]


class Archive:
    """Opens all shards.

    Args:
        set_name: which set of an experiment; ``eval`` if it has one, else ``dev``.
        scanned_hours: about how much of an index is scanned for a keyword.

    Raises:
        InputError: if the directory holds no searched speech.
    """

    def __init__(
        self, directory: Path, model: OddsModel, set_name: str, scanned_hours: float
    ) -> None:
        self.catalogue, self._step_s = (
            Catalogue.load(directory),
            model.frames_per_step * model.frame_shift_s,
        )
        if is_index(directory):
            self.parts = list(self._shards(model))
        else:
            self.parts = [_experiment(directory, set_name)]
        hours = sum(part.speech.num_steps.sum() for part in self.parts) * self._step_s / 3600
        self._segments: dict[str, list[tuple[Speech, int, Place]]] = {}
        for speech, places in self.parts:
            if isinstance(speech, Shard):
                speech.share = scanned_hours / max(hours, 1e-9)
            for segment, place in ((at, one) for at, own in enumerate(places) for one in own):
                self._segments.setdefault(place.name, []).append((speech, segment, place))
        for notice in self.catalogue.notices():
            log.warning("%s", notice)

    def place_of(self, name: str) -> Place | None:
        """Return the first segment of the recording with that name, if there is one."""
        return self._segments[name][0][2] if name in self._segments else None

    def frames(self, name: str, start_s: float, end_s: float, channel: str = "") -> np.ndarray:
        """Return the posteriors of a stretch, frames by units, in whole steps.

        Raises:
            InputError: if its middle is in no indexed speech.
        """
        for speech, segment, place in self._segments.get(name, []):
            if place.start_s <= (start_s + end_s) / 2 <= place.end_s and channel in (
                "",
                place.channel,
            ):
                steps = (
                    round((time_s - place.start_s) / self._step_s) for time_s in (start_s, end_s)
                )
                start, stop = np.clip(list(steps), 0, speech.num_steps[segment])
                return speech.read_frames(
                    spans.records(STRETCH, segment=segment, start=start, stop=stop)
                )[0]
        raise InputError(
            f"{name}: has no indexed speech from {start_s} to {end_s} s; check the times"
        )

    def _shards(self, model: OddsModel) -> Iterator[Part]:
        places: dict[int, dict[str, list[Place]]] = {}
        for path, name in self.catalogue.names().items():
            entry = self.catalogue.files[path]
            place = Place(name, "1", 0.0, round(entry["duration_s"], 4), path)
            places.setdefault(entry["shard"], {}).setdefault(entry["key"], []).append(place)
        if not places:
            raise InputError(f"{self.catalogue.index}: holds no speech yet; run 'postkws index'")
        for number, own in sorted(places.items()):
            speech, keys = open_shard(self.catalogue.index, number, model)
            yield Part(speech, [own.get(key, []) for key in keys])


def _experiment(directory: Path, set_name: str) -> Part:
    place = directory / (set_name or ("eval" if (directory / "eval").is_dir() else "dev"))
    if not (place / "posteriors").is_dir():
        raise InputError(
            f"{place}: holds no searched speech; give an experiment, or see 'postkws index'"
        )
    index = OddsIndex(place / "spotter_index", Posteriorgrams(place / "posteriors"))
    return Part(index, [[Place(*s.track, s.start_s, s.end_s)] for s in index.posteriors.segments])
