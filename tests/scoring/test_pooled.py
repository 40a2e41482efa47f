import numpy as np
import pytest

from postkws.scoring.bootstrap import paired_t_test
from postkws.scoring.pooled import Tradeoff

# Five occurrences, in half an hour of one keyword: FOM looks at up to five false alarms.
IS_CORRECT = np.array([1, 1, 0, 1, 0, 0, 0, 1, 0, 0], bool)
WORKED = Tradeoff(-np.arange(10.0), IS_CORRECT, num_targets=5, keyword_hours=0.5)


def test_worked_example():
    assert WORKED.figure_of_merit() == pytest.approx((2 + 3 + 3 + 3 + 4) / 5 / 5)
    assert WORKED.equal_error_rate() == pytest.approx(2 / 5)  # two missed and two false
    assert WORKED.occurrence_values.max() == pytest.approx((4 - 0.4) / 5)
    assert WORKED.detection_rates(np.array([0, 2, 8])).tolist() == [0.4, 0.6, 0.8]


def test_equal_scores_are_accepted_together():
    tied = Tradeoff(np.ones(10), IS_CORRECT, 5, 0.5)
    assert tied.figure_of_merit() == 0
    assert tied.equal_error_rate() == pytest.approx(0.6)


def test_no_hits_miss_everything():
    empty = Tradeoff(np.empty(0), np.empty(0, bool), 5, 0.5)
    assert empty.figure_of_merit() == 0
    assert empty.equal_error_rate() == 1


def test_t_test_of_students_sleep_data():
    first = np.array([0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0.0, 2.0])
    second = np.array([1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4])
    assert paired_t_test(first, second) == pytest.approx(0.002833, abs=1e-6)
    assert paired_t_test(first, first) is None
