import numpy as np
import pytest

from postkws.combine.word_rate import in_collection

NEW_WORD = 1e-5


def best(probabilities, hours):
    return in_collection(np.array(probabilities), hours, NEW_WORD)[0]


@pytest.mark.parametrize("hours", [0.001, 0.2, 1, 1000])
@pytest.mark.parametrize("count", [0, 1, 30, 3000])
def test_hits_keep_their_order_and_stay_probabilities(hours, count):
    alone = np.sort(np.random.default_rng(count).random(count) ** 8)
    together = in_collection(np.append(0, alone)[: count + 1], hours, NEW_WORD)[1:]
    assert ((together >= 0) & (together <= 1 + 1e-12)).all()
    assert (np.diff(together) >= -1e-12).all()


def test_a_small_collection_and_a_word_that_keeps_coming_raise_a_hit():
    assert best([0.2], 0.1) > 0.5 > best([0.2], 1)
    assert best([0.3] * 25, 0.4) > 0.7
    assert best([0.001], 0.1) < 0.05


def test_a_sure_hit_explains_a_doubtful_one_away():
    assert best([0.2, 0.99], 0.1) < best([0.2], 0.1)


def test_a_rare_word_is_not_lost_in_a_large_collection():
    assert best([0.9], 1000) == pytest.approx(0.9, abs=0.01)


def test_many_weak_hits_do_not_vouch_for_one_another():
    weak = np.full(300, 0.02)  # as a word of three sounds has in a few minutes
    assert in_collection(weak, 0.1, 0).max() < 0.5
