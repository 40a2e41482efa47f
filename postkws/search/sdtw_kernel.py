"""Algorithm 1 of Sarı, Gündoğdu and Saraçlar (2015) with its recursive search, compiled.

Documents lie end to end in one stream, each starting on a block boundary. The stream is cut into
LANES equal stretches, which are swept side by side in vector registers. Each lane starts as if a
document began there, and is then mended: swept again from the state in which its neighbour
ended, until a column equals the one stored for that block.

The recursion mends in the same way. Cutting a hit out leaves the scores to its left as they
were, and changes those to its right only until the columns meet again.

A column holds A, L + 1 and B for each query frame. All compiled code stays in this file, since
numba's cache does not notice changes in another.
"""

import heapq
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 8
BLOCK = 32
# B is a stream position, which float32 must hold exactly.
MAX_STREAM_FRAMES = 1 << 24

_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_Cell = Sequence[ir.Value]


class Workspace(NamedTuple):
    """What one query leaves in each lane; the last axis of every array is LANES.

    Attributes:
        ends: for each column, the score of the best path that ends there, and its B.
        peaks: the best score of each block.
        saved: the state after each block.
        state: the current column.
        scratch: one block of ``ends``.
    """

    ends: np.ndarray
    peaks: np.ndarray
    saved: np.ndarray
    state: np.ndarray
    scratch: np.ndarray


def _emit_cell(
    builder: ir.IRBuilder, cost: ir.Value, left: _Cell, diagonal: _Cell, up: _Cell
) -> _Cell:
    """Extend the predecessor whose mean cost would be least; the earlier argument wins a tie."""
    best = [builder.fadd(left[0], cost), left[1], left[2]]
    for other in (diagonal, up):
        rival = [builder.fadd(other[0], cost), other[1], other[2]]
        is_better = builder.fcmp_ordered(
            "<", builder.fmul(rival[0], best[1]), builder.fmul(best[0], rival[1])
        )
        best = [builder.select(is_better, new, old) for new, old in zip(rival, best, strict=True)]
    return best[0], builder.fadd(best[1], _VECTOR([1.0] * LANES)), best[2]


def _column_sweeper(num_columns: int) -> Callable[..., None]:
    """Make ``sweep(costs, rows, cost_at, state, ends, end_at)`` for some columns at once.

    Query frame ``i`` finds its costs at item ``rows[i] + cost_at`` of ``costs``. Written as
    vector code because numba's own vectoriser cannot keep the cells above in registers; two
    columns at once give the processor two chains of dependent work to overlap.
    """

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
        costs, rows, state, ends = (
            context.make_array(signature.args[at])(context, builder, arguments[at])
            for at in (0, 1, 3, 4)
        )
        number, one = ir.IntType(64), _VECTOR([1.0] * LANES)

        def vectors(array: Any, first: ir.Value, count: int) -> list[ir.Value]:
            base = builder.bitcast(builder.gep(array.data, [first]), _VECTOR.as_pointer())
            return [builder.gep(base, [number(index)]) for index in range(count)]

        def load(pointers: Sequence[ir.Value]) -> list[ir.Value]:
            return [builder.load(pointer, align=4) for pointer in pointers]

        def store(values: Sequence[ir.Value], pointers: Sequence[ir.Value]) -> None:
            for value, pointer in zip(values, pointers, strict=True):
                builder.store(value, pointer, align=4)

        # The row above: its cell in the previous column, then in each new one.
        above = [
            [cgutils.alloca_once(builder, _VECTOR) for _ in range(3)]
            for _ in range(num_columns + 1)
        ]

        def emit_row(row: ir.Value, is_first: bool) -> None:
            cost_at = builder.add(builder.load(builder.gep(rows.data, [row])), arguments[2])
            stored = vectors(state, builder.mul(row, number(3 * LANES)), 3)
            cells: list[_Cell] = [load(stored)]
            for column, cost in enumerate(load(vectors(costs, cost_at, num_columns))):
                if is_first:
                    cells.append((cost, builder.fadd(one, one), builder.fadd(cells[-1][2], one)))
                else:
                    neighbours = cells[-1], load(above[column]), load(above[column + 1])
                    cells.append(_emit_cell(builder, cost, *neighbours))
            store(cells[-1], stored)
            for cell, slots in zip(cells, above, strict=True):
                store(cell, slots)

        emit_row(number(0), is_first=True)
        with cgutils.for_range(builder, rows.nitems, start=number(1)) as loop:
            emit_row(loop.index, is_first=False)
        results = []
        for total, length, begin in map(load, above[1:]):
            results += [builder.fsub(one, builder.fdiv(total, builder.fsub(length, one))), begin]
        store(results, vectors(ends, arguments[5], len(results)))
        return context.get_dummy_value()

    def sweep(
        _: Any, costs: Any, rows: Any, cost_at: Any, state: Any, ends: Any, end_at: Any
    ) -> Any:
        return types.void(costs, rows, types.int64, state, ends, types.int64), generate

    sweep.__name__ = f"sweep_{num_columns}"
    return intrinsic(sweep)


_sweep_one, _sweep_two = _column_sweeper(1), _column_sweeper(2)


@njit(cache=True, inline="always")
def _restart(state: np.ndarray, lane: int, position: int) -> None:
    """Make the next column of a lane the first of a document that starts at ``position``."""
    for row in range(len(state) // 3):
        state[3 * row, lane] = np.inf
        state[3 * row + 1, lane] = 1
    state[2, lane] = position - 1


@njit(cache=True)
def _sweep_all(
    costs: np.ndarray, rows: np.ndarray, starts_document: np.ndarray, work: Workspace
) -> None:
    ends, peaks, saved, state, _ = work
    num_blocks = len(peaks)
    flat_state, flat_saved = state.reshape(-1), saved.reshape(num_blocks, -1)
    for block in range(num_blocks):
        for lane in range(LANES):
            if block == 0 or starts_document[lane * num_blocks + block]:
                _restart(state, lane, (lane * num_blocks + block) * BLOCK)
        for column in range(block * BLOCK, (block + 1) * BLOCK, 2):
            _sweep_two(costs, rows, column * LANES, state, ends, column * 2 * LANES)
        peak, scores = peaks[block], ends[block * BLOCK : (block + 1) * BLOCK]
        peak[:] = -np.inf
        for column in range(BLOCK):
            for lane in range(LANES):
                peak[lane] = max(peak[lane], scores[column, 0, lane])
        copy = flat_saved[block]
        for index in range(len(flat_state)):
            copy[index] = flat_state[index]


@njit(cache=True)
def _mend(costs: np.ndarray, rows: np.ndarray, start: int, stop: int, work: Workspace) -> None:
    """Sweep from ``start``, with the state in lane 0, until the old columns are met again."""
    ends, peaks, saved, state, scratch = work
    while start < stop:
        lane, first = divmod(start, len(ends))
        count = min(BLOCK - first % BLOCK, stop - start)
        for done in range(0, count - 1, 2):
            _sweep_two(costs, rows, (first + done) * LANES + lane, state, scratch, done * 2 * LANES)
        if count % 2:
            done = count - 1
            _sweep_one(costs, rows, (first + done) * LANES + lane, state, scratch, done * 2 * LANES)
        peak = -np.inf
        for done in range(count):
            ends[first + done, 0, lane] = scratch[done, 0, 0]
            ends[first + done, 1, lane] = scratch[done, 1, 0]
            peak = max(peak, scratch[done, 0, 0])
        block = first // BLOCK
        peaks[block, lane] = peak  # only read where the whole block lies in one part
        start += count
        if start % BLOCK == 0:
            has_changed = False
            for index in range(len(state)):
                has_changed |= saved[block, index, lane] != state[index, 0]
                saved[block, index, lane] = state[index, 0]
            if not has_changed:
                return


@njit(cache=True)
def _best_end(ends: np.ndarray, peaks: np.ndarray, start: int, stop: int) -> tuple[float, int]:
    """Return the best score in a part, and the first position that has it."""
    best, where = -np.inf, start
    lane, column = divmod(start, len(ends))
    while start < stop:
        is_whole_block = start % BLOCK == 0 and start + BLOCK <= stop
        score = peaks[column // BLOCK, lane] if is_whole_block else ends[column, 0, lane]
        if score > best:
            best, where = score, start
        step = BLOCK if is_whole_block else 1
        start, column = start + step, column + step
        if column == len(ends):
            lane, column = lane + 1, 0
    lane, column = divmod(where, len(ends))
    while ends[column, 0, lane] < best:
        where, column = where + 1, column + 1
    return best, where


@njit(cache=True)
def search_stream(
    costs: np.ndarray,
    rows: np.ndarray,
    documents: np.ndarray,
    min_part_frames: int,
    floor: float,
    max_hits: int,
    work: Workspace,
) -> np.ndarray:
    """Return the best hits of one query, as rows of (level, document, start, end, score).

    A hit's level is the highest threshold at which the paper's recursion reaches it: the least
    score among it and the hits cut out before it could be found. Hits come in falling order of
    level, all above ``floor``.

    Args:
        costs: flat; vectors by columns by LANES, with LANES spare items at the end.
        rows: the offset in ``costs`` of each query frame's vector.
        documents: rows of stream positions (start, stop, own start, own stop). Only hits whose
            last frame is in the own range are returned.
    """
    ends, peaks, saved, state, _ = work
    starts_document = np.zeros(len(peaks) * LANES + 1, np.bool_)
    for document in range(len(documents)):
        starts_document[documents[document, 0] // BLOCK] = True
    _sweep_all(costs, rows, starts_document, work)

    parts = [(0.0, 0, 0.0, 0, 0, 0) for _ in range(0)]
    for document in range(len(documents)):
        start, stop = documents[document, 0], documents[document, 1]
        if stop - start < len(rows):
            continue
        for lane in range(start // len(ends), (stop - 1) // len(ends)):
            state[:, 0] = saved[-1, :, lane]
            _mend(costs, rows, (lane + 1) * len(ends), stop, work)
        score, end = _best_end(ends, peaks, start, stop)
        if score > floor:
            parts.append((-score, document, -score, end, start, stop))
    heapq.heapify(parts)

    hits = [(0.0, 0.0, 0.0, 0.0, 0.0) for _ in range(0)]
    while parts and len(hits) < max_hits:
        minus_level, document, minus_score, end, start, stop = heapq.heappop(parts)
        begin = int(ends[end % len(ends), 1, end // len(ends)])
        if documents[document, 2] <= end < documents[document, 3]:
            origin = float(documents[document, 0])
            hits.append(
                (-minus_level, float(document), begin - origin, end + 1 - origin, -minus_score)
            )
        for part_start, part_stop in ((start, begin), (end + 1, stop)):
            if part_stop - part_start < min_part_frames:
                continue
            if part_start > start:
                _restart(state, 0, part_start)
                _mend(costs, rows, part_start, part_stop, work)
            score, best = _best_end(ends, peaks, part_start, part_stop)
            if score > floor:
                entry = (max(minus_level, -score), document, -score, best, part_start, part_stop)
                heapq.heappush(parts, entry)
    table = np.empty((len(hits), 5))
    for index, hit in enumerate(hits):
        for field in range(5):
            table[index, field] = hit[field]
    return table
