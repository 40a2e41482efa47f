"""What the spotter's benchmarks share: a keyword list like the paper's, audio, and the measures."""

import random
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from postkws.acoustic.interface import AcousticModel
from postkws.corpus.sets import load_utterances, read_samples
from postkws.errors import InputError
from postkws.formats.kaldi.datadir import Utterance
from postkws.formats.nist.ecf import Excerpt
from postkws.formats.nist.kwlist import Keyword, KeywordList
from postkws.formats.nist.rttm import Word, read_rttm
from postkws.hits import HitList, Track
from postkws.lexicon.lang import LangDirectory
from postkws.report.tables import Cell, Table, percent
from postkws.scoring.measures import judge_hits
from postkws.scoring.pooled import Tradeoff
from postkws.scoring.reference import Reference, ScoredAudio
from postkws.search.filler.loops import FillerOptions
from postkws.search.subword.access import cost_table, edit_costs
from postkws.spotting.scanning import scan_recording
from postkws.spotting.spotter import Spot, Spotter

_TRACK = Track("stream", "1")
_UNITS_PER_KEYWORD = range(6, 16)
_MIN_DIFFERENT_UNITS = 3
_BLOCK_S = 30
_PILOT_BLOCKS = 6
_HITS_PER_KEYWORD_HOUR = 18


class Trial(NamedTuple):
    name: str
    tradeoff: Tradeoff
    real_time_factor: float


class JoinedSet:
    """A set's utterances end to end, in a seeded order, so that the speaker keeps changing.

    Attributes:
        pieces: the 16-bit samples of each utterance.
        keywords: as the paper's KWSET1: words of the set, of 6 to 15 units, each differing from
            every other in at least 3.
    """

    def __init__(
        self, data_dir: Path, rttm: Path, lang: LangDirectory, rate_hz: int, num_keywords: int
    ) -> None:
        utterances = load_utterances(data_dir)
        random.Random(0).shuffle(utterances)
        self.rate_hz, self.pieces = rate_hz, list(_read(utterances, rate_hz))
        self.starts_s = np.cumsum([0, *map(len, self.pieces)]) / rate_hz
        self.duration_s = float(self.starts_s[-1])
        by_track: dict[Track, list[Word]] = {}
        for word in read_rttm(rttm):
            by_track.setdefault(word.track, []).append(word)
        said = [
            (lang.spelling.normalize(word.text), start_s, start_s + word.duration_s)
            for utterance, origin_s in zip(utterances, self.starts_s, strict=False)
            for word in by_track.get(utterance.track, ())
            if 0 <= (offset_s := word.start_s - utterance.start_s) < utterance.duration_s
            for start_s in [origin_s + offset_s]
        ]
        self.keywords = _draw_keywords({word for word, _, _ in said}, lang, num_keywords)
        if not self.keywords:
            raise InputError(f"{rttm}: has no long word of {data_dir}; give the set's own")
        number = {keyword.text: index for index, keyword in enumerate(self.keywords)}
        found = np.array([(number[word], *times_s) for word, *times_s in said if word in number])
        self.reference = Reference(
            KeywordList(self.keywords),
            ScoredAudio([Excerpt(_TRACK, 0.0, self.duration_s)]),
            found[:, 0].astype(int),
            np.zeros(len(found), int),
            found[:, 1],
            found[:, 2],
        )

    def blocks(self) -> Iterator[np.ndarray]:
        """Yield the stream as ``Spotter.values`` takes it."""
        samples, size = np.concatenate(self.pieces)[:, None], _BLOCK_S * self.rate_hz
        for start in range(0, len(samples), size):
            yield samples[start : start + size] / np.float32(32768)

    def tradeoff(self, spots: Iterable[Spot]) -> Tradeoff:
        """Pair spots in the stream with its reference, and pool all keywords."""
        rows = [(s.kwid, _TRACK, s.start_s, s.end_s - s.start_s, s.score) for s in spots]
        judged = judge_hits(HitList.from_rows(self.reference.kwlist.kwids, rows), self.reference)
        return judged.tradeoff(np.ones(len(self.keywords), bool))

    def trial(self, name: str, spot: Callable[[], Iterable[Spot]]) -> Trial:
        """Time ``spot`` to its last hit, and judge the hits."""
        began_s = time.perf_counter()
        spots = list(spot())
        elapsed_s = time.perf_counter() - began_s
        return Trial(name, self.tradeoff(spots), elapsed_s / self.duration_s)

    def spotter(self, model: Path, front_end: AcousticModel | None = None) -> Spotter:
        """Return a warmed-up spotter that reports somewhat more hits than FOM looks at."""
        spotter = Spotter(model, self.keywords, FillerOptions(min_score=1e-4), front_end=front_end)
        values = spotter.values(islice(self.blocks(), _PILOT_BLOCKS), self.rate_hz, 1, "pilot")
        scores = sorted((spot.score for spot in spotter.spots(values)), reverse=True)
        hours = min(self.duration_s, _PILOT_BLOCKS * _BLOCK_S) / 3600
        wanted = round(_HITS_PER_KEYWORD_HOUR * len(self.keywords) * hours)
        spotter.options = FillerOptions(min_score=min(scores[: 1 + wanted], default=1.0))
        return spotter

    def off_line(self, name: str, spotter: Spotter) -> Trial:
        """Time a spotter from the stream's samples to its hits."""
        values = spotter.values(self.blocks(), self.rate_hz, 1, name)
        return self.trial(name, lambda: spotter.spots(values))

    def repeated(self, name: str, spotter: Spotter) -> Trial:
        """Time the second scan of the stream as a file, with the check that it is unchanged."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "stream.wav")
            soundfile.write(path, np.concatenate(self.pieces), self.rate_hz)
            list(scan_recording(spotter, path, Path(folder)))
            return self.trial(name, lambda: scan_recording(spotter, path, Path(folder)))

    def describe(self) -> str:
        """Return one sentence on the keywords and the speech."""
        return (
            f"{len(self.keywords)} keywords occur {len(self.reference.keyword)} times in "
            f"{len(self.pieces)} utterances, {self.duration_s / 3600:.2f} h at {self.rate_hz} Hz."
        )


def trial_table(name: str, title: str, trials: Sequence[Trial]) -> Table:
    """Return a row for each trial, with its accuracy and its share of real time."""
    rows: list[list[Cell]] = [
        [
            one.name,
            percent(one.tradeoff.figure_of_merit()),
            percent(one.tradeoff.equal_error_rate()),
            f"{one.tradeoff.false_alarm_rate:.0f}",
            one.real_time_factor,
        ]
        for one in trials
    ]
    return Table(name, title, ["System", "FOM (%)", "EER (%)", "FA/kw/h", "x real time"], rows)


def _read(utterances: Sequence[Utterance], rate_hz: int) -> Iterator[np.ndarray]:
    for _, samples in read_samples(utterances, utterances, rate_hz):
        yield (32768 * samples).round().clip(-32768, 32767).astype(np.int16)


def _draw_keywords(words: set[str], lang: LangDirectory, count: int) -> tuple[Keyword, ...]:
    known, _ = lang.pronounce(word for word in words if word.isalpha())
    pool = sorted(word for word in known if len(known[word][0]) in _UNITS_PER_KEYWORD)
    random.Random(0).shuffle(pool)
    chosen: dict[str, np.ndarray] = {}
    costs = edit_costs(len(lang.units))
    for word in pool:
        units = np.array([lang.units.index(unit) for unit in known[word][0]], np.int32)
        distances = (cost_table(units, other, costs)[-1, -1] for other in chosen.values())
        if len(chosen) < count and all(one >= _MIN_DIFFERENT_UNITS for one in distances):
            chosen[word] = units
    return tuple(Keyword(word, word, known[word][0]) for word in sorted(chosen))
