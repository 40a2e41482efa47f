from dataclasses import replace

import numpy as np
import pytest

from postkws.acoustic.align.alignments import Alignment
from postkws.errors import InputError
from postkws.query.distances import DISTANCES
from postkws.query.making import spoken_queries
from postkws.query.queries import Query
from postkws.query.similarity import Similarity, train_similarity
from postkws.query.templates import ContextModel, ExampleCutter
from postkws.search.dtw.search import SdtwOptions, search_sdtw
from tests.helpers import spoken, store_posteriors


def test_distances_of_a_worked_example():
    x, y = np.array([[1.0, 0.0]]), np.array([[0.6, 0.8]])
    found = [DISTANCES[name](x, y)[0, 0] for name in ("euc", "cos", "logcos")]
    assert found == pytest.approx([0.8**0.5, 0.4, -np.log(0.6)])


def test_projected_vectors_give_equation_17():
    rng = np.random.default_rng(0)
    w, x, y = rng.normal(size=(3, 3)), *rng.dirichlet(np.ones(3), (2, 1))
    cost = DISTANCES["sigmoid"](Similarity(w, np.array([0.3]), np.eye(3)).project(x), y)
    assert 1 - cost[0, 0] == pytest.approx(1 / (1 + np.exp(-(x[0] @ w.T @ w @ y[0] + 0.3))))


@pytest.mark.parametrize("name", ["projection", "bias", "query_layer"])
def test_gradient_matches_finite_differences(name):
    rng = np.random.default_rng(0)
    model = Similarity(rng.normal(size=(3, 3)), rng.normal(size=1), rng.normal(size=(3, 3)))
    pairs = *rng.dirichlet(np.ones(3), (2, 8)), rng.random(8) < 0.5
    values = getattr(model, name)

    def loss(step):
        return replace(model, **{name: values + step.reshape(values.shape)}).loss_and_gradient(
            *pairs
        )[0]

    numeric = [(loss(step) - loss(-step)) / 2e-6 for step in 1e-6 * np.eye(values.size)]
    np.testing.assert_allclose(
        getattr(model.loss_and_gradient(*pairs)[1], name).ravel(), numeric, atol=1e-7
    )


def test_asymmetric_form_learns_a_confusion_that_one_hot_queries_miss():
    units = np.arange(3).repeat(50)
    frames = np.eye(3)[(units + 1) % 3]  # the model always says the next unit
    vectors = train_similarity(frames, units, True, seed=0).project(np.eye(3))
    assert DISTANCES["sigmoid"](vectors, frames[::50]).round(1).tolist() == (1 - np.eye(3)).tolist()


def aligned(tmp_path, **matrices):
    posteriors = store_posteriors(tmp_path, matrices)
    best = (posteriors.read(segment).argmax(axis=1) for segment in posteriors.segments)
    return posteriors, [
        (s, Alignment.from_frames(b, b)) for s, b in zip(posteriors.segments, best, strict=True)
    ]


def test_examples_are_cut_from_the_longest_runs_and_never_across_utterances(tmp_path):
    cutter = ExampleCutter(*aligned(tmp_path, u=spoken("_ab", 2), v=spoken("_ba", 3)))
    frames = cutter.frames(Query(0, np.array([1, 2, 0, 3]), np.array([2, 2, 3, 5])), np.eye(4))
    assert frames.argmax(axis=1).tolist() == [1, 1, 2, 2, 0, 0, 0, 3, 3, 3, 3, 3]


def test_context_model_colours_a_unit_by_its_neighbour(tmp_path):
    coloured = np.vstack([spoken("b", 3), [[0, 0.6, 0.4, 0]], spoken("a", 2), spoken("ca", 3)])
    model = ContextModel(*aligned(tmp_path, u=np.tile(coloured, (30, 1))))
    after_b, after_c = (
        model.frames(Query(0, np.array([u, 1]), np.array([3, 3])), np.eye(4))[3] for u in (2, 3)
    )
    assert after_b[2] > 0.35
    assert after_c[2] < 0.05


def test_a_spoken_example_finds_its_word(tmp_path):
    queries = spoken_queries({"k#1": spoken("__bca__", 4)}, silence=0)
    posteriors = store_posteriors(tmp_path, {"u": spoken("_abc_bca_")})
    hits = search_sdtw(posteriors, queries, SdtwOptions(min_score=0.9))
    assert hits.kwids == ("k",)
    assert len(hits) == 1
    assert 0.35 <= hits.start_s[0] < hits.end_s[0] <= 0.56
    with pytest.raises(InputError, match="silent"):
        spoken_queries({"k": spoken("_")}, silence=0)
