"""The graph of a loop of units under a bigram, with contexts across any unit's borders.

Its labels are as in ``postkws.search.lattice.graph``, with units for words and classes for units.
"""

import logging
import math
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
import pynini

from postkws.acoustic.align.alignments import ALIGNMENTS, read_alignments
from postkws.acoustic.front_ends import load_model
from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.acoustic.states import States
from postkws.acoustic.tying import Tying
from postkws.formats.text import write_lines
from postkws.lexicon.lang import SILENCE
from postkws.search.lattice.graph import GRAPH
from postkws.search.lattice.ngram import UNKNOWN, NgramModel
from postkws.store import Output

log = logging.getLogger(__name__)

# Each unit that may come next, with the classes that the states still ahead have before it.
_Future = tuple[tuple[int, tuple[int, ...]], ...]


def unit_graph(tying: Tying, cost: Callable[[int, int], float], silence: int) -> pynini.Fst:
    """Build the loop, given the cost of each unit after each. Paths part only where classes do."""
    fst = pynini.Fst()
    start, final = fst.add_state(), fst.add_state()
    fst.set_start(start)
    fst.set_final(final)
    units = range(tying.table.shape[1])
    borders: dict[tuple[int, _Future], int] = {}

    @cache
    def border(left: int, unit: int) -> int:
        future = tuple(enumerate(map(tuple, tying.table[left, unit].tolist())))
        if (unit, future) not in borders:
            borders[unit, future] = fst.add_state()
        return borders[unit, future]

    @cache
    def state(unit: int, label: int, future: _Future) -> int:
        fst.add_arc(own := fst.add_state(), pynini.Arc(label, 0, 0, own))
        add_arcs(own, unit, future)
        return own

    def add_arcs(source: int, unit: int, future: _Future) -> None:
        branches: dict[int, list[tuple[int, tuple[int, ...]]]] = {}
        for right, classes in future:
            if classes:
                branches.setdefault(classes[0] + 1, []).append((right, classes[1:]))
                continue
            fst.add_arc(source, pynini.Arc(0, unit + 1, cost(unit, right), border(unit, right)))
            if right == silence:
                fst.add_arc(source, pynini.Arc(0, unit + 1, 0, final))
        for label, rest in branches.items():
            fst.add_arc(source, pynini.Arc(label, 0, 0, state(unit, label, tuple(rest))))

    for unit in units:
        fst.add_arc(start, pynini.Arc(0, 0, cost(silence, unit), border(silence, unit)))
        for left in units:
            border(left, unit)
    for (unit, future), source in borders.items():
        add_arcs(source, unit, future)
    return fst


def make_unit_graph(
    stats_dir: Path,
    training: tuple[Path, Path],
    model_dir: Path | None,
    out_dir: Path,
    insertion_penalty: float,
) -> None:
    """Store the graph, with the bigram of the ``training`` posteriors' alignments."""
    states = States(stats_dir, load_model(model_dir) if model_dir else None)
    inputs = [*states.sources, ALIGNMENTS.open(training[1])]
    output = Output(out_dir, GRAPH, {"insertion_penalty": insertion_penalty}, inputs)
    if output.is_current():
        return
    aligned = read_alignments(training[1], Posteriorgrams(training[0]))
    strings = (np.where(one.units < 0, UNKNOWN, one.units).tolist() for _, one in aligned)
    bigram = NgramModel(strings, len(states.units), order=2)
    graph = unit_graph(
        states.tying,
        lambda unit, right: insertion_penalty - math.log(bigram.probability((unit,), right)),
        states.units.index(SILENCE),
    )
    with output.writing() as work_dir:
        (work_dir / "graph.fst").write_bytes(graph.write_to_string())
        write_lines(work_dir / "words.txt", states.units)
        output.info.update(units=states.units, num_classes=len(states.tying.untied))
    log.info("%s: %d units, %d states", out_dir, len(states.units), graph.num_states())
