"""Search a finished experiment or an index for typed words."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from postkws.acoustic.front_ends import has_model, load_model
from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.combine.calibration import Calibration
from postkws.errors import InputError
from postkws.formats.audio import open_recording
from postkws.formats.kwlist import Keyword
from postkws.lexicon.keywords import NUM_WEIGHTED_GUESSES, PronouncedKeyword, pronounce_keywords
from postkws.query.queries import QueryOptions, build_queries
from postkws.search.symbolic.index import find_runs
from postkws.search.word_odds.index import OddsIndex
from postkws.search.word_odds.language import OddsModel
from postkws.search.word_odds.readings import Reading, exact_readings, weighted_readings
from postkws.search.word_odds.search import spot_readings
from postkws.tool.indexing import read_catalogue, shard_dir
from postkws.tool.model_folder import find_model

_MIN_CANDIDATES = 100
_MAX_EXAMPLE_S = 15


@dataclass(frozen=True)
class Hit:
    """A place where a keyword may be said. Times are in seconds of the recording.

    Attributes:
        path: the audio file, for an index; empty for an experiment.
        probability: that the keyword is said here. It does not depend on the other recordings.
        pronunciation: the units that were found here, with spaces between.
    """

    keyword: str
    recording: str
    channel: str
    start_s: float
    end_s: float
    probability: float
    path: str = ""
    pronunciation: str = ""

    @property
    def decision(self) -> bool:
        """Whether the keyword is more likely here than not."""
        return self.probability >= 0.5


class _Shard(NamedTuple):
    spotter_index: OddsIndex
    # The recording's name and audio path for each file id that is still current.
    names: dict[str, tuple[str, str]]


class Collection:
    """Speech that is ready to be searched.

    Args:
        directory: an index from ``index_audio``, or an experiment that ran ``best_nolattice``.
        set_name: which set of an experiment; ``eval`` if it has one, else ``dev``.

    Raises:
        InputError: if the directory is neither.
    """

    def __init__(self, directory: str | Path, set_name: str = "") -> None:
        directory = Path(directory)
        self._model_dir = find_model(directory)
        self._model = OddsModel(self._model_dir, self._model_dir)
        self._calibration = Calibration.read(self._model_dir / "calibration.json")
        self._shards = _index_shards(directory) or [_experiment_shard(directory, set_name)]

    def search(
        self,
        keyword: str,
        *,
        pronunciation: str = "",
        example: str | Path | None = None,
        max_hits: int = 100,
        min_probability: float = 0.05,
    ) -> list[Hit]:
        """Return the hits of a word or phrase, likeliest first. It need not be in the lexicon.

        Args:
            pronunciation: its units, with spaces between, in place of the lexicon's or a guess.
            example: an audio file of someone saying it, from which to take the pronunciation.

        Raises:
            InputError: with the reason, if the keyword cannot be searched.
        """
        pronounced, readings = self._readings(keyword, pronunciation, example)
        depth, hits = max(max_hits, _MIN_CANDIDATES), []
        for index, names in self._shards:
            evidence, reading = spot_readings(self._model, index, [pronounced], readings, depth)
            found = self._calibration.probabilities(evidence)
            for row in np.flatnonzero(found.score >= min_probability):
                file, channel = found.tracks[found.track[row]]
                if file in names:
                    recording, path = names[file]
                    times_s = float(found.start_s[row]), round(float(found.end_s[row]), 3)
                    probability = round(float(found.score[row]), 4)
                    units = self._spelt(readings[reading[row]])
                    hits.append(
                        Hit(keyword, recording, channel, *times_s, probability, path, units)
                    )
        return sorted(hits, key=lambda hit: (-hit.probability, hit.recording, hit.start_s))[
            :max_hits
        ]

    def pronunciations(
        self, keyword: str, *, pronunciation: str = "", example: str | Path | None = None
    ) -> dict[str, float]:
        """Return the strings of units that ``search`` looks for, pauses aside, with their weights.

        A known pronunciation weighs 1, and the guesses at an unknown one share that.

        Raises:
            InputError: with the reason, if the keyword cannot be searched.
        """
        _, readings = self._readings(keyword, pronunciation, example)
        return {self._spelt(reading): reading.weight for reading in readings}

    def _readings(
        self, keyword: str, pronunciation: str, example: str | Path | None
    ) -> tuple[PronouncedKeyword, list[Reading]]:
        model = self._model
        units = self._hear(Path(example)) if example else tuple(pronunciation.split())
        # A calibration from before weighted guesses could not judge their hits.
        weighs_guesses = "guess_weight" in self._calibration.names
        typed = (Keyword("", keyword, units),)
        keywords = pronounce_keywords(typed, model.lang, 1, NUM_WEIGHTED_GUESSES * weighs_guesses)
        queries, reasons = build_queries(
            keywords, model.units, model.stats, model.frame_shift_s, QueryOptions()
        )
        if reasons:
            raise InputError(
                f"{keyword}: not searched, as {reasons['']}; respell it or give its pronunciation"
            )
        if not weighs_guesses:
            return keywords[0], exact_readings(queries)
        return keywords[0], weighted_readings(queries, keywords, model.units)

    def _spelt(self, reading: Reading) -> str:
        return " ".join(self._model.units[u] for u in reading.units if u != self._model.silence)

    def _hear(self, example: Path) -> tuple[str, ...]:
        if not has_model(self._model_dir):
            raise InputError(f"{example}: this model has no network to hear it; type the word")
        network = load_model(self._model_dir)
        with open_recording(str(example), is_file=True) as recording:
            if not 0.1 < recording.duration_s <= _MAX_EXAMPLE_S:
                raise InputError(
                    f"{example}: must last 0.1 to {_MAX_EXAMPLE_S} s; cut it to the keyword"
                )
            frames = network.hear(recording.blocks(0, recording.duration_s, network.rate_hz))
            best = np.concatenate([*frames]).argmax(axis=1)
        heard = find_runs(best, np.zeros(len(best)), self._model.frames_per_step).symbols
        if (heard == self._model.silence).all():
            raise InputError(f"{example}: no speech is heard in it; record it again")
        return tuple(network.units[unit] for unit in heard if unit != self._model.silence)


def _index_shards(directory: Path) -> list[_Shard]:
    names: dict[int, dict[str, tuple[str, str]]] = {}
    for path, entry in read_catalogue(directory).items():
        names.setdefault(entry["shard"], {})[entry["key"]] = entry["name"], path
    places = ((shard_dir(directory, number), files) for number, files in sorted(names.items()))
    return [_Shard(OddsIndex(place, Posteriorgrams(place)), files) for place, files in places]


def _experiment_shard(directory: Path, set_name: str) -> _Shard:
    place = directory / (set_name or ("eval" if (directory / "eval").is_dir() else "dev"))
    if not (place / "posteriors").is_dir():
        raise InputError(
            f"{place}: holds no searched speech; give an experiment, or see 'postkws index'"
        )
    index = OddsIndex(place / "spotter_index", Posteriorgrams(place / "posteriors"))
    return _Shard(
        index, {segment.file: (segment.file, "") for segment in index.posteriors.segments}
    )
