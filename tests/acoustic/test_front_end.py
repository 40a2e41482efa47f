import itertools

import numpy as np
import pytest

from postkws.acoustic.align.hmm import UNKNOWN, Graph
from postkws.acoustic.features import compute_features
from postkws.acoustic.network import tdnn
from tests.helpers import spoken


def align(words, scores, states=1):
    graph = Graph(words, silence=0, states_per_unit=states)
    return graph.align(scores, graph.classes(1))


@pytest.mark.parametrize("seed", range(5))
def test_viterbi_finds_the_best_of_all_segmentations(seed):
    scores = np.random.default_rng(seed).normal(size=(9, 4))
    scores[:, 0] = -100
    candidates = [
        np.repeat([1, *second], np.diff([0, *cuts, 9]))
        for second in ([2, 3], [3, 1])
        for cuts in itertools.combinations(range(1, 9), 2)
    ]
    best = max(candidates, key=lambda units: scores[np.arange(9), units].sum())
    assert align([[[1]], [[2, 3], [3, 1]]], scores).unit.tolist() == best.tolist()


def test_pauses_are_optional_and_an_unknown_word_takes_any_sound():
    path = align([[[1]], [], [[3]]], np.log(spoken("_abc", 4) + 1e-6), states=3)
    assert path.unit[::4].tolist() == [0, 1, UNKNOWN, 3]
    assert path.word[::4].tolist() == [-1, 0, 1, 2]


def test_transcript_longer_than_the_audio_does_not_align():
    assert align([[[1, 2, 3]]], np.zeros((8, 4)), states=3) is None


def test_features_depend_on_neither_block_size_nor_gain():
    samples = np.random.default_rng(0).normal(0, 0.1, 16000).astype(np.float32)
    whole = compute_features([samples], 16000)
    assert whole.shape == (100, 40)
    np.testing.assert_array_equal(compute_features(np.array_split(samples, 7), 16000), whole)
    np.testing.assert_allclose(compute_features([samples / 4], 16000), whole, atol=1e-3)


def test_network_sees_no_further_than_its_stated_context():
    rng = np.random.default_rng(0)
    parameters = tdnn.initial_parameters(5, 16, 4, rng)
    features = rng.normal(size=(300, 5)).astype(np.float32)
    part = tdnn.predict(parameters, features[90 - tdnn.CONTEXT_FRAMES : 120 + tdnn.CONTEXT_FRAMES])
    inner = part[tdnn.CONTEXT_FRAMES : -tdnn.CONTEXT_FRAMES]
    np.testing.assert_allclose(inner, tdnn.predict(parameters, features)[90:120], atol=1e-5)
