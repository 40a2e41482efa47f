"""Pick the hits of a swept query: the paper's recursive search, and the best of short excerpts."""

import heapq

import numpy as np

from postkws.compiled import compiled
from postkws.search.dtw.sweeping import (
    Workspace,
    join_lanes,
    mend,
    restart,
    runs_of_rows,
    sweep_gathered,
)
from postkws.search.dtw.vectors import BLOCK, LANES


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
    join_lanes(costs, rows, documents, work)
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
            mend(costs, rows, after, True, work)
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
    (distinct, offsets), gathered, scored = runs_of_rows(query), work.gathered, work.scored
    best, origins = np.full((len(starts), 3), -np.inf), np.zeros(LANES, np.float32)
    for first in range(0, len(starts), LANES):
        sizes = lengths[first : first + LANES]
        for lane in range(LANES):
            restart(work.state, len(query), lane)
        for done in range(0, sizes.max(), BLOCK):
            origins[:] = done
            for run, vector in enumerate(distinct):
                for lane, size in enumerate(sizes):
                    own = table[vector, starts[first + lane] + done :]
                    for at in range(min(BLOCK, size - done)):
                        gathered[run, at, lane] = own[at]
            sweep_gathered(offsets, origins, work)
            for lane, size in enumerate(sizes):
                for at in range(min(BLOCK, size - done) if size >= len(query) else 0):
                    if scored[at, 0, lane] > best[first + lane, 0]:
                        hit = best[first + lane]
                        hit[0], hit[1] = scored[at, 0, lane], scored[at, 1, lane]
                        hit[2] = done + at + 1
    return best
