import numpy as np
import pytest

from postkws.combine.normalize import METHODS, normalize
from postkws.errors import InputError
from tests.helpers import hit_list


def scores(method, values):
    hits = hit_list([("k", "f", at, 1, value) for at, value in enumerate(values)], ["none", "k"])
    return normalize(hits, method, num_trials=36000).score


def test_sum_to_one_and_linear_on_a_long_list():
    values = np.arange(11) / 10 - 0.6
    np.testing.assert_allclose(scores("sto", values), np.arange(11) / 55, atol=1e-6)
    np.testing.assert_allclose(scores("lin", values), np.arange(11) / 10, atol=1e-6)


def test_the_papers_sum_to_one_shifts_nothing():
    values = np.arange(10, 21) / 20
    np.testing.assert_allclose(scores("plain_sto", values), np.arange(10, 21) / 165, atol=1e-6)
    with pytest.raises(InputError, match="threshold of 0 or more"):
        scores("plain_sto", [0.5, -0.1])


def test_a_short_list_does_not_lose_its_worst_hit():
    np.testing.assert_allclose(scores("sto", [0.9, 0.6]), [0.6, 0.4], atol=1e-5)


@pytest.mark.parametrize("method", ["sto", "lin"])
@pytest.mark.parametrize("value", [-1.5, 0.0, 0.7])
def test_a_single_hit_scores_one(method, value):
    assert scores(method, [value]).tolist() == [1.0]


@pytest.mark.parametrize("method", METHODS)
def test_no_hits_and_equal_hits_stay_finite(method):
    assert len(scores(method, [])) == 0
    assert np.isfinite(scores(method, [0.25] * 20)).all()


def test_kst_gives_the_value_of_kaldis_normaliser():
    assert scores("kst", [0.9, 0.2, np.exp(-3)])[0] == pytest.approx(0.97921, abs=1e-5)


def test_z_and_b_norms_count_tens_of_deviations_from_zero_up():
    np.testing.assert_allclose(scores("z", [0, 0, 4, 4]), [0, 0, 0.1, 0.1])
    np.testing.assert_allclose(scores("b", [-50, 1, 3, 7]), [0, 0, 0.05, 0.25])
