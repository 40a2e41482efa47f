"""A shard: the records of some recordings end to end, with their sketch."""

import zlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from postkws.errors import InputError
from postkws.index.checksums import damaged, mapped_records, record_checksums
from postkws.index.compact import records as coding
from postkws.index.compact import sketch as sketching
from postkws.index.method import Recorded
from postkws.search.word_odds.model import OddsModel
from postkws.search.word_odds.speech import as_stretches, covering, first_rows, joined_ranges
from postkws.search.word_odds.variants import OddsQuery, OpenEnds
from postkws.store import Kind, Output, digest_of

# Version 2 may hold the universal sounds, and names the model whose background it has.
# Version 3 has a checksum for each record, and for each row of the sketch.
SHARD = Kind("shard", version=3, stage="'postkws index'")
_STEPS_AT_ONCE = 100_000
# A match is close if its cost in the sketch is at most this, and so much for each unit.
_BASE_COST = 1.0
_UNIT_COST = 0.7
_MAX_ALLOWANCE = 40  # above any such sum, so that each pattern can be given a bonus up to it
# A candidate reaches back by so many steps for each unit, and has a margin on both sides.
_UNIT_STEPS = 5
_PAUSE_STEPS = 17
_MARGIN_STEPS = 2
_SAMPLED_CELLS = 30_000


class Shard:
    """A ``StoredSpeech``. Reading it raises InputError where a checksum shows damage."""

    has_sketch = True

    def __init__(self, directory: Path, model: OddsModel) -> None:
        info = SHARD.open(directory).info
        self.keys: list[str] = info["keys"]
        self.num_steps = np.array(info["num_steps"], int)
        self.is_outdated = info.get("model", model.digest) != model.digest
        self._model = model
        self._first_steps = np.cumsum([0, *info["num_steps"]])
        self._row_of_unit = np.array(info["rows"])
        self._sketch = np.asarray(np.load(directory / "sketch.npy", mmap_mode="r"))
        self._records = _mapped(directory / "records.u16", model)
        self._directory = directory
        # An older shard has no checksums, and is read whole before it is opened.
        self._unchecked_rows = dict(enumerate(info.get("row_checksums", ())))
        self._checksums = None
        if "row_checksums" in info:
            self._checksums = np.asarray(np.load(directory / "checksums.npy", mmap_mode="r"))

    def current_records(self, segment: int) -> Iterator[np.ndarray]:
        """See ``StoredSpeech``. An outdated shard gets a new background, a window at a time."""
        records = self.records_of(segment)
        if not self.is_outdated:
            yield records
            return
        for _, start, stop, own_start, own_stop in covering(np.array([len(records)])).tolist():
            renewed = coding.with_background(records[start:stop], self._model)
            yield renewed[own_start - start : own_stop - start]

    def records_of(self, segment: int) -> np.ndarray:
        """Return all records of one recording."""
        return self._records[self._first_steps[segment] : self._first_steps[segment + 1]]

    def stretches(self, queries: Sequence[OddsQuery], share: float) -> np.ndarray:
        """Return the surroundings of the places where the sketch allows any of the queries.

        Close matches are picked however many they are.
        """
        if share >= 1:
            return covering(self.num_steps)
        patterns, steps_before, steps_after = set(), 0, 0
        for query in queries:
            for variant in query.variants:
                patterns.add(self._pattern(variant.units, query.open_ends))
                lengths = np.where(variant.units == self._model.silence, _PAUSE_STEPS, _UNIT_STEPS)
                steps_before = max(steps_before, lengths[: sketching.MAX_PATTERN].sum())
                steps_after = max(steps_after, lengths[sketching.MAX_PATTERN :].sum())
        steps_before += _MARGIN_STEPS
        steps_after += _MARGIN_STEPS + sketching.CELL_STEPS
        ends = self._candidate_ends(patterns, share, steps_before + steps_after)
        return as_stretches(ends - steps_before, ends + steps_after, self.num_steps)

    def read_steps(self, stretches: np.ndarray) -> np.ndarray:
        """See ``Speech``."""
        return coding.decode_steps(self._gathered(stretches), self._model)

    def read_frames(self, stretches: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """See ``Speech``."""
        frames = coding.decode_frames(self._gathered(stretches), self._model)
        return frames, first_rows(stretches) * self._model.frames_per_step

    def _pattern(self, units: np.ndarray, open_ends: OpenEnds) -> tuple[int, ...]:
        """Return the sketch's rows for a variant, with a word boundary at each closed end."""
        rows = self._row_of_unit[units[: sketching.MAX_PATTERN]].tolist()
        if not open_ends.before:
            rows.insert(0, sketching.BOUNDARY_ROW)
        if not open_ends.after and len(units) <= sketching.MAX_PATTERN:
            rows.append(sketching.BOUNDARY_ROW)
        return tuple(rows)

    def _candidate_ends(
        self, patterns: Iterable[tuple[int, ...]], share: float, steps_each: int
    ) -> np.ndarray:
        """Return the first step of each cell in which a cheap match ends, in order."""
        _, num_bytes, num_lanes = self._sketch.shape
        lane_steps = num_bytes * sketching.STEPS_IN_A_BYTE
        costs = np.full((lane_steps // sketching.CELL_STEPS, num_lanes), 255, np.uint8)
        for pattern in patterns:
            self._check_rows(pattern)
            bonus = _MAX_ALLOWANCE - round(_BASE_COST + _UNIT_COST * len(pattern))
            sketching.lower_costs(self._sketch, np.array(pattern), bonus, costs)
        sample = costs[:: 1 + costs.size // _SAMPLED_CELLS].ravel()
        cells_up_to_cost = np.bincount(sample).cumsum() / len(sample)
        # A match is cheap in about two cells in a row, whose stretches are joined.
        speech_up_to_cost = cells_up_to_cost * steps_each / sketching.CELL_STEPS / 2
        affordable_cost = int(np.searchsorted(speech_up_to_cost, share, "right")) - 1
        cheap_cells = np.flatnonzero(costs <= max(_MAX_ALLOWANCE, affordable_cost))
        cell, lane = np.divmod(cheap_cells, num_lanes)
        return np.sort(lane * lane_steps + cell * sketching.CELL_STEPS)

    def _gathered(self, stretches: np.ndarray) -> np.ndarray:
        starts = self._first_steps[stretches["segment"]] + stretches["start"]
        rows = joined_ranges(starts, stretches["stop"] - stretches["start"])
        records = self._records.take(rows, axis=0)
        if (
            self._checksums is not None
            and (record_checksums(records) != self._checksums[rows]).any()
        ):
            raise damaged(self._directory)
        return records

    def _check_rows(self, rows: Iterable[int]) -> None:
        for row in {row % len(self._sketch) for row in rows}:
            expected = self._unchecked_rows.get(row)
            if expected is not None and zlib.crc32(self._sketch[row]) != expected:
                raise damaged(self._directory)
            self._unchecked_rows.pop(row, None)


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
        records = _mapped(work_dir / "records.u16", model)
        rows = sketching.rows_of_units(model.stats.frame_counts)
        num_rows = rows.max() + 2  # the last is for word boundaries
        sketch = sketching.empty_sketch(num_rows, len(records))
        checksums = np.empty(len(records), np.uint8)
        for first in range(0, len(records), _STEPS_AT_ONCE):
            block = np.array(records[first : first + _STEPS_AT_ONCE])
            checksums[first : first + len(block)] = record_checksums(block)
            sketching.draw(sketch, first, coding.decode_steps(block, model), rows)
        del records  # Windows cannot move a file that is mapped
        np.save(work_dir / "sketch.npy", sketch)
        np.save(work_dir / "checksums.npy", checksums)
        output.info.update(keys=keys, num_steps=sizes, rows=rows.tolist(), model=model.digest)
        output.info["row_checksums"] = [zlib.crc32(row) for row in sketch]
        output.info["own_digest"] = digest_of(output.info)


def _mapped(path: Path, model: OddsModel) -> np.ndarray:
    width = model.frames_per_step * coding.ENTRIES + coding.NUM_WEIGHTS
    return mapped_records(path, "<u2", width)
