"""The cells of Algorithm 1 as vector instructions, which compute one cell of every lane at once.

A cell is A, L + 1 and B. The functions here write LLVM code, and run only while numba compiles.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

# As many floats as a vector register holds. numba keeps a cache for each kind of processor.
LANES = 16 if binding.get_host_cpu_features().get("avx512f") else 8
BLOCK = 32
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_Cell = Sequence[ir.Value]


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
def score_block(_: Any, cells: Any, ends: Any, peak: Any) -> Any:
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


sweep_two = _column_sweeper(2)
