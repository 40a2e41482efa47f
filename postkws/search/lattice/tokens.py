"""Token passing through a decoding graph, with a beam and a cap on the states that are active."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from postkws.compiled import compiled
from postkws.formats.kaldi.openfst import read_header

# The columns of a link between two tokens.
_SOURCE, _TARGET, _ARC = range(3)
_NUM_BINS = 256


class DecodingGraph(NamedTuple):
    """An FST whose arcs without input form no cycle.

    Attributes:
        bounds: where each state's arcs without input start, then those with one; then the end.
        depth: of each state, how many arcs without input can follow one another into it.
    """

    start: int
    bounds: np.ndarray
    inputs: np.ndarray
    outputs: np.ndarray
    targets: np.ndarray
    costs: np.ndarray
    final_costs: np.ndarray
    depth: np.ndarray

    @classmethod
    def read(cls, path: Path) -> "DecodingGraph":
        """Read an OpenFst vector FST over the tropical semiring."""
        with path.open("rb") as stream:
            header = read_header(stream, str(path))
            body = np.frombuffer(stream.read(), np.int32)
        final_costs, source, arcs = _unpack(body, header.num_states)
        costs, group = arcs[:, 2].copy().view(np.float32), 2 * source + (arcs[:, 0] > 0)
        order = np.lexsort((costs, group))
        bounds = np.searchsorted(group[order], np.arange(2 * header.num_states + 1))
        depth, is_empty = np.zeros(header.num_states, np.int32), arcs[:, 0] == 0
        before, after = source[is_empty], arcs[is_empty, 3]
        while (depth[after] <= depth[before]).any():
            np.maximum.at(depth, after, depth[before] + 1)
        inputs, outputs, targets = (arcs[order, column] for column in (0, 1, 3))
        return cls(header.start, bounds, inputs, outputs, targets, costs[order], final_costs, depth)


def decode_states(
    graph: DecodingGraph, costs: np.ndarray, beam: float, lattice_beam: float, max_active: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the lattice of states, which starts at 0, for float32 costs as steps by inputs.

    Returns:
        Rows of (source, target, steps, output label) sorted by source, and rows of (graph,
        acoustic) cost. Each final weight is a link with label -1 into one last state.
    """
    links, sounds, totals, last, states = _pass_tokens(*graph, costs, beam, max_active)
    finals = graph.final_costs[states].astype(float)
    finals = finals if np.isfinite(finals).any() else np.zeros(len(finals))
    kept, ends = _within_beam(links, sounds, graph.costs, totals, last, finals, lattice_beam)
    source, target, arc = links[kept].T
    tokens = np.unique(np.concatenate([[0], target]))
    table = np.column_stack([source, target, graph.inputs[arc] > 0, graph.outputs[arc]])
    endings = np.full((len(ends), 4), (0, len(totals), 0, -1))
    endings[:, 0] = last + ends
    table = np.vstack([table, endings]).astype(np.int32)
    table[:, :2] = np.searchsorted(tokens, table[:, :2])
    weights = np.append(graph.costs[arc], finals[ends]), np.append(sounds[kept], 0 * ends)
    order = np.argsort(table[:, 0], kind="stable")
    return table[order], np.column_stack(weights).astype(np.float32)[order]


@compiled()
def _unpack(body: np.ndarray, num_states: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each state's final cost, each arc's source, and the arcs as OpenFst has them."""
    num_arcs = (len(body) - 3 * num_states) // 4
    finals, source = np.empty(num_states, np.int32), np.empty(num_arcs, np.int64)
    arcs, at, count = np.empty((num_arcs, 4), np.int32), 0, 0
    for state in range(num_states):
        finals[state], size, at = body[at], body[at + 1], at + 3
        for _ in range(size):
            source[count] = state
            for column in range(4):
                arcs[count, column] = body[at + column]
            at, count = at + 4, count + 1
    return finals.view(np.float32), source, arcs


@compiled()
def _cutoff(totals: np.ndarray, beam: float, max_active: int) -> float:
    """Return the total below which tokens go on: within the beam, and about max_active at most."""
    best = totals.min()
    if len(totals) <= max_active:
        return best + beam
    counts = np.zeros(_NUM_BINS, np.int64)
    for total in totals:
        if total < best + beam:
            counts[int((total - best) / beam * (_NUM_BINS - 1))] += 1
    count = 0
    for place in range(_NUM_BINS):
        count += counts[place]
        if count > max_active:
            return best + beam * max(1, place) / (_NUM_BINS - 1)
    return best + beam


@compiled()
def _pass_tokens(
    start: int,
    bounds: np.ndarray,
    inputs: np.ndarray,
    outputs: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray,
    final_costs: np.ndarray,
    depth: np.ndarray,
    costs: np.ndarray,
    beam: float,
    max_active: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, int, np.ndarray]:
    """Run the forward pass.

    Returns:
        The links in an order of paths, their acoustic costs, each token's best total, the first
        token of the last step, and that step's states.
    """
    size, num_depths = 2 * len(targets) + 1, depth.max()
    links, sounds = np.empty((size, 3), np.int32), np.empty(size, np.float32)
    totals, states = np.zeros(size), np.empty(size, np.int32)
    token_of = np.full(len(depth), -1)
    states[0], token_of[start] = start, 0
    num_links, num_tokens, old, first = 0, 1, 0, 0
    cutoff = limit = width = beam
    for step in range(-1, len(costs)):
        if max(num_links, num_tokens) + len(targets) > len(links):
            links, sounds = np.concatenate((links, links)), np.concatenate((sounds, sounds))
            totals, states = np.concatenate((totals, totals)), np.concatenate((states, states))
        least = 0.0
        if step >= 0:
            old, first, least = first, num_tokens, costs[step].min()
            best = old + totals[old:first].argmin()
            # The cap narrows the beam for the new tokens too, so that few are made in vain.
            width, limit = min(beam, cutoff - totals[best] + 0.5), np.inf
            for arc in range(bounds[2 * states[best] + 1], bounds[2 * states[best] + 2]):
                limit = min(
                    limit, totals[best] + weights[arc] + costs[step, inputs[arc] - 1] + width
                )
        # The first sweep takes the step's sound, and each later one follows arcs without input.
        for sweep in range(0 if step >= 0 else 1, num_depths + 1):
            for token in range(first if sweep else old, num_tokens if sweep else first):
                state, total = states[token], totals[token]
                if (depth[state] != sweep - 1 or total > limit) if sweep else total > cutoff:
                    continue
                group = 2 * state + (0 if sweep else 1)
                for arc in range(bounds[group], bounds[group + 1]):
                    if total + weights[arc] + (0.0 if sweep else least) > limit:
                        break
                    sound = np.float32(0) if sweep else costs[step, inputs[arc] - 1]
                    reached = total + weights[arc] + sound
                    if reached > limit:
                        continue
                    if not sweep:
                        limit = min(limit, reached + width)
                    if token_of[targets[arc]] < first:
                        token_of[targets[arc]], states[num_tokens] = num_tokens, targets[arc]
                        totals[num_tokens] = np.inf
                        num_tokens += 1
                    target = token_of[targets[arc]]
                    totals[target] = min(totals[target], reached)
                    links[num_links, _SOURCE], links[num_links, _TARGET] = token, target
                    links[num_links, _ARC], sounds[num_links] = arc, sound
                    num_links += 1
        if num_tokens == first:
            break
        cutoff = _cutoff(totals[first:num_tokens], beam, max_active)
    return (
        links[:num_links],
        sounds[:num_links],
        totals[:num_tokens],
        first,
        states[first:num_tokens],
    )


@compiled()
def _within_beam(
    links: np.ndarray,
    sounds: np.ndarray,
    weights: np.ndarray,
    totals: np.ndarray,
    last: int,
    finals: np.ndarray,
    beam: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the links, and the last step's tokens, on paths within a beam of the best."""
    ahead, is_kept = np.full(len(totals), np.inf), np.zeros(len(links), np.bool_)
    limit = np.inf
    for at in range(len(finals)):
        ahead[last + at] = finals[at]
        limit = min(limit, totals[last + at] + finals[at] + beam)
    for link in range(len(links) - 1 if len(finals) else -1, -1, -1):
        source = links[link, _SOURCE]
        rest = ahead[links[link, _TARGET]] + weights[links[link, _ARC]] + sounds[link]
        if totals[source] + rest <= limit:
            is_kept[link], ahead[source] = True, min(ahead[source], rest)
    return np.flatnonzero(is_kept), np.flatnonzero(totals[last:] + finals <= limit)
