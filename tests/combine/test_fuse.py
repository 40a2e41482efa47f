import itertools

import numpy as np
import pytest

from postkws.combine.fuse import METHODS, align_threshold, fuse
from postkws.formats.nist.kwslist import Detections, write_kwslist
from postkws.hits import HitList
from tests.helpers import hit_list, rows_of, run

FIRST = hit_list([("k", "f", 1.0, 0.5, 0.8), ("k", "f", 5.0, 0.5, 0.3), ("j", "f", 1.0, 0.5, 0.1)])
SECOND = hit_list([("k", "f", 1.2, 0.6, 0.4), ("k", "f", 5.5, 0.5, 0.2), ("k", "g", 1.0, 0.5, 0.5)])
FUSED = [
    ("j", "f", 1.0, 0.5, 0.1),
    ("k", "f", 1.0, 0.5, 0.6),
    ("k", "g", 1.0, 0.5, 0.5),
    ("k", "f", 5.0, 0.5, 0.3),
    ("k", "f", 5.5, 0.5, 0.2),
]


def test_overlaps_take_the_mean_of_their_finders_and_the_best_ones_times():
    assert rows_of(fuse([FIRST, SECOND])) == FUSED


def test_a_system_counts_once_and_not_for_a_score_of_zero():
    twice = hit_list(
        [("k", "f", 1.0, 0.2, 0.2), ("k", "f", 1.3, 0.2, 0.1), ("k", "f", 5.0, 0.2, 0.0)]
    )
    assert [row[4] for row in rows_of(fuse([FIRST, twice]))] == [0.1, 0.5, 0.3]


@pytest.mark.parametrize("method", METHODS)
def test_order_of_the_lists_does_not_matter(method):
    rng = np.random.default_rng(0)
    lists = [
        hit_list(
            [
                (str(rng.choice(["a", "b"])), "f", *(rng.integers(1, [60, 8, 5]) / 10))
                for _ in range(30)
            ]
        )
        for _ in range(3)
    ]
    assert (
        len({tuple(rows_of(fuse(order, method))) for order in itertools.permutations(lists)}) == 1
    )


def test_step_fuses_anyones_kwslists(tmp_path):
    for name, hits in (("a", FIRST), ("b", SECOND), ("empty", hit_list([], ["k"]))):
        write_kwslist(tmp_path / f"{name}.xml", Detections.at_threshold(hits, 0.5, {}), name, "")
    run("steps/fuse.py", *tmp_path.glob("*.xml"), tmp_path / "out")
    assert rows_of(HitList.load(tmp_path / "out")) == FUSED


@pytest.mark.parametrize(
    ("method", "both", "alone"),
    [("sum", 1.2, 0.5), ("mnz", 2.4, 0.5), ("vote", 0.6, 0), ("power", 0.58284, 0.125)],
)
def test_other_rules_on_a_shared_hit_and_a_lone_one(method, both, alone):
    score = {row[:3]: row[4] for row in rows_of(fuse([FIRST, SECOND], method))}
    assert (score["k", "f", 1.0], score["k", "g", 1.0]) == pytest.approx((both, alone), abs=1e-5)


def test_cube_equals_the_dense_array():
    rng = np.random.default_rng(0)
    dense, lists = np.zeros((2, 400)), []
    for row, top in zip(dense, (1, 7), strict=True):
        spans = [
            (20 * n + rng.integers(8), rng.integers(1, 12), top * rng.random()) for n in range(19)
        ]
        for start, length, score in spans:
            row[start : start + length] = score
        lists.append(hit_list([("k", "f", s / 100, n / 100, score) for s, n, score in spans]))
    dense[0] *= dense[1].max() / dense[0].max()
    mean = dense.mean(axis=0)
    edges = np.flatnonzero(np.diff(mean > 0, prepend=False)).reshape(-1, 2)
    expected = [(start / 100, (end - start) / 100, mean[start:end].mean()) for start, end in edges]
    np.testing.assert_allclose(
        sorted(row[2:] for row in rows_of(fuse(lists, "cube"))), expected, atol=1e-6
    )


def test_aligning_puts_a_lists_threshold_at_one_half():
    np.testing.assert_allclose(align_threshold(SECOND, 0.2).score, [8 / 11, 0.5, 0.8])
