"""The arithmetic behind the manual's figures, and that its commands run."""

import numpy as np
import pytest

from lab.benchmark.queries import average_precision
from lab.benchmark.trial import Trial
from postkws import Collection
from tests.helpers import run


def test_average_precision_passes_over_the_examples_and_counts_what_is_missed():
    # Without row 7, the right hits have ranks 1 and 3, and row 5 is never found.
    assert average_precision(np.array([7, 2, -1, 4]), [2, 4, 5]) == pytest.approx((1 + 2 / 3) / 3)


def test_a_trial_scores_as_the_recipe_does(audio_run):
    trial, expected = Trial(audio_run.exp, "eval"), audio_run.results["eval"]["best_nolattice"]
    figures = trial.figures(trial.search(Collection(audio_run.exp)))
    assert figures["atwv"] == pytest.approx(expected["all"]["atwv"], abs=0.02)


@pytest.mark.slow
@pytest.mark.long
def test_the_archive_grows_to_size_within_eight_megabytes_an_hour(audio_run, tmp_path):
    sizes = "--hours", 6, "--varied-minutes", 0.2
    printed = run("lab/benchmark_archive.py", *sizes, audio_run.exp, tmp_path).stdout
    hours, megabytes = printed.splitlines()[3].split("|")[1:3]
    assert int(hours) == 6
    assert 5 < float(megabytes) < 8
