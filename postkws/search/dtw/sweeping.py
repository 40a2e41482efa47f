"""Algorithm 1 of Sarı, Gündoğdu and Saraçlar (2015) over a stream of documents, compiled.

Documents lie end to end in one stream, each starting on a block boundary. The stream is cut into
LANES equal stretches, which are swept side by side in vector registers. Each lane starts as if a
document began there, and is then mended: swept again from the state in which its neighbour
ended, until a column equals the one stored for that block.

The recursion mends in the same way. Cutting a hit out leaves the scores to its left as they
were, and changes those to its right only until the columns meet again. Several places are mended
at once, each in a lane of its own.

A row of cells depends only on the rows above it, so queries that begin alike share them: a sweep
starts from any stored row. Mending leaves what it shares untouched.
"""

from typing import NamedTuple

import numpy as np

from postkws.compiled import compiled
from postkws.search.dtw.vectors import BLOCK, LANES, score_block, sweep_two

# B is a stream position, which float32 must hold exactly.
MAX_STREAM_FRAMES = 1 << 24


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


@compiled(inline="always")
def restart(state: np.ndarray, num_rows: int, lane: int) -> None:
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
                restart(state, len(own), lane)
        above, below = top[block], bottom[block] if len(bottom) else work.scratch[0]
        for column in range(0, BLOCK, 2):
            sweep_two(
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
            score_block(scratch, ends[block], work.peaks[block])  # type: ignore[call-arg]


@compiled()
def runs_of_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return one row of each run of equal ones, and each row's offset in ``Workspace.gathered``."""
    distinct, offsets, count = np.empty(len(rows), np.int64), np.empty(len(rows), np.int64), 0
    for at in range(len(rows)):
        if not at or rows[at] != rows[at - 1]:
            distinct[count] = rows[at]
            count += 1
        offsets[at] = (count - 1) * BLOCK * LANES
    return distinct[:count], offsets


@compiled(error_model="numpy")
def sweep_gathered(offsets: np.ndarray, origins: np.ndarray, work: Workspace) -> None:
    """Sweep the gathered block, whose first column has the B of ``origins``, and score it."""
    gathered, top, bottom = work.gathered, work.scratch[0], work.scratch[1]
    for column in range(BLOCK):
        for lane in range(LANES):
            top[column, 0, lane], top[column, 1, lane] = gathered[0, column, lane], 2
            top[column, 2, lane] = origins[lane] + column
    for column in range(0, BLOCK, 2):
        sweep_two(gathered, offsets, column * LANES, work.state, top, bottom, column * 3 * LANES)
    score_block(bottom, work.scored, work.scored[BLOCK])  # type: ignore[call-arg]


@compiled()
def mend(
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
    (distinct, offsets), gathered, state = runs_of_rows(rows), work.gathered, work.state
    now, stops = np.zeros(LANES, np.int64), np.zeros(LANES, np.int64)
    origins, num_taken = np.zeros(LANES, np.float32), 0
    while True:
        is_idle = True
        for lane in range(LANES):
            if now[lane] >= stops[lane] and num_taken < len(parts):
                now[lane], stops[lane] = parts[num_taken]
                num_taken += 1
                if restarts:
                    restart(state, len(rows), lane)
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
        sweep_gathered(offsets, origins, work)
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
def join_lanes(costs: np.ndarray, rows: np.ndarray, documents: np.ndarray, work: Workspace) -> None:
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
        mend(costs, rows, parts, False, work)
