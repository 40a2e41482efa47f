"""A shard: the records of some recordings end to end, with their sketch."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from postkws.errors import InputError
from postkws.search.compact import records as coding
from postkws.search.compact import sketch as sketching
from postkws.search.word_odds.index import covering
from postkws.search.word_odds.language import OddsModel
from postkws.search.word_odds.readings import Reading
from postkws.search.word_odds.speech import first_rows
from postkws.store import Kind, Output

SHARD = Kind("shard", version=1, stage="'postkws index'")
_STEPS_AT_ONCE = 100_000
# A match is close if its cost in the sketch is at most this, and so much for each unit.
_BASE_COST, _UNIT_COST = 1.0, 0.7
_MAX_ALLOWANCE = 40  # above any such sum, so that each pattern can be given a bonus up to it
# A candidate reaches back by so many steps for each unit, and has a margin on both sides.
_UNIT_STEPS, _PAUSE_STEPS, _MARGIN_STEPS = 5, 17, 2
_SAMPLED_CELLS = 30_000


class Recorded(NamedTuple):
    """A recording's name within a shard, and its blocks of records."""

    key: str
    blocks: Iterable[np.ndarray]


class Shard:
    """A stored shard, as ``Speech`` whose segments are its recordings.

    Attributes:
        keys: of the recordings.
        share: about how much of the speech the sketch picks for a keyword; from 1 on, all of it.
            Close matches are picked however many they are.
    """

    def __init__(self, directory: Path, model: OddsModel) -> None:
        info = SHARD.open(directory).info
        self.keys: list[str] = info["keys"]
        self.num_steps = np.array(info["num_steps"], int)
        self.share = 1.0
        self._model, self._firsts = model, np.cumsum([0, *info["num_steps"]])
        self._rows = np.array(info["rows"])
        self._sketch = np.asarray(np.load(directory / "sketch.npy", mmap_mode="r"))
        self._records = _mapped(directory / "records.u16", model)

    def records_of(self, segment: int) -> np.ndarray:
        """Return all records of one recording."""
        return self._records[self._firsts[segment] : self._firsts[segment + 1]]

    def stretches(self, readings: Sequence[Reading]) -> np.ndarray:
        """Return the surroundings of the places where the sketch allows any of the readings."""
        if self.share >= 1:
            return covering(self.num_steps)
        silence = self._model.silence
        lengths = [np.where(one.units == silence, _PAUSE_STEPS, _UNIT_STEPS) for one in readings]
        before = max(one[: sketching.MAX_PATTERN].sum() for one in lengths) + _MARGIN_STEPS
        after = max(one[sketching.MAX_PATTERN :].sum() for one in lengths) + _MARGIN_STEPS
        ends = self._candidate_ends(readings, before + sketching.CELL_STEPS + after)
        return self._joined(ends - before, ends + sketching.CELL_STEPS + after)

    def read_steps(self, stretches: np.ndarray) -> np.ndarray:
        """See ``Speech``."""
        return coding.decode_steps(self._gathered(stretches), self._model)

    def read_frames(self, stretches: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """See ``Speech``."""
        frames = coding.decode_frames(self._gathered(stretches), len(self._model.units))
        return frames, first_rows(stretches) * self._model.frames_per_step

    def _candidate_ends(self, readings: Sequence[Reading], steps_each: int) -> np.ndarray:
        """Return the first step of each cell in which a cheap match ends, in order."""
        _, num_bytes, num_lanes = self._sketch.shape
        cells = np.full((4 * num_bytes // sketching.CELL_STEPS, num_lanes), 255, np.uint8)
        for pattern in set(map(self._pattern, readings)):
            bonus = _MAX_ALLOWANCE - round(_BASE_COST + _UNIT_COST * len(pattern))
            sketching.lower_costs(self._sketch, np.array(pattern), bonus, cells)
        sample = cells[:: 1 + cells.size // _SAMPLED_CELLS].ravel()
        # A match is cheap in about two cells in a row, whose stretches are joined.
        shares = np.bincount(sample).cumsum() / len(sample) * steps_each / sketching.CELL_STEPS / 2
        limit = max(_MAX_ALLOWANCE, int(np.searchsorted(shares, self.share, "right")) - 1)
        cell, lane = np.divmod(np.flatnonzero(cells <= limit), num_lanes)
        return np.sort(lane * 4 * num_bytes + cell * sketching.CELL_STEPS)

    def _pattern(self, reading: Reading) -> tuple[int, ...]:
        rows = self._rows[reading.units[: sketching.MAX_PATTERN]].tolist()
        edge, has_end = [sketching.BOUNDARY_ROW], len(rows) == len(reading.units)
        return (
            *edge * (not reading.open_sides[0]),
            *rows,
            *edge * (has_end and not reading.open_sides[1]),
        )

    def _joined(self, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
        """Join ranges of the shard's steps where they overlap, and cut them between recordings."""
        is_first = starts > np.append(-np.inf, stops[:-1])
        starts, stops = starts[is_first].clip(min=0), stops[np.roll(is_first, -1)]
        low = np.searchsorted(self._firsts, starts, "right") - 1
        counts = np.searchsorted(self._firsts, stops).clip(max=len(self.keys)) - low
        whole = np.repeat(np.arange(len(low)), counts)
        segment = low[whole] + np.arange(len(whole)) - (np.cumsum(counts) - counts)[whole]
        start = (starts[whole] - self._firsts[segment]).clip(min=0)
        length = np.minimum(stops[whole] - self._firsts[segment], self.num_steps[segment]) - start
        parts = covering(length.clip(min=0))
        for name in ("start", "stop", "own_start", "own_stop"):
            parts[name] += start[parts["segment"]]
        parts["segment"] = segment[parts["segment"]]
        return parts

    def _gathered(self, stretches: np.ndarray) -> np.ndarray:
        firsts = first_rows(stretches)
        offsets = self._firsts[stretches["segment"]] + stretches["start"] - firsts[:-1]
        return self._records.take(
            np.arange(firsts[-1]) + np.repeat(offsets, np.diff(firsts)), axis=0
        )


def write_shard(directory: Path, recordings: Iterable[Recorded], model: OddsModel) -> None:
    """Store recordings, and draw their sketch; raise InputError if the model has too many units."""
    if len(model.units) > coding.MAX_UNITS:
        raise InputError(f"{directory}: is over the limit of {coding.MAX_UNITS} units; use fewer")
    output, keys, sizes = Output(directory, SHARD, {}, []), [], []
    with output.writing() as work_dir:
        with (work_dir / "records.u16").open("wb") as stream:
            for key, blocks in recordings:
                keys.append(key)
                sizes.append(0)
                for block in blocks:
                    stream.write(block.astype("<u2", copy=False).tobytes())
                    sizes[-1] += len(block)
        records, rows = (
            _mapped(work_dir / "records.u16", model),
            sketching.rows_of_units(model.stats.frame_counts),
        )
        sketch = sketching.empty_sketch(rows.max() + 2, len(records))
        for first in range(0, len(records), _STEPS_AT_ONCE):
            block = np.array(records[first : first + _STEPS_AT_ONCE])
            sketching.draw(sketch, first, coding.decode_steps(block, model), rows)
        np.save(work_dir / "sketch.npy", sketch)
        output.info.update(keys=keys, num_steps=sizes, rows=rows.tolist())


def _mapped(path: Path, model: OddsModel) -> np.ndarray:
    width = model.frames_per_step * coding.ENTRIES + coding.NUM_WEIGHTS
    if not path.stat().st_size:
        return np.empty((0, width), "<u2")
    return np.asarray(np.memmap(path, "<u2", "r")).reshape(-1, width)
