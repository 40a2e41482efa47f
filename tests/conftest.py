import pytest

from tests.recipe.runs import Experiment
from tests.toy import Toy


@pytest.fixture(scope="session")
def toy():
    return Toy()


@pytest.fixture(scope="session")
def posteriors_conf(toy, tmp_path_factory):
    return toy.write_posteriors(tmp_path_factory.mktemp("posteriors"))


@pytest.fixture(scope="session")
def posteriors_run(posteriors_conf, tmp_path_factory):
    """A finished run from generated posteriors. Tests must not change it."""
    experiment = Experiment(posteriors_conf, tmp_path_factory.mktemp("run"))
    experiment.printed = experiment.run().stdout
    return experiment


@pytest.fixture(scope="session")
def audio_run(toy, tmp_path_factory):
    """A finished run from generated audio. Tests must not change it."""
    conf = toy.write_audio(tmp_path_factory.mktemp("audio"))
    experiment = Experiment(
        conf, tmp_path_factory.mktemp("run"), ("--systems", "best_nolattice sdtw_bin_sto")
    )
    experiment.run()
    return experiment
