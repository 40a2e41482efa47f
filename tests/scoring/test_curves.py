import numpy as np
import pytest

from postkws.scoring.bootstrap import describe_mean
from postkws.scoring.curves import det_points, ranking_measures

RANKED = np.array([True, False, True, False, False, True])


def test_ranking_measures_of_a_worked_example():
    # A quarter of an hour allows 2.5 false alarms; 1, 2 and 2 of 4 come before the first three.
    found = ranking_measures(RANKED, num_targets=4, hours=0.25)
    assert found["precision_at_10"] == 0.3
    assert found["r_precision"] == 0.5
    assert found["fom"] == pytest.approx((0.25 + 0.5 + 0.5 * 0.5) / 2.5)
    assert found["roc"] == [0.25] * 4 + [0.5] * 7
    assert ranking_measures(RANKED[:0], 4, 1.0)["fom"] == 0


def test_det_points_join_equal_scores():
    points = det_points(np.array([6, 5, 5, 3, 2, 1.0]), RANKED, np.full(6, 4), 1, 10_004)
    assert points["threshold"] == [6, 5, 3, 2, 1]
    assert points["p_miss"] == [0.75, 0.5, 0.5, 0.5, 0.25]
    assert points["twv"][1] == pytest.approx(0.5 - 0.09999)


def test_bootstrap_interval_is_near_two_standard_errors():
    mean, low, _, high = describe_mean(np.tile([0.0, 1.0], 200)).replace("(", "").strip(")").split()
    assert [float(mean), float(low), float(high)] == pytest.approx([0.5, 0.451, 0.549], abs=0.006)
