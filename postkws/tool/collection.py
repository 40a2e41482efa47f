"""Search a finished experiment or an index for typed or spoken words."""

import contextlib
import logging
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from pathlib import Path

import numpy as np

from postkws.acoustic.front_ends import has_model, load_model
from postkws.acoustic.interface import AcousticModel
from postkws.combine.calibration import Calibration
from postkws.errors import Faults, InputError
from postkws.formats.audio import open_recording
from postkws.formats.kwlist import Keyword, read_kwlist
from postkws.lexicon.lang import SILENCE
from postkws.search import spans
from postkws.search.word_odds.examples import best_string, example_scores
from postkws.search.word_odds.language import OddsModel
from postkws.search.word_odds.readings import Reading
from postkws.search.word_odds.search import warm_up
from postkws.tool.archive import Archive, Part, Place
from postkws.tool.asking import Asker, Question
from postkws.tool.finding import likely_places
from postkws.tool.model_folder import find_model
from postkws.tool.reranking import MAX_RERANKED, Reranker, Stretch

log = logging.getLogger(__name__)

SCANNED_HOURS = 10.0
_EXAMPLE_S, _EXAMPLE_CONTEXT_S = (0.1, 15), 3
STRETCH_NAME = re.compile(r"(?s)(.+)@(\d+\.?\d*)-(\d+\.?\d*)")

# An audio file, or ``FILE@START-END`` in seconds, where FILE may also be a recording's name.
Example = str | Path


@dataclass(frozen=True)
class Hit:
    """A place where a keyword may be said. Times are in seconds of the recording.

    Attributes:
        recording: a name that no other recording of the collection has.
        path: the audio file, for an index; empty for an experiment.
        probability: that the keyword is said here. It does not depend on the other recordings.
        pronunciation: the units that were found here, with spaces between.
        recording_s: how long the recording is.
        is_missing: whether the audio file is no longer at ``path``.
        mark: "right" or "wrong", in an export of what someone has listened to.
    """

    keyword: str
    recording: str
    channel: str
    start_s: float
    end_s: float
    probability: float
    path: str = ""
    pronunciation: str = ""
    recording_s: float = 0.0
    is_missing: bool = False
    mark: str = ""

    @property
    def decision(self) -> bool:
        """Whether the keyword is more likely here than not."""
        return self.probability >= 0.5


class Collection:
    """Speech that is ready to be searched.

    Args:
        directory: an index from ``index_audio``, or an experiment that ran ``best_nolattice``.
        set_name: which set of an experiment; ``eval`` if it has one, else ``dev``.
        scanned_hours: of a larger index, only about so much is scanned for a word: the places
            where its sketch says that the word is likeliest. ``math.inf`` scans everything.

    Attributes:
        units: those that a pronunciation may use.

    Raises:
        InputError: if the directory is neither.
    """

    def __init__(
        self, directory: str | Path, set_name: str = "", *, scanned_hours: float = SCANNED_HOURS
    ) -> None:
        self._model_dir = find_model(Path(directory))
        self._model = OddsModel(self._model_dir, self._model_dir)
        self.units = [unit for unit in self._model.units if unit != SILENCE]
        self._calibration = Calibration.read(self._model_dir / "calibration.json")
        self._asker = Asker(self._model, "guess_weight" in self._calibration.names)
        self._archive = Archive(Path(directory), self._model, set_name, scanned_hours)
        self._hear = lru_cache(16)(self._posteriors_of)
        self._reranker = Reranker(lambda: self._front_end)

    def search(
        self,
        keyword: str,
        *,
        pronunciation: str = "",
        example: Example | Sequence[Example] | None = None,
        max_hits: int | None = None,
        min_probability: float = 0.05,
    ) -> list[Hit]:
        """Return the hits of a word or phrase, likeliest first. It need not be in the lexicon.

        Args:
            keyword: with ``*`` at its end it is a stem, and with one at its start an ending.
            pronunciation: its units, with spaces between, in place of the lexicon's or a guess.
            example: one or more audio files in which it is said, in place of a pronunciation.
                ``FILE@START-END`` is a stretch in seconds, of a file or an indexed recording.
            max_hits: a limit on their number. A warning tells if it cuts off a YES.

        Raises:
            InputError: with the reason, if the keyword cannot be searched.
        """
        asked = {keyword: self._questions(keyword, pronunciation, example)}
        hits = self._answers(asked, min_probability)[keyword]
        if max_hits is not None and (num_cut := sum(hit.decision for hit in hits[max_hits:])):
            log.warning("%s: %d more YES hits are cut off by the limit", keyword, num_cut)
        return hits[:max_hits]

    def search_all(
        self, keywords: str | Path | Iterable[str | Keyword], *, min_probability: float = 0.05
    ) -> dict[str, list[Hit]]:
        """Return the hits of each of some keywords, or of those in a file of the recipe's forms.

        They share their passes over the speech. One that is listed with several pronunciations
        gets the hits of all.

        Raises:
            InputError: before any search, if some cannot be searched.
        """
        if isinstance(keywords, str | Path):
            keywords = read_kwlist(Path(keywords)).keywords
        listed = (Keyword("", one) if isinstance(one, str) else one for one in keywords)
        asked: dict[str, list[Question]] = {}
        faults = Faults()
        for text, units in dict.fromkeys((one.text, one.typed_units) for one in listed):
            with faults.collect():
                asked.setdefault(text, []).extend(self._asker.typed(text, " ".join(units)))
        faults.raise_any()
        return self._answers(asked, min_probability)

    def pronunciations(
        self,
        keyword: str,
        *,
        pronunciation: str = "",
        example: Example | Sequence[Example] | None = None,
    ) -> dict[str, float]:
        """Return the strings of units that ``search`` looks for, pauses aside, with their weights.

        A known pronunciation weighs 1, and the guesses at an unknown one share that.

        Raises:
            InputError: with the reason, if the keyword cannot be searched.
        """
        questions = self._questions(keyword, pronunciation, example)
        readings = [one for own in questions[: None if example else 1] for one in own.readings]
        return {self._asker.spelt(reading): reading.weight for reading in readings}

    def heard(self, hit: Hit, context_s: float = 0.0) -> list[str]:
        """Return the units that the model hears at a hit, whatever was asked; a pause is ``_``."""
        frames = self._frames(hit, context_s)
        units = best_string(example_scores(frames, self._model))
        return ["_" if unit == self._model.silence else self._model.units[unit] for unit in units]

    def reranked(
        self, hits: Sequence[Hit], right: Sequence[Hit], wrong: Sequence[Hit]
    ) -> list[Hit]:
        """Order a word's hits anew, by how like they sound to those found right and wrong.

        Their probabilities stay as the search gave them.
        """
        own = hits[:MAX_RERANKED]
        stretches = (
            [Stretch(hit.path, hit.start_s, hit.end_s, self._frames(hit, 0.0)) for hit in group]
            for group in (own, right, wrong)
        )
        order = self._reranker.order(np.array([hit.probability for hit in own]), *stretches)
        return [own[at] for at in order] + list(hits[MAX_RERANKED:])

    def _frames(self, hit: Hit, context_s: float) -> np.ndarray:
        times_s = hit.start_s - context_s, hit.end_s + context_s
        return self._archive.frames(hit.recording, *times_s, hit.channel)

    def warm_up(self) -> None:
        """Load or compile the search's kernels now, so that the first word does not wait."""
        units = np.arange(1, len(self._model.units), dtype=np.int32)[:6]
        for speech in [part.speech for part in self._archive.parts[:1]]:
            warm_up(self._model, speech, Reading(0, units, is_tolerant=True))

    def _questions(
        self, keyword: str, pronunciation: str, example: Example | Sequence[Example] | None
    ) -> list[Question]:
        if not example:
            return self._asker.typed(keyword, pronunciation)
        examples = [str(one) for one in ([example] if isinstance(example, Example) else example)]
        return self._asker.spoken(keyword, [self._hear(one, _stamp(one)) for one in examples])

    def _answers(
        self, asked: Mapping[str, list[Question]], min_probability: float
    ) -> dict[str, list[Hit]]:
        keywords = [keyword for keyword, own in asked.items() for _ in own]
        questions, locate = [one for own in asked.values() for one in own], cache(self._locate)
        hits: dict[str, list[Hit]] = {keyword: [] for keyword in asked}
        for part in self._archive.parts:
            for at, *likely in likely_places(
                self._model, self._calibration, part.speech, questions, min_probability
            ):
                word = keywords[at]
                hits[word] += (
                    Hit(word, place.name, place.channel, *figures, path, units, place.end_s, gone)
                    for place, figures, units in self._placed(questions[at], part, *likely)
                    for path, gone in [locate(place.path)]
                )
        for keyword, own in hits.items():
            own.sort(key=lambda hit: (-hit.probability, hit.recording, hit.start_s))
            hits[keyword] = list(disjoint(own)) if len(asked[keyword]) > 1 else own
        return hits

    def _placed(
        self, question: Question, part: Part, found: np.ndarray, probabilities: np.ndarray
    ) -> Iterator[tuple[Place, tuple[float, float, float], str]]:
        """Yield each hit's place, its start, end and probability, and its units."""
        model, readings = self._model, question.readings
        rows = [
            (at, one) for at, segment in enumerate(found["segment"]) for one in part.places[segment]
        ]
        found = found[[at for at, _ in rows]]
        first_s, last_s = np.array([place[2:4] for _, place in rows]).reshape(-1, 2).T
        start, end = (found[name] * model.frames_per_step for name in ("start", "end"))
        start_s, duration_s = spans.seconds(start, end, model.frame_shift_s, first_s, last_s)
        columns = (
            start_s,
            (start_s + duration_s).round(3),
            probabilities[[at for at, _ in rows]].round(4),
        )
        spelt = list(map(self._asker.spelt, readings))
        figures = zip(*(column.tolist() for column in columns), strict=True)
        for (_, place), own, reading in zip(rows, figures, found["reading"].tolist(), strict=True):
            yield place, own, spelt[reading]

    def _locate(self, path: str) -> tuple[str, bool]:
        found = self._archive.catalogue.locate(path) if path else path
        return str(found or path), found is None

    @cached_property
    def _front_end(self) -> AcousticModel:
        if not has_model(self._model_dir):
            raise InputError(f"{self._model_dir}: has no network to hear a file; type the word")
        return load_model(self._model_dir)

    def _posteriors_of(self, example: str, _: object) -> np.ndarray:
        """Return an example's posteriors, from the index if they are there."""
        name, start_s, end_s = example, 0.0, None
        match = STRETCH_NAME.fullmatch(example)
        if match and (self._archive.place_of(match[1]) or not os.path.isfile(example)):  # noqa: PTH113
            name, start_s, end_s = match[1], float(match[2]), float(match[3])
        if end_s is not None and not _EXAMPLE_S[0] < end_s - start_s <= _EXAMPLE_S[1]:
            raise _wrong_length(example)
        if end_s is not None and self._archive.place_of(name):
            return self._archive.frames(name, start_s, end_s)
        lead_s, model = min(start_s, _EXAMPLE_CONTEXT_S), self._front_end
        with open_recording(name, is_file=True) as recording:
            stop_s = _EXAMPLE_S[1] + 1 if end_s is None else end_s + _EXAMPLE_CONTEXT_S
            blocks = list(
                model.posteriors(recording.blocks(start_s - lead_s, stop_s, model.rate_hz))
            )
        first, shift_s = round(lead_s / self._model.frame_shift_s), self._model.frame_shift_s
        frames = np.concatenate([np.empty((0, len(model.units))), *blocks])[first:]
        frames = frames if end_s is None else frames[: round((end_s - start_s) / shift_s)]
        if not _EXAMPLE_S[0] < len(frames) * shift_s <= _EXAMPLE_S[1]:
            raise _wrong_length(example)
        return frames


def disjoint(hits: Iterable[Hit]) -> Iterator[Hit]:
    """Yield the hits that overlap none before them."""
    taken: dict[tuple[str, str], list[Hit]] = {}
    for hit in hits:
        others = taken.setdefault((hit.recording, hit.channel), [])
        if not any(one.start_s < hit.end_s and hit.start_s < one.end_s for one in others):
            others.append(hit)
            yield hit


def _stamp(example: str) -> object:
    """Return what changes when an example is recorded anew under the same name."""
    stretch = STRETCH_NAME.fullmatch(example)
    for name in (example, stretch[1] if stretch else ""):
        with contextlib.suppress(OSError):
            return Path(name).stat().st_mtime_ns
    return None


def _wrong_length(example: str) -> InputError:
    return InputError(
        f"{example}: must last {_EXAMPLE_S[0]} to {_EXAMPLE_S[1]} s; cut it to the word"
    )
