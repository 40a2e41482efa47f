import numpy as np
import pynini
import pytest

from postkws.search.symbolic.codebook import Codebook, cluster_units
from postkws.search.symbolic.every_frame import path_costs, running_costs
from postkws.search.symbolic.index import find_runs
from postkws.search.symbolic.search import SymbolicOptions, best_places, confusion_costs
from postkws.search.symbolic.transducers import (
    compose,
    confusion_model,
    factor_index,
    n_best,
    query_acceptor,
)


def brute_force(strings, query, confusions):
    """List (position, length, cost) of every way to lay the query over a factor."""
    found, base = [], 0
    for symbols, costs in strings:

        def extend(first, at, state, total, symbols=symbols, costs=costs, base=base):
            if at == len(symbols) or np.isinf(confusions[query[state], symbols[at]]):
                return
            total += confusions[query[state], symbols[at]] + costs[at]
            if state == len(query) - 1:
                found.append((base + first, at + 1 - first, total))
                return
            extend(first, at + 1, state + 1, total)
            if state > 0:
                extend(first, at + 1, state, total)

        for first in range(len(symbols)):
            extend(first, first, 0, 0.0)
        base += len(symbols)
    return found


@pytest.mark.parametrize("seed", range(15))
def test_composition_equals_brute_force(seed):
    rng = np.random.default_rng(seed)
    strings = [(rng.integers(0, 4, n), rng.integers(0, 8, n) / 8) for n in (0, 1, 3, 25, 12)]
    confusions = np.where(rng.random((4, 4)) < 0.4, rng.integers(1, 8, (4, 4)) / 8, np.inf)
    np.fill_diagonal(confusions, 0)
    query = strings[3][0][3 : 3 + 1 + seed % 7].tolist()
    matches = compose(query_acceptor(query), confusion_model(confusions), factor_index(strings))
    expected = brute_force(strings, query, confusions)
    assert expected
    assert sorted(n_best(matches, 100_000)) == sorted(expected)
    assert sorted(c for *_, c in n_best(matches, 3)) == sorted(c for *_, c in expected)[:3]


@pytest.mark.parametrize("seed", range(5))
def test_overlapping_paths_do_not_crowd_out_other_places(seed):
    rng = np.random.default_rng(seed)
    # The first stretch fits the query in very many cheap ways.
    strings = [(rng.integers(0, 3, n), scale * rng.random(n)) for n, scale in ((9, 0.01), (30, 1))]
    query, confusions = [0, 1, 2, 0, 1], 0.01 * rng.random((3, 3))
    at = np.arange(39)
    table = np.column_stack([0 * at, at, at + 1, 1 + 0 * at])
    taken, expected = set(), []
    for first, length, _ in sorted(brute_force(strings, query, confusions), key=lambda p: p[2]):
        if taken.isdisjoint(range(first, first + length)):
            taken.update(range(first, first + length))
            expected.append((first, first + length))
    matches = compose(query_acceptor(query), confusion_model(confusions), factor_index(strings))
    found = best_places([(matches, len(query))], table, SymbolicOptions(min_score=0, max_hits=4))
    assert len(expected) >= 4
    assert found[["start", "end"]].tolist() == expected[:4]


@pytest.mark.parametrize("num_frames", [1, 6, 7, 40])
def test_costs_of_every_frame_are_those_of_the_composition(num_frames):
    rng = np.random.default_rng(num_frames)
    codebook = Codebook(rng.dirichlet(np.ones(3), 5), np.array([0, 1, 1, 2, 3]))
    frames = rng.dirichlet(np.ones(3), num_frames)
    symbols, durations = np.array([2, 0, 3]), np.array([3, 1, 2])
    labels = [*(np.repeat(symbols, durations) + 2), 1]
    chain = pynini.accep("".join(f"[{label}]" for label in labels))
    confusions = confusion_model(codebook.symbol_distances())
    paths = sorted(n_best(compose(chain, confusions, factor_index([codebook.encode(frames)])), 99))
    found = path_costs(running_costs(codebook, frames), symbols, durations)
    assert len(found) == max(0, num_frames - 5)
    np.testing.assert_allclose(found, [cost for *_, cost in paths], rtol=1e-5)


def test_index_grows_linearly_even_on_one_long_string():
    def num_arcs(length):
        index = factor_index([(np.random.default_rng(0).integers(0, 3, length), np.zeros(length))])
        return sum(index.num_arcs(state) for state in index.states())

    assert num_arcs(5000) < 10.1 * num_arcs(500)


def test_one_centre_a_unit_is_the_average_posterior():
    rng = np.random.default_rng(0)
    frames, units = rng.dirichlet(np.ones(3), 200), rng.choice([-1, 0, 2], 200)
    parts = [(frames[:50], units[:50]), (frames[50:], units[50:])]
    codebook = cluster_units(parts, 1, seed=0)
    assert codebook.symbols.tolist() == [0, 2]
    np.testing.assert_allclose(
        codebook.centres, [frames[units == u].mean(axis=0) for u in (0, 2)], atol=1e-6
    )
    assert cluster_units(parts, 3, seed=0).symbols.tolist() == [0, 0, 0, 2, 2, 2]


def test_confusions_are_distances_between_the_closest_centres():
    codebook = Codebook(np.array([[0.0], [1.0], [3.0], [9.0]]), np.array([0, 0, 1, 2]))
    assert confusion_costs(codebook, 1).tolist() == [[0, 2, np.inf], [2, 0, np.inf], [np.inf, 6, 0]]


def test_a_flicker_neither_counts_as_a_symbol_nor_splits_a_run():
    runs = find_runs(np.array([1, 1, 7, 1, 1, 2, 2]), np.array([1, 1, 9, 3, 3, 5, 5.0]), 2)
    assert [column.tolist() for column in runs] == [[1, 2], [2, 5], [0, 5], [5, 7]]
