"""Tied states, HLDA and the GMM front end."""

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import norm

from postkws.acoustic import gaussians
from postkws.acoustic.align.hmm import UNKNOWN
from postkws.acoustic.gmm.hlda import estimate_hlda
from postkws.acoustic.gmm.model import choose_voices
from postkws.acoustic.gmm.training import read_genders
from postkws.acoustic.tying import Tying, tie_states
from postkws.errors import InputError
from tests.helpers import write


def coloured_speech(colouring):
    """Return frames and one-state labels in which unit 1 differs after the colouring units."""
    rng = np.random.default_rng(0)
    units = np.cumsum(rng.integers(1, 6, 6000)) % 6
    means = np.array([0, 3, 6, 6.1, 9, 12])[units] + 3 * (
        (units == 1) & np.isin(np.roll(units, 1), colouring)
    )
    labels = np.repeat(units, 4)
    return np.repeat(means, 4)[:, None] + rng.normal(size=(len(labels), 2)), labels


@pytest.mark.parametrize(("colouring", "singletons"), [([4], True), ([2, 3], False)])
def test_first_split_is_on_the_context_that_matters(colouring, singletons):
    tying = tie_states(*coloured_speech(colouring), Tying.independent(6, 1), 0, 7, singletons)
    assert tying.untied.tolist() == [0, 1, 1, 2, 3, 4, 5]
    classes = tying.table[:, 1, :, 0]
    assert (classes == classes[:, :1]).all()
    assert np.flatnonzero(classes[:, 0] == classes[colouring[0], 0]).tolist() == colouring


def test_trees_stop_at_the_data_and_leave_silence_whole():
    frames, labels = coloured_speech([4])
    tying = tie_states(frames, labels, Tying.independent(6, 1), 0, 10_000, False)
    assert np.bincount(tying.classes_of(labels, 0)).min() >= 100
    assert (tying.untied == 0).sum() == 1


def test_contexts_are_the_neighbouring_units_even_of_a_repeated_one():
    table = np.arange(3 * 3 * 3 * 2).reshape(3, 3, 3, 2)
    labels = np.array([2, 3, 3, 2, 3, UNKNOWN, 4, 5])  # a a ? b, with two states each
    contexts = [(0, 1, 1, 0), (0, 1, 1, 1), (0, 1, 1, 1), (1, 1, 0, 0), (1, 1, 0, 1)]
    expected = [*(table[one] for one in contexts), UNKNOWN, *table[0, 2, 0]]
    assert Tying(table).classes_of(labels, 0).tolist() == expected


def test_hlda_keeps_a_direction_in_which_only_the_variance_differs():
    rng = np.random.default_rng(0)
    labels = rng.integers(0, 4, 20_000)
    hidden = rng.normal(size=(len(labels), 4))
    hidden[:, 0] += 2 * labels
    hidden[:, 1] *= np.array([0.3, 1, 2, 4])[labels]
    frames = hidden @ rng.normal(size=(4, 4))
    kept = frames @ estimate_hlda(frames, labels, 2)
    correlations = np.abs(np.corrcoef(kept.T, hidden[:, :2].T)[:2, 2:])
    assert (correlations.max(axis=0) > 0.99).all()


def test_mixture_scores_are_those_of_scipy():
    rng = np.random.default_rng(0)
    parts = [rng.normal(centre, 1, (size, 3)) for centre, size in ((-6, 200), (6, 200))]
    model = gaussians.grow(np.vstack(parts).astype(np.float32), np.zeros(400, int), 1, 2)
    frames = rng.normal(0, 0.2, (5, 3)).astype(np.float32)
    each = [norm.logpdf(frames, p.mean(axis=0), p.std(axis=0)).sum(axis=1) for p in parts]
    each = np.array(each) + np.log(0.5) + 1.5 * np.log(2 * np.pi)
    np.testing.assert_allclose(model.all_scores(frames)[:, 0], each.max(axis=0), atol=1e-2)
    np.testing.assert_allclose(model.all_scores(frames, True)[:, 0], logsumexp(each, 0), atol=1e-2)


def test_gender_switches_through_a_second_of_the_independent_model():
    chosen = choose_voices(np.repeat([1.0, -1.0], 1000))
    changes = np.flatnonzero(np.diff(chosen)) + 1
    assert chosen[[0, *changes]].tolist() == [1, 0, 2]
    assert np.diff(changes).tolist() == [100]
    assert 1000 < changes[0] < 1200


@pytest.mark.parametrize(
    ("gender_of", "cause"),
    [
        (lambda n: "woman", "write m or f"),
        (lambda n: "M", "one gender"),
        (lambda n: n and "f", "lacks train000"),
    ],
)
def test_faulty_genders_are_refused(audio_run, tmp_path, gender_of, cause):
    lines = (f"train{n:03d} {gender_of(n)}\n" for n in range(70) if gender_of(n))
    with pytest.raises(InputError, match=cause):
        read_genders(write(tmp_path / "spk2gender", "".join(lines)), audio_run.data / "train")
