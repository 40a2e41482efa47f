import itertools
import math
from functools import cache

import numpy as np
import pytest

from postkws.acoustic.tying import Tying
from postkws.search.lattice.decode import DecodeOptions, Decoder
from postkws.search.lattice.lattices import best_path, path_costs
from postkws.search.lattice.occurrences import PhraseTree
from postkws.search.subword.access import (
    Pairs,
    accuracy,
    count_events,
    edit_costs,
    pack,
    train_costs,
)
from postkws.search.subword.costs import Costs
from postkws.search.subword.graph import unit_graph
from postkws.search.subword.onebest import LexicalAccess, OnebestOptions
from tests.helpers import sausage


def pairs(*strings):
    said, decoded = zip(
        *([["abc".index(x) for x in one] for one in pair] for pair in strings), strict=True
    )
    return Pairs(*pack(said), *pack(decoded))


def slow_cost(said, window, costs):
    """Equations 6 and 7, with a repeated unit as the continuation."""
    size = len(costs)

    @cache
    def total(r, u):
        ways = [0.0] if r == u == 0 else []
        if r and u:
            ways.append(total(r - 1, u - 1) + costs[said[r - 1], window[u - 1]])
        if u:
            kind = 2 if u > 1 and window[u - 1] == window[u - 2] else 1
            ways.append(total(r, u - 1) + costs[said[max(0, r - 1)], kind * size + window[u - 1]])
        if r:
            ways.append(total(r - 1, u) + costs[said[r - 1], -1])
        return min(ways)

    return total(len(said), len(window))


def access(keywords, costs, **options):
    strings = [(number, tuple(units)) for number, units in enumerate(keywords)]
    settings = OnebestOptions(**{"is_ratio": False, **options})
    return LexicalAccess(strings, Costs(costs, np.full(len(costs), 1.0)), settings)


def test_each_kind_of_error_is_counted_as_itself():
    costs = edit_costs(3) - 0.01 * (np.arange(10) // 3 == 2)  # of equals, take the continuation
    counts = count_events(*pairs(("ba", "baa"), ("ba", "bac"), ("abc", "ac"), ("c", "a")), costs)
    # Columns: a, b and c as substitutions, as insertions and as continuations; the deletion.
    assert counts.tolist() == [
        [3, 0, 0, 0, 0, 1, 1, 0, 0, 0],
        [0, 2, 0, 0, 0, 0, 0, 0, 0, 1],
        [1, 0, 1, 0, 0, 0, 0, 0, 0, 0],
    ]


def test_costs_are_equations_1_to_5():
    costs = train_costs(pairs(*[("abc", "abc")] * 3, ("abc", "acc")), np.full((3, 10), 1e-9))
    assert costs[1, 1:3] == pytest.approx([-math.log(3 / 4), -math.log(1 / 4)])
    assert np.exp(-costs).sum(axis=1) == pytest.approx(1)


def test_accuracy_counts_all_three_errors():
    assert accuracy(pairs(("abc", "abcc"), ("abc", "bc"), ("ab", "cb"), ("ab", "ab")), 3) == 0.7


@pytest.mark.parametrize("is_ratio", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_hits_are_the_cheapest_windows_that_do_not_overlap(seed, is_ratio):
    rng = np.random.default_rng(seed)
    costs, decoded = rng.uniform(0.1, 3, (3, 10)), rng.integers(0, 3, 40).astype(np.int32)
    said = rng.integers(0, 3, 1 + seed).tolist()
    shortest, max_cost = len(said) // 2 + 1, 1.5 - is_ratio
    windows = sorted(
        (
            round(slow_cost(said, decoded[first:stop], costs) - is_ratio * (stop - first), 9),
            first,
            stop,
        )
        for first in range(40)
        for stop in range(first + shortest, min(40, first + shortest + len(said)) + 1)
    )
    found = access([said], costs, max_cost=max_cost, is_ratio=is_ratio).search(decoded)
    cost_of = {(first, stop): cost for cost, first, stop in windows}
    kept = [(cost_of[first, stop], first, stop) for first, stop in found[["start", "end"]].tolist()]
    assert kept
    assert [one[0] for one in kept] == sorted(one[0] for one in kept)
    assert kept[-1][0] <= max_cost * len(said)
    assert all(a[2] <= b[1] or b[2] <= a[1] for a, b in itertools.combinations(kept, 2))
    for cost, first, stop in windows:
        if cost < max_cost * len(said):
            assert any(own <= cost and start < stop and first < end for own, start, end in kept)


@pytest.mark.parametrize(
    ("options", "keywords"),
    [({}, [0, 1]), ({"max_overlap": 0.5}, [0]), ({"beam": 0.5}, [0]), ({"max_cost": 0.1}, [0])],
)
def test_each_threshold_prunes_the_worse_keyword(options, keywords):
    searcher = access([[0, 1, 2, 0], [0, 1, 1, 0]], edit_costs(3), **{"max_cost": 0.3, **options})
    assert searcher.search(np.array([0, 1, 2, 0], np.int32))["keyword"].tolist() == keywords


def test_lattice_confidence_is_equation_8():
    slots = [[(0, 0.2), (1, 1.0)], [(1, 0.1), (2, 0.7)], [(2, 1.5), (3, 0.3), (0, 0.4)]]
    arcs = sausage(slots)
    found = PhraseTree([([1, 2], 0, 1.0)], 4).search(arcs, path_costs(arcs, 1.0), 0, False)
    best = 0.2 + 0.1 + 0.3
    assert found["score"] == pytest.approx([math.exp(best - min(1.0 + 0.7 + 0.3, 0.2 + 0.1 + 1.5))])


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("has_contexts", [False, True])
def test_decoding_finds_the_best_of_all_strings(seed, has_contexts, tmp_path):
    rng = np.random.default_rng(seed)
    table = Tying.independent(3, 2).table
    table = 2 * table + rng.integers(0, 2, table.shape) if has_contexts else table
    bigram, scores = rng.uniform(0, 2, (3, 3)), rng.normal(0, 3, (7, table.max() + 1))

    def total(units, cuts):
        around = [0, *units, 0]
        classes = np.concatenate([table[tuple(around[at : at + 3])] for at in range(len(units))])
        acoustic = scores[np.arange(7), np.repeat(classes, np.diff([0, *cuts, 7]))].sum()
        return acoustic - sum(bigram[pair] for pair in itertools.pairwise(around[:-1]))

    _, best = max(
        (total(units, cuts), units)
        for size in (1, 2, 3)
        for units in itertools.product(range(3), repeat=size)
        for cuts in itertools.combinations(range(1, 7), 2 * size - 1)
    )
    unit_graph(Tying(table), lambda *pair: bigram[pair], 0).write(tmp_path / "graph.fst")
    decoder = Decoder(tmp_path / "graph.fst", 3, DecodeOptions(99, 9, 1), True)
    arcs = decoder.decode(scores)
    assert best_path(arcs, path_costs(arcs, 1.0))["word"].tolist() == [*best, -1]


def test_lattice_of_unclear_sound_stays_linear_and_keeps_a_clear_word(tmp_path):
    unit_graph(Tying.independent(12, 1), lambda *pair: 1.5, 0).write(tmp_path / "graph.fst")
    decoder = Decoder(tmp_path / "graph.fst", 12, DecodeOptions(11, 8, 1), True)
    scores = np.random.default_rng(0).normal(0, 0.01, (600, 12))
    scores[300:309] += 9 * np.eye(12)[np.repeat([3, 1, 2], 3)]
    arcs = decoder.decode(scores)
    assert len(arcs) <= 1000 * len(scores)
    found = PhraseTree([([3, 1, 2], 0, 1.0)], 12).search(arcs, path_costs(arcs, 1.0), 0, False)
    assert found["score"].max() > 0.04
