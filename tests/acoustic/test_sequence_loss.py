"""The occupancies of MMI, against a sum over every path."""

from itertools import pairwise, product

import numpy as np
import pytest

from postkws.acoustic.encoder import sequence_loss

STAY = 0.6


def occupancy(paths, likelihoods):
    """Take each string of states with the product of its transitions."""
    sums, frames = np.zeros(likelihoods.shape), np.arange(len(likelihoods))
    for states, weight in paths:
        sums[frames, states] += weight * likelihoods[frames, states].prod()
    return sums / sums.sum(axis=1, keepdims=True)


def test_the_loop_lets_any_sound_follow_any_other():
    likelihoods = np.random.default_rng(0).random((5, 6), np.float32)
    transitions = STAY * np.eye(6)
    transitions[[0, 1, 3, 4], [1, 2, 4, 5]] = 1 - STAY
    transitions[np.ix_([2, 5], [0, 3])] = (1 - STAY) / 2
    paths = [(s, transitions[s[:-1], s[1:]].prod()) for s in map(list, product(range(6), repeat=5))]
    found = sequence_loss.loop_occupancy(likelihoods)
    np.testing.assert_allclose(found, occupancy(paths, likelihoods), atol=1e-5)


@pytest.mark.parametrize("labels", [[3, 3, 4, 5, 5, 5, 5, 5, 0], [3, 3, 4, -1, -1, 5, 5, 0, 0]])
def test_the_string_may_move_four_frames_from_its_alignment(labels):
    likelihoods, states = np.random.default_rng(0).random((9, 6), np.float32), [3, 4, 5, 0]
    aligned = np.maximum.accumulate([states.index(one) if one >= 0 else 0 for one in labels])
    earliest, latest = (aligned.take(np.arange(9) + shift, mode="clip") for shift in (-4, 4))
    paths = []
    for first, *moves in product(range(4), *[(0, 1)] * 8):
        positions = np.cumsum([first, *moves])
        if ((earliest <= positions) & (positions <= latest)).all():
            weight = np.prod([STAY if a == b else 1 - STAY for a, b in pairwise(positions)])
            paths.append((np.take(states, positions), weight))
    found = sequence_loss.string_occupancy(likelihoods, np.array(labels))
    np.testing.assert_allclose(found, occupancy(paths, likelihoods), atol=1e-5)
