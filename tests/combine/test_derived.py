import numpy as np
import pytest

from postkws.combine.derived import repeats, select_columns, with_rescaled
from tests.helpers import hit_list


def test_word_posterior_follows_bayes_rule():
    """Odds of 300 for a word of probability 0.01 are 3 to 1."""
    names, table = ("text_probability", "odds"), np.log([[0.01, 300]])
    columns = select_columns(names, table, ["word_posterior", "odds", "log_word_posterior"])
    np.testing.assert_allclose(columns, [[0.75, np.log(300), np.log(0.75)]])


def test_nothing_is_derived_from_evidence_that_is_left_out():
    assert with_rescaled(["odds"]) == ["odds"]
    with pytest.raises(ValueError, match="not in"):
        select_columns(["odds"], np.zeros((1, 1)), ["lattice_posterior"])


def test_repeats_agree_with_comparing_all_pairs():
    rng = np.random.default_rng(0)
    rows = [(f"k{rng.integers(3)}", f"f{at % 4}", rng.uniform(0, 99), 1, 0) for at in range(60)]
    rows += [("k0", f"f{at}", 99, 1, 0) for at in range(4)]  # so each recording lasts 100 s
    hits = hit_list([*rows, ("alone", "f0", 5, 1, 0)])
    beliefs = rng.random(len(hits))
    times_s = 100 * hits.track + hits.start_s
    others = beliefs * (hits.keyword[:, None] == hits.keyword) * (1 - np.eye(len(hits)))
    nearby = others * np.exp(-abs(times_s[:, None] - times_s) / 80)
    expected = np.column_stack([nearby.max(axis=1), others.max(axis=1)])
    np.testing.assert_allclose(repeats(hits, beliefs), expected, atol=1e-12)
