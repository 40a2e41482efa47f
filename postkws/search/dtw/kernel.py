"""Algorithm 1 of Sarı, Gündoğdu and Saraçlar (2015) with its recursive search, compiled.

Documents lie end to end in one stream, each starting on a block boundary. The stream is cut into
LANES equal stretches, which are swept side by side in vector registers. Each lane starts as if a
document began there, and is then mended: swept again from the state in which its neighbour
ended, until a column equals the one stored for that block.

The recursion mends in the same way. Cutting a hit out leaves the scores to its left as they
were, and changes those to its right only until the columns meet again. Several places are mended
at once, each in a lane of its own.

A cell is A, L + 1 and B. A row of cells depends only on the rows above it, so queries that begin
alike share them: a sweep starts from any stored row. Mending leaves what it shares untouched.
All compiled code stays in this file, since numba's cache does not notice changes in another.
"""

import heapq
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from postkws.compiled import compiled

# As many floats as a vector register holds. numba keeps a cache for each kind of processor.
LANES = 16 if binding.get_host_cpu_features().get("avx512f") else 8
BLOCK = 32
# B is a stream position, which float32 must hold exactly.
MAX_STREAM_FRAMES = 1 << 24

_ONE = np.float32(1)
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_Cell = Sequence[ir.Value]


class Workspace(NamedTuple):
    """What a query leaves in each lane.

    Attributes:
        ends: columns by (score, B) by lanes, of the best path that ends in each column.
        peaks: blocks by lanes; the best score of each.
        swept: blocks by cell values by lanes; each block's last column, as the sweep left it.
        mended: that column once mended, by the block's place in the stream, where ``is_mended``.
        state: cell values by lanes; the current column.
        scratch: two rows of cells for one block.
        gathered: vectors by columns by lanes; one block's costs, each lane's from anywhere.
        scored: the ``ends`` of that block, and then its peaks.
    """

    ends: np.ndarray
    peaks: np.ndarray
    swept: np.ndarray
    mended: np.ndarray
    is_mended: np.ndarray
    state: np.ndarray
    scratch: np.ndarray
    gathered: np.ndarray
    scored: np.ndarray


def _vectors(builder: ir.IRBuilder, array: Any, first: ir.Value, count: int) -> list[ir.Value]:
    """Return pointers to ``count`` vectors that follow each other from item ``first``."""
    base = builder.bitcast(builder.gep(array.data, [first]), _VECTOR.as_pointer())
    return [builder.gep(base, [ir.IntType(64)(index)]) for index in range(count)]


def _load(builder: ir.IRBuilder, pointers: Sequence[ir.Value]) -> list[ir.Value]:
    return [builder.load(pointer, align=4) for pointer in pointers]


def _store(builder: ir.IRBuilder, values: Sequence[ir.Value], pointers: Sequence[ir.Value]) -> None:
    for value, pointer in zip(values, pointers, strict=True):
        builder.store(value, pointer, align=4)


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
    """Make ``sweep(costs, rows, cost_at, state, top, bottom, cell_at)`` for some columns at once.

    It takes the first row's cells from item ``cell_at`` of ``top``, and leaves the last row's
    there in ``bottom``. Row ``i`` finds its costs at item ``rows[i] + cost_at`` of ``costs``.
    Written as vector code because numba's own vectoriser cannot keep the cells above in
    registers; two columns give the processor two chains of dependent work to overlap.
    """

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
        costs, rows, state, top, bottom = (
            context.make_array(signature.args[at])(context, builder, arguments[at])
            for at in (0, 1, 3, 4, 5)
        )
        number = ir.IntType(64)

        vectors, load, store = (
            partial(_vectors, builder),
            partial(_load, builder),
            partial(_store, builder),
        )

        # The row above: its cell in the previous column, then in each new one.
        above = [
            [cgutils.alloca_once(builder, _VECTOR) for _ in range(3)]
            for _ in range(num_columns + 1)
        ]

        def finish_row(cells: Sequence[_Cell], stored: Sequence[ir.Value]) -> None:
            store(cells[-1], stored)
            for cell, slots in zip(cells, above, strict=True):
                store(cell, slots)

        stored = vectors(state, number(0), 3)
        given = load(stored) + load(vectors(top, arguments[6], 3 * num_columns))
        finish_row([given[at : at + 3] for at in range(0, len(given), 3)], stored)
        with cgutils.for_range(builder, rows.nitems, start=number(1)) as loop:
            cost_at = builder.add(builder.load(builder.gep(rows.data, [loop.index])), arguments[2])
            stored = vectors(state, builder.mul(loop.index, number(3 * LANES)), 3)
            cells: list[_Cell] = [load(stored)]
            for column, cost in enumerate(load(vectors(costs, cost_at, num_columns))):
                neighbours = cells[-1], load(above[column]), load(above[column + 1])
                cells.append(_emit_cell(builder, cost, *neighbours))
            finish_row(cells, stored)
        results = [value for slots in above[1:] for value in load(slots)]
        store(results, vectors(bottom, arguments[6], len(results)))
        return context.get_dummy_value()

    def sweep(
        _: Any, costs: Any, rows: Any, cost_at: Any, state: Any, top: Any, bottom: Any, cell_at: Any
    ) -> Any:
        return types.void(costs, rows, cost_at, state, top, bottom, cell_at), generate

    sweep.__name__ = f"sweep_{num_columns}"
    return intrinsic(sweep)


@intrinsic
def _score_block(_: Any, cells: Any, ends: Any, peak: Any) -> Any:
    """Turn a block of the last row's cells into its ends, and note each lane's best score."""

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
        cells, ends, peak = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args, arguments, strict=True)
        )
        zero, one, best = ir.IntType(64)(0), _VECTOR([1.0] * LANES), _VECTOR([-np.inf] * LANES)
        sources, targets = (
            _vectors(builder, cells, zero, 3 * BLOCK),
            _vectors(builder, ends, zero, 2 * BLOCK),
        )
        for column in range(BLOCK):
            total, length, begin = _load(builder, sources[3 * column : 3 * column + 3])
            score = builder.fsub(one, builder.fdiv(total, builder.fsub(length, one)))
            _store(builder, [score, begin], targets[2 * column : 2 * column + 2])
            best = builder.select(builder.fcmp_ordered(">", score, best), score, best)
        _store(builder, [best], _vectors(builder, peak, zero, 1))
        return context.get_dummy_value()

    return types.void(cells, ends, peak), generate


_sweep_two = _column_sweeper(2)


@compiled(inline="always")
def _restart(state: np.ndarray, num_rows: int, lane: int) -> None:
    """Make the next column of a lane the first of a document."""
    for row in range(num_rows):
        state[3 * row, lane] = np.inf
        state[3 * row + 1, lane] = 1


@compiled()
def fill_first_row(costs: np.ndarray, row: int, cells: np.ndarray, work: Workspace) -> None:
    """Start a path in every column. ``cells`` is blocks by columns by 3 by lanes."""
    own, num_columns = costs[row : row + len(work.ends) * LANES].reshape(-1, LANES), len(work.ends)
    by_column = cells.reshape(num_columns, 3, LANES)
    for column in range(num_columns):
        for lane in range(LANES):
            by_column[column, 0, lane], by_column[column, 1, lane] = own[column, lane], 2
            by_column[column, 2, lane] = lane * num_columns + column


@compiled(error_model="numpy")
def sweep_rows(
    costs: np.ndarray,
    rows: np.ndarray,
    first: int,
    top: np.ndarray,
    bottom: np.ndarray,
    starts_document: np.ndarray,
    work: Workspace,
) -> None:
    """Sweep all lanes from the cells ``top`` of row ``first`` down to the last of ``rows``.

    Its cells go into ``bottom``; or, if that is empty, become the workspace's ends and peaks.
    """
    own, state, num_blocks = rows[first:], work.state, len(top)
    values, swept = state.reshape(-1), work.swept.reshape(num_blocks, -1)
    scratch, ends = work.scratch.reshape(-1), work.ends.reshape(num_blocks, -1)
    for block in range(num_blocks):
        for lane in range(LANES):
            if block == 0 or starts_document[lane * num_blocks + block]:
                _restart(state, len(own), lane)
        above, below = top[block], bottom[block] if len(bottom) else work.scratch[0]
        for column in range(0, BLOCK, 2):
            _sweep_two(
                costs,
                own,
                (block * BLOCK + column) * LANES,
                state,
                above,
                below,
                column * 3 * LANES,
            )
        copy = swept[block, first * 3 * LANES :]
        for index in range(len(own) * 3 * LANES):
            copy[index] = values[index]
        if not len(bottom):
            _score_block(scratch, ends[block], work.peaks[block])  # type: ignore[call-arg]


@compiled()
def _runs(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return one row of each run of equal ones, and each row's offset in ``Workspace.gathered``."""
    distinct, offsets, count = np.empty(len(rows), np.int64), np.empty(len(rows), np.int64), 0
    for at in range(len(rows)):
        if not at or rows[at] != rows[at - 1]:
            distinct[count] = rows[at]
            count += 1
        offsets[at] = (count - 1) * BLOCK * LANES
    return distinct[:count], offsets


@compiled(error_model="numpy")
def _sweep_gathered(offsets: np.ndarray, origins: np.ndarray, work: Workspace) -> None:
    """Sweep the gathered block, whose first column has the B of ``origins``, and score it."""
    gathered, top, bottom = work.gathered, work.scratch[0], work.scratch[1]
    for column in range(BLOCK):
        for lane in range(LANES):
            top[column, 0, lane], top[column, 1, lane] = gathered[0, column, lane], 2
            top[column, 2, lane] = origins[lane] + column
    for column in range(0, BLOCK, 2):
        _sweep_two(gathered, offsets, column * LANES, work.state, top, bottom, column * 3 * LANES)
    _score_block(bottom, work.scored, work.scored[BLOCK])  # type: ignore[call-arg]


@compiled()
def _mend(
    costs: np.ndarray,
    rows: np.ndarray,
    parts: list[tuple[int, int]],
    restarts: bool,
    work: Workspace,
) -> None:
    """Sweep each (start, stop) until the old columns are met again, a part in each lane.

    Args:
        restarts: a part begins like a document. Otherwise it goes on from the block before it.
    """
    (distinct, offsets), gathered, state = _runs(rows), work.gathered, work.state
    now, stops = np.zeros(LANES, np.int64), np.zeros(LANES, np.int64)
    origins, num_taken = np.zeros(LANES, np.float32), 0
    while True:
        is_idle = True
        for lane in range(LANES):
            if now[lane] >= stops[lane] and num_taken < len(parts):
                now[lane], stops[lane] = parts[num_taken]
                num_taken += 1
                if restarts:
                    _restart(state, len(rows), lane)
                else:
                    column = _last_column(now[lane] // BLOCK - 1, work)
                    for index in range(3 * len(rows)):
                        state[index, lane] = column[index]
            if now[lane] < stops[lane]:
                is_idle, skipped = False, now[lane] % BLOCK
                origins[lane] = now[lane] - skipped
                source, first = divmod(now[lane] - skipped, len(work.ends))
                for run, row in enumerate(distinct):
                    own = costs[row + first * LANES + source :]
                    for at in range(BLOCK):  # no path starts before the part
                        gathered[run, at, lane] = own[at * LANES] if at >= skipped else np.inf
        if is_idle:
            return
        _sweep_gathered(offsets, origins, work)
        for lane in range(LANES):
            if now[lane] < stops[lane]:
                now[lane] = _keep_block(now[lane], stops[lane], len(rows), lane, work)


@compiled(inline="always")
def _last_column(place: int, work: Workspace) -> np.ndarray:
    """Return the cells of the last column of the block at this place in the stream."""
    lane, block = divmod(place, len(work.peaks))
    return work.mended[place] if work.is_mended[place] else work.swept[block, :, lane]


@compiled(inline="always")
def _keep_block(start: int, stop: int, num_rows: int, lane: int, work: Workspace) -> int:
    """Store what a lane has mended from ``start``, and return where it goes on, or ``stop``."""
    place, ends, scored = start // BLOCK, work.ends, work.scored
    target, block = divmod(place, len(work.peaks))
    for at in range(start % BLOCK, min(BLOCK, stop - place * BLOCK)):
        ends[block * BLOCK + at, 0, target] = scored[at, 0, lane]
        ends[block * BLOCK + at, 1, target] = scored[at, 1, lane]
    work.peaks[block, target] = scored[BLOCK, 0, lane]  # only read if it all lies in one part
    if (place + 1) * BLOCK > stop:
        return stop
    old, new, has_changed = _last_column(place, work), work.mended[place], False
    for index in range(3 * num_rows):
        has_changed = has_changed or old[index] != work.state[index, lane]
        new[index] = work.state[index, lane]
    work.is_mended[place] = True
    return (place + 1) * BLOCK if has_changed else stop


@compiled()
def _join_lanes(
    costs: np.ndarray, rows: np.ndarray, documents: np.ndarray, work: Workspace
) -> None:
    """Mend each document where it passes from one lane to the next, in order of time."""
    size = len(work.ends)
    for crossing in range(1, LANES):
        parts = [(0, 0) for _ in range(0)]
        for document in range(len(documents)):
            start, stop = (documents[document, 0] // size + crossing) * size, documents[document, 1]
            if start < stop:
                parts.append((start, stop))
        if not parts:
            return
        _mend(costs, rows, parts, False, work)


@compiled()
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


@compiled()
def pick_hits(
    costs: np.ndarray,
    rows: np.ndarray,
    documents: np.ndarray,
    min_part_frames: int,
    floor: float,
    max_hits: int,
    work: Workspace,
) -> np.ndarray:
    """Return the best hits of a swept query, as rows of (level, document, start, end, score).

    A hit's level is the highest threshold at which the paper's recursion reaches it: the least
    score among it and the hits cut out before it could be found. Hits come in falling order of
    level, all above ``floor``.

    Args:
        costs: flat; vectors by columns by LANES, with LANES spare items at the end.
        rows: the offset in ``costs`` of each query frame's vector.
        documents: rows of stream positions (start, stop, own start, own stop). Only hits whose
            last frame is in the own range are returned.
    """
    ends, peaks = work.ends, work.peaks
    work.is_mended[:] = False
    _join_lanes(costs, rows, documents, work)
    parts = [(0.0, 0, 0.0, 0, 0, 0) for _ in range(0)]
    for document in range(len(documents)):
        start, stop = documents[document, 0], documents[document, 1]
        if stop - start < len(rows):
            continue
        score, end = _best_end(ends, peaks, start, stop)
        if score > floor:
            parts.append((-score, document, -score, end, start, stop))
    heapq.heapify(parts)

    hits = [(0.0, 0.0, 0.0, 0.0, 0.0) for _ in range(0)]
    is_cut = {-1}  # the ends of the hits after which the stream has been mended
    while parts and len(hits) < max_hits:
        if parts[0][3] not in is_cut and parts[0][5] - parts[0][3] > min_part_frames:
            # The next best will mostly be wanted too, and they fill the other lanes.
            ahead = [heapq.heappop(parts) for _ in range(min(len(parts), max_hits - len(hits)))]
            after = [(0, 0) for _ in range(0)]
            for part in ahead:
                heapq.heappush(parts, part)
                if part[3] not in is_cut and part[5] - part[3] > min_part_frames:
                    is_cut.add(part[3])
                    after.append((part[3] + 1, part[5]))
            _mend(costs, rows, after, True, work)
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
            score, best = _best_end(ends, peaks, part_start, part_stop)
            if score > floor:
                entry = (max(minus_level, -score), document, -score, best, part_start, part_stop)
                heapq.heappush(parts, entry)
    return np.array(hits) if hits else np.empty((0, 5))


@compiled()
def best_of_excerpts(
    table: np.ndarray, query: np.ndarray, starts: np.ndarray, lengths: np.ndarray, work: Workspace
) -> np.ndarray:
    """Return the (score, start, end) of the best hit in each stretch, in frames of the stretch.

    A stretch that is shorter than the query scores -inf.

    Args:
        table: costs, as vectors by frames.
        query: the vector of each of its frames.
    """
    (distinct, offsets), gathered, scored = _runs(query), work.gathered, work.scored
    best, origins = np.full((len(starts), 3), -np.inf), np.zeros(LANES, np.float32)
    for first in range(0, len(starts), LANES):
        sizes = lengths[first : first + LANES]
        for lane in range(LANES):
            _restart(work.state, len(query), lane)
        for done in range(0, sizes.max(), BLOCK):
            origins[:] = done
            for run, vector in enumerate(distinct):
                for lane, size in enumerate(sizes):
                    own = table[vector, starts[first + lane] + done :]
                    for at in range(min(BLOCK, size - done)):
                        gathered[run, at, lane] = own[at]
            _sweep_gathered(offsets, origins, work)
            for lane, size in enumerate(sizes):
                for at in range(min(BLOCK, size - done) if size >= len(query) else 0):
                    if scored[at, 0, lane] > best[first + lane, 0]:
                        hit = best[first + lane]
                        hit[0], hit[1] = scored[at, 0, lane], scored[at, 1, lane]
                        hit[2] = done + at + 1
    return best
