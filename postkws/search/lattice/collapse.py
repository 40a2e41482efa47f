"""From a decoder's lattice of HMM states to a lattice of words."""

import heapq

import numpy as np

from postkws.compiled import compiled
from postkws.search.lattice.lattices import ARC, NO_WORD, forward_backward

# The limits of a thinned lattice. Five tokens a state is the choice of Tejedor et al. (2008).
_MAX_TOKENS = 5
_MAX_LINKS_PER_STEP = 200


@compiled()
def sort_states(links: np.ndarray, start: int, num_states: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the states that ``start`` reaches in topological order, and the frame of each state.

    Args:
        links: rows that begin (source, target, frames), sorted by source. A state on a cycle
            is never reached.
    """
    bounds = np.searchsorted(links[:, 0], np.arange(num_states + 1))
    waiting = np.zeros(num_states, np.int64)
    stack = [start]
    while stack:
        state = stack.pop()
        for target in links[bounds[state] : bounds[state + 1], 1]:
            waiting[target] += 1
            if waiting[target] == 1 and target != start:
                stack.append(target)
    frame = np.zeros(num_states, np.int64)
    order = [start]
    done = 0
    while done < len(order):
        state = order[done]
        done += 1
        for link in range(bounds[state], bounds[state + 1]):
            target = links[link, 1]
            frame[target] = max(frame[target], frame[state] + links[link, 2])
            waiting[target] -= 1
            if waiting[target] == 0 and target != start:
                order.append(target)
    return np.array(order), frame


def collapse_to_words(
    links: np.ndarray, costs: np.ndarray, start: int, num_words: int, is_thinned: bool = False
) -> np.ndarray:
    """Join the arcs between word ends, keeping the best way from each boundary to the next.

    Frames count decoder steps. Labels above ``num_words`` are pauses.

    Args:
        is_thinned: keep the size linear in the length. In a loop of units over unclear sound,
            every boundary would otherwise be joined to every later one.
    """
    if not (links[:, 3] < 0).any():
        return np.empty(0, ARC)
    order, frame = sort_states(links, start, links[:, 1].max() + 1)
    origins, max_tokens = order, len(order)
    if is_thinned:
        is_kept, origins = _best_parts(links, costs, order, frame)
        links, costs, max_tokens = links[is_kept], costs[is_kept], _MAX_TOKENS
    rows = _word_arcs(links, costs, order, len(frame), origins, max_tokens)
    source, target, label = rows[:, :3].astype(np.int64).T
    is_node = np.zeros(len(frame), bool)
    is_node[source] = is_node[target] = True
    node = np.zeros(len(frame), np.int64)
    node[order] = np.cumsum(is_node[order]) - 1
    word = np.where((label > 0) & (label <= num_words), label - 1, NO_WORD)
    columns = [node[source], node[target], word, frame[source], frame[target], *rows[:, 3:].T]
    return np.rec.fromarrays(columns, dtype=ARC)[np.argsort(columns[0], kind="stable")].view(
        np.ndarray
    )


def _best_parts(
    links: np.ndarray, costs: np.ndarray, order: np.ndarray, frame: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Tell which links lie on the best paths, and return the states by their best path."""
    rank = np.zeros(len(frame), np.int64)
    rank[order] = np.arange(len(order))
    source, target, cost = rank[links[:, 0]], rank[links[:, 1]], costs.sum(axis=1, dtype=float)
    ordered = np.argsort(source, kind="stable")
    forward, backward = forward_backward(source[ordered], target[ordered], cost[ordered], False)
    slack = backward[0] - (forward[source] - cost + backward[target])
    count = _MAX_LINKS_PER_STEP * (1 + frame.max())
    beam = np.partition(slack, count)[count] if count < len(slack) else np.inf
    return slack < max(beam - 1e-6, 1e-6), order[np.argsort(-forward - backward, kind="stable")]


@compiled()
def _word_arcs(
    links: np.ndarray,
    costs: np.ndarray,
    order: np.ndarray,
    num_states: int,
    origins: np.ndarray,
    max_tokens: int,
) -> np.ndarray:
    """Return rows of (source state, target state, label, graph cost, acoustic cost).

    Only the first ``max_tokens`` of the ``origins`` that reach a state pass through it.
    """
    num_tokens = np.zeros(num_states, np.int64)
    bounds = np.searchsorted(links[:, 0], np.arange(num_states + 1))
    rank = np.zeros(num_states, np.int64)
    rank[order] = np.arange(len(order))
    is_boundary = np.zeros(num_states, np.bool_)
    is_boundary[order[0]] = True
    for link in range(len(links)):
        is_boundary[links[link, 1]] |= links[link, 3] != 0
    graph, acoustic = np.full(num_states, np.inf), np.zeros(num_states)
    rows = []
    for origin in origins:
        if not is_boundary[origin]:
            continue
        graph[origin] = acoustic[origin] = 0.0
        pending = [rank[origin]]
        while pending:
            state = order[heapq.heappop(pending)]
            for link in range(bounds[state], bounds[state + 1]):
                target, label = links[link, 1], links[link, 3]
                new_graph, new_acoustic = (
                    graph[state] + costs[link, 0],
                    acoustic[state] + costs[link, 1],
                )
                if label:
                    rows.append(
                        (float(origin), float(target), float(label), new_graph, new_acoustic)
                    )
                elif new_graph + new_acoustic < graph[target] + acoustic[target]:
                    if graph[target] == np.inf:
                        if num_tokens[target] == max_tokens:
                            continue
                        num_tokens[target] += 1
                        heapq.heappush(pending, rank[target])
                    graph[target], acoustic[target] = new_graph, new_acoustic
            graph[state] = np.inf
    return np.array(rows)
