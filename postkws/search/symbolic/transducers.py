"""The three transducers of equation 1, N-best(Q ∘ CM ∘ I).

Symbol ``s`` has label ``s + 2``. Label 1 ends a factor, so that composition tries the index's
many exits only when the query is complete.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pynini
import pywrapfst

_END = 1
_FIRST_LABEL = 2
# Factors share their first symbols in a tree, so a query visits only the places where they match.
_TREE_DEPTH = 4


def factor_index(strings: Sequence[tuple[np.ndarray, np.ndarray]]) -> pynini.Fst:
    """Build I, which accepts every factor of the strings. Its size is linear in their length.

    A path outputs the position at which its factor begins, counted from 1 through all strings,
    and weighs the sum of the costs of its symbols.

    Args:
        strings: the symbols of each string, with the cost of each.
    """
    index = pynini.Fst()
    root, final = index.add_state(), index.add_state()
    index.set_start(root)
    index.set_final(final)
    children: dict[tuple[int, int], int] = {}
    begin = 0
    for symbols, symbol_costs in strings:
        labels, costs = (symbols + _FIRST_LABEL).tolist(), symbol_costs.tolist()
        after = [index.add_state() for _ in labels]
        for at, state in enumerate(after):
            index.add_arc(state, pynini.Arc(_END, 0, 0, final))
            if at:
                index.add_arc(after[at - 1], pynini.Arc(labels[at], 0, costs[at], state))
            begin += 1
            node, cost = root, 0.0
            for depth, place in enumerate(range(at, min(at + _TREE_DEPTH + 1, len(labels)))):
                label, cost = labels[place], cost + costs[place]
                if depth == _TREE_DEPTH:
                    index.add_arc(node, pynini.Arc(label, begin, cost, after[place]))
                    break
                if (node, label) not in children:
                    children[node, label] = index.add_state()
                    index.add_arc(node, pynini.Arc(label, 0, 0, children[node, label]))
                node = children[node, label]
                index.add_arc(node, pynini.Arc(_END, begin, cost, final))
    return index.arcsort("ilabel")


def query_acceptor(symbols: Sequence[int]) -> pynini.Fst:
    """Build Q, in which each symbol may repeat.

    The two outer symbols need no self-loop: repeating them could only add to a hit's cost.
    """
    query = pynini.Fst()
    query.add_states(len(symbols) + 2)
    query.set_start(0)
    for at, symbol in enumerate(symbols):
        label = symbol + _FIRST_LABEL
        query.add_arc(at, pynini.Arc(label, label, 0, at + 1))
        if 0 < at < len(symbols) - 1:
            query.add_arc(at + 1, pynini.Arc(label, label, 0, at + 1))
    query.add_arc(len(symbols), pynini.Arc(_END, _END, 0, len(symbols) + 1))
    query.set_final(len(symbols) + 1)
    return query


def confusion_model(costs: np.ndarray) -> pynini.Fst:
    """Build CM, which only substitutes. An infinite cost forbids a pair."""
    model = pynini.Fst()
    state = model.add_state()
    model.set_start(state)
    model.set_final(state)
    model.add_arc(state, pynini.Arc(_END, _END, 0, state))
    for wanted, heard in np.argwhere(np.isfinite(costs)).tolist():
        labels = wanted + _FIRST_LABEL, heard + _FIRST_LABEL
        model.add_arc(state, pynini.Arc(*labels, float(costs[wanted, heard]), state))
    return model.arcsort("ilabel")


def compose(query: pynini.Fst, confusions: pynini.Fst, index: pynini.Fst) -> pywrapfst.MutableFst:
    """Return Q ∘ CM ∘ I, which has a path for every way to lay the query over a factor."""
    # pywrapfst's compose leaves the index alone, where pynini's would copy it for each query.
    expanded = pywrapfst.compose(query, confusions).arcsort("olabel")
    return pywrapfst.compose(expanded, index)


def n_best(matches: pywrapfst.MutableFst, count: int) -> Iterator[tuple[int, int, float]]:
    """Yield the first position (from 0), the length and the cost of the cheapest paths."""
    if not matches.num_states():
        return
    paths = pynini.Fst.from_pywrapfst(pywrapfst.shortestpath(matches, nshortest=count)).paths()
    while not paths.done():
        inputs = paths.ilabels()
        yield max(paths.olabels()) - 1, len(inputs) - inputs.count(0) - 1, float(paths.weight())
        paths.next()
