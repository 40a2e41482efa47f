"""A sketch of speech: for each unit, two bits a step that say how far it is from the likeliest.

A keyword reads only its own units' rows, and finds by Viterbi's algorithm in bytes where they
follow one another cheaply. The steps are dealt into lanes, which advance side by side in vector
registers. A byte holds four consecutive steps of a lane.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from postkws.compiled import compiled
from postkws.search.word_odds.model import AFTER, BEFORE

MAX_ROWS = 39
STEPS_IN_A_BYTE = 4
# A cell is the steps that share one cost in the result.
CELL_STEPS = 8
# Only so many units of a keyword are looked for, which tells a long one from all else.
MAX_PATTERN = 24
# The likelihoods, against the step's best, below which a unit costs 1, 2 and 3.
_RATIOS = np.exp(-np.array([1.0, 2.7, 5.0], np.float32))
_BOUNDARY_PROBABILITIES = np.exp(-np.array([1.5, 3.5, 6.0]))
BOUNDARY_ROW = -1
_LANE_STEPS = 1024
_MAX_LANES = 1024
# A lane first runs through the end of the one before it, so no match is lost between them.
_LEAD_STEPS = 96
_WIDTH = 32
_VECTOR = ir.VectorType(ir.IntType(8), _WIDTH)


def rows_of_units(frame_counts: np.ndarray) -> np.ndarray:
    """Return each unit's row. Where there are too many, the rarer units share the rarer rows."""
    rank = np.argsort(np.argsort(-frame_counts, kind="stable"), kind="stable")
    num_shared_rows = MAX_ROWS - MAX_ROWS // 4
    shared_row = MAX_ROWS - 1 - (rank - MAX_ROWS) % num_shared_rows
    return np.where(rank < MAX_ROWS, rank, shared_row)


def empty_sketch(num_rows: int, num_steps: int) -> np.ndarray:
    """Return rows by bytes by lanes, in which every step has the highest cost."""
    num_lanes = int(np.clip(num_steps // _LANE_STEPS // _WIDTH * _WIDTH, _WIDTH, _MAX_LANES))
    lane_steps = max(_LEAD_STEPS, CELL_STEPS * -(-num_steps // (num_lanes * CELL_STEPS)))
    return np.full((num_rows, lane_steps // STEPS_IN_A_BYTE, num_lanes), 255, np.uint8)


def draw(sketch: np.ndarray, first_step: int, steps: np.ndarray, rows: np.ndarray) -> None:
    """Fill in some rows of ``OddsModel.steps``. The sketch's last row is for word boundaries."""
    edges = np.pad(steps[1:, BEFORE].astype(float) * steps[:-1, AFTER], 1, constant_values=1)
    near = np.maximum(edges[:-1], edges[1:])
    boundary = (near[:, None] < _BOUNDARY_PROBABILITIES).sum(axis=1)
    _draw(sketch, first_step, steps, rows, boundary, _RATIOS)


@compiled()
def _draw(
    sketch: np.ndarray,
    first_step: int,
    steps: np.ndarray,
    rows: np.ndarray,
    boundary: np.ndarray,
    ratios: np.ndarray,
) -> None:
    costs = np.empty(len(sketch), np.uint8)
    for step in range(len(steps)):
        lane, place = divmod(first_step + step, STEPS_IN_A_BYTE * sketch.shape[1])
        best = np.float32(0)
        for unit in range(len(rows)):
            best = max(best, steps[step, unit])
        costs[:] = 3
        costs[-1] = boundary[step]
        for unit in range(len(rows)):
            cost = 0
            for ratio in ratios:
                if steps[step, unit] < best * ratio:
                    cost += 1
            costs[rows[unit]] = min(costs[rows[unit]], cost)
        byte, quarter = divmod(place, STEPS_IN_A_BYTE)
        for row in range(len(sketch)):
            if costs[row] < 3:  # the two bits hold 3 until now
                sketch[row, byte, lane] ^= (3 - costs[row]) << (2 * quarter)


@compiled()
def lower_costs(sketch: np.ndarray, pattern: np.ndarray, bonus: int, cells: np.ndarray) -> None:
    """Lower each of cells by lanes to ``bonus`` plus the least cost of the rows ending in it."""
    _, num_bytes, num_lanes = sketch.shape
    state = np.full((len(pattern), num_lanes), 255, np.uint8)
    passed = np.empty(STEPS_IN_A_BYTE * num_lanes, np.uint8)
    for byte in range(-_LEAD_STEPS // STEPS_IN_A_BYTE, num_bytes):
        if byte == 0:  # each lane takes over the state in which the one before it ends
            for at in range(len(state)):
                for lane in range(num_lanes - 1, 0, -1):
                    state[at, lane] = state[at, lane - 1]
                state[at, 0] = 255
        passed[:] = bonus
        for at, row in enumerate(pattern):
            _extend(state[at], passed, sketch[row, byte])
        if byte >= 0:
            _lower(cells[STEPS_IN_A_BYTE * byte // CELL_STEPS], passed, state[-1])


def _over_lanes(body: Callable[..., None]) -> Any:
    """Compile a function of three arrays of bytes, of which the second has four for each lane.

    numba's own loops over bytes run 15 times as slowly as these explicit vectors.
    """

    def typed(_: Any, first: Any, second: Any, third: Any) -> tuple[Any, Any]:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            arrays = [
                context.make_array(kind)(context, builder, value)
                for kind, value in zip(signature.args, arguments, strict=True)
            ]
            number = arrays[0].nitems.type

            def vector(array: Any, index: Any) -> Any:
                return builder.gep(builder.bitcast(array.data, _VECTOR.as_pointer()), [index])

            with cgutils.for_range(builder, builder.udiv(arrays[0].nitems, number(_WIDTH))) as loop:
                start = builder.mul(loop.index, number(4))
                four = [vector(arrays[1], builder.add(start, number(at))) for at in range(4)]
                body(builder, vector(arrays[0], loop.index), four, vector(arrays[2], loop.index))

        return types.void(first, second, third), generate

    return intrinsic(typed)


def _call(builder: Any, name: str, first: Any, second: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * 2)
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{_WIDTH}i8")
    return builder.call(function, [first, second])


@_over_lanes
def _extend(builder: Any, state: Any, passed: list[Any], packed: Any) -> None:
    """Advance a state by four steps. ``passed`` has its predecessor's costs, and then its own."""
    own, bits = builder.load(state, align=1), builder.load(packed, align=1)
    for quarter, place in enumerate(passed):
        best = _call(builder, "umin", own, builder.load(place, align=1))
        builder.store(own, place, align=1)
        cost = builder.and_(builder.lshr(bits, _VECTOR(2 * quarter)), _VECTOR(3))
        own = _call(builder, "uadd.sat", best, cost)
    builder.store(own, state, align=1)


@_over_lanes
def _lower(builder: Any, cell: Any, passed: list[Any], state: Any) -> None:
    least = builder.load(cell, align=1)
    for place in (*passed[1:], state):
        least = _call(builder, "umin", least, builder.load(place, align=1))
    builder.store(least, cell, align=1)
