"""The word-and-filler spotter: a model and a keyword list, ready for any audio."""

import logging
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from postkws.acoustic.interface import AcousticModel
from postkws.acoustic.screen import REASONS
from postkws.acoustic.states import States
from postkws.acoustic.unit_stats import UnitStats
from postkws.errors import InputError, some
from postkws.formats.nist.kwlist import Keyword
from postkws.lexicon.keywords import pronounce_keywords
from postkws.lexicon.lang import LangDirectory
from postkws.model.folder import Model
from postkws.query.queries import QueryOptions, build_queries
from postkws.search.filler.live import ValueStream
from postkws.search.filler.loops import FillerOptions, KeywordLoop

log = logging.getLogger(__name__)

MAX_CHANNELS = 8
# Telephone audio lacks the upper half of what a wide-band model has learnt to expect. The encoder
# has been trained on such audio too.
_MIN_SHARE_OF_RATE = 0.75
# The first two reasons are speech and silence, which surprise nobody.
_REPORTED_REASONS = REASONS[2:]
_MIN_REPORTED_S = 0.05


class Spot(NamedTuple):
    """A hit. Channels count from 1. The score is not a probability; 1 is a perfect match."""

    kwid: str
    keyword: str
    channel: int
    start_s: float
    end_s: float
    score: float


class Spotter:
    """The word-and-filler spotter, in two halves: ``values`` and ``spots``.

    Args:
        front_end: in place of the model's own.

    Raises:
        InputError: if no keyword can be searched. Any that cannot are named in a warning.
    """

    def __init__(
        self,
        model: Path,
        keywords: tuple[Keyword, ...],
        options: FillerOptions,
        is_screened: bool = False,
        front_end: AcousticModel | None = None,
    ) -> None:
        own = Model(model)
        if own.is_recogniser:
            raise InputError(
                f"{model}: is a recogniser, which only an index can use; index the audio"
            )
        directory, self.front_end = own.directory, front_end or own.front_end
        self.states = States(directory, self.front_end)
        self.keywords, self.options, self.is_screened = keywords, options, is_screened
        self.queries, reasons = build_queries(
            pronounce_keywords(keywords, LangDirectory(directory), num_guesses=1),
            self.states.units,
            UnitStats.load(directory),
            self.states.step_s / self.states.frames_per_step,
            QueryOptions(),
        )
        skipped = [f"{one.text} ({reasons[one.kwid]})" for one in keywords if one.kwid in reasons]
        if not self.queries.queries:
            raise InputError(f"no keyword can be searched: {some(skipped)}; respell them")
        for keyword in skipped:
            log.warning("not searched: %s; respell it, or add its /UNITS/", keyword)

    def values(
        self, blocks: Iterable[np.ndarray], rate_hz: int, num_channels: int, name: str
    ) -> Iterator[np.ndarray]:
        """Turn blocks of samples by channels into blocks of steps by channels by values."""
        if num_channels > MAX_CHANNELS:
            raise InputError(f"{name}: is over the limit of {MAX_CHANNELS} channels; split it")
        if self.states.model and rate_hz < _MIN_SHARE_OF_RATE * self.front_end.rate_hz:
            log.warning(
                "%s: is at %d Hz but the model at %d Hz; one trained with sample_rate=8000 will "
                "find more",
                *(name, rate_hz, self.front_end.rate_hz),
            )
        streams = [
            ValueStream(self.front_end, self.states, rate_hz, self.is_screened)
            for _ in range(num_channels)
        ]
        for block in blocks:
            channels = map(np.ascontiguousarray, block.T)
            yield np.stack(list(map(ValueStream.accept, streams, channels)), axis=1)
        yield np.stack([stream.finish() for stream in streams], axis=1)
        seconds = np.sum([stream.seconds for stream in streams], axis=0)
        notes = []
        for reason, length_s in zip(REASONS, seconds, strict=True):
            if reason in _REPORTED_REASONS and length_s >= _MIN_REPORTED_S:
                notes.append(f"{length_s:.1f} s of {reason}")
        if notes:
            log.warning(
                "%s: passed over %s; without the screen, it is searched", name, ", ".join(notes)
            )

    def spots(self, values: Iterable[np.ndarray]) -> Iterator[Spot]:
        """Yield each hit as soon as the block that makes it final has come."""
        loops: list[KeywordLoop] = []
        for block in values:
            loops = loops or [
                KeywordLoop(self.queries, self.states.tying, self.states.step_s, self.options)
                for _ in range(block.shape[1])
            ]
            if len(block):
                channels = map(np.ascontiguousarray, block.swapaxes(0, 1))
                yield from self._timed(map(KeywordLoop.advance, loops, channels))
        yield from self._timed(map(KeywordLoop.finish, loops))

    def warm_up(self) -> None:
        """Load or compile the kernels now, and not while speech is waiting."""
        rate_hz = self.front_end.rate_hz
        list(self.spots(self.values([np.zeros((rate_hz, 1), np.float32)], rate_hz, 1, "")))

    def _timed(self, found: Iterable[np.ndarray]) -> list[Spot]:
        step_s = self.states.step_s
        spots = (
            Spot(
                self.keywords[keyword].kwid,
                self.keywords[keyword].text,
                channel,
                round(start * step_s, 3),
                round(end * step_s, 3),
                score,
            )
            for channel, rows in enumerate(found, start=1)
            for keyword, start, end, score in rows[["keyword", "start", "end", "score"]].tolist()
        )
        return sorted(spots, key=lambda spot: (spot.end_s, spot.channel, spot.kwid))
