import fcntl
import os
import shutil
import tempfile

import pytest

from postkws.acoustic.encoder.registry import WHISPER_BASE
from postkws.errors import InputError
from tests.helpers import write
from tests.recipe.runs import Experiment
from tests.small_whisper import write_model
from tests.toy import SIZES, Toy

# No test downloads a word list. One that wants a list names its own folder.
os.environ["POSTKWS_WORD_LISTS"] = os.path.dirname(__file__)  # noqa: PTH120
os.environ["POSTKWS_HOME"] = os.path.join(tempfile.gettempdir(), f"postkws-home-{os.getpid()}")  # noqa: PTH118

# Those of Table 2, and one of each other kind.
SYSTEMS = """best best_nolattice L L+PP_paper L+PP_oov_paper L+PP L+PP_oov sym_avg_sto sdtw_bin_sto
    symsup_bin_sto_paper sdtw_bin_sto_paper sdtw_bin_lin onebest sublattice hybrid filler"""


def pytest_collection_modifyitems(items):
    """Start with the tests under Wine: they take minutes, and if last would leave a core idle."""
    items.sort(key=lambda item: item.path.name != "test_windows.py")


@pytest.fixture(scope="module")
def toy():
    """The same language each time, with a fresh random state whatever ran before."""
    return Toy()


@pytest.fixture(scope="session")
def build_once(tmp_path_factory):
    """Return a function that fills a named folder once, for all of pytest-xdist's workers."""
    base = tmp_path_factory.getbasetemp()
    base = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    def build(name, fill):
        with (base / f"{name}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not (base / f"{name}.done").exists():
                fill(base / name)
                (base / f"{name}.done").touch()
        return base / name

    return build


@pytest.fixture(scope="session")
def real_weights():
    """Whisper's, which are downloaded once into the user's cache."""
    try:
        return WHISPER_BASE.find_weights()
    except InputError as error:
        if os.environ.get("CI"):
            raise
        pytest.skip(str(error))


@pytest.fixture(scope="session")
def posteriors_conf(build_once):
    return build_once("posteriors", Toy().write_posteriors) / "toy.conf"


@pytest.fixture(scope="session")
def posteriors_run(posteriors_conf, build_once):
    """A finished run from generated posteriors. Tests must not change it."""

    def fill(root):
        printed = Experiment(posteriors_conf, root).run("--systems", SYSTEMS).stdout
        (root / "printed.txt").write_text(printed)

    return Experiment(posteriors_conf, build_once("posteriors_run", fill))


@pytest.fixture(scope="session")
def audio_run(build_once):
    """A finished run from generated audio. Tests must not change it."""
    conf = build_once("audio", Toy().write_audio) / "toy.conf"
    flags = "--systems", "best_nolattice sdtw_bin_sto"
    return Experiment(
        conf, build_once("audio_run", lambda root: Experiment(conf, root, flags).run())
    )


@pytest.fixture(scope="session")
def encoder_run(build_once):
    """The same with the default front end, on a small encoder that is deleted afterwards."""
    conf = build_once("audio", Toy().write_audio) / "toy.conf"

    def fill(root):
        model = (
            "--front-end",
            "auto",
            "--encoder",
            write_model(root / "whisper"),
            "--head-steps",
            60,
        )
        Experiment(conf, root).run(*model, "--systems", "best_nolattice filler", "--dev-data", "")
        shutil.rmtree(root / "whisper")

    return Experiment(conf, build_once("encoder_run", fill))


@pytest.fixture(scope="session")
def gmm_run(build_once):
    """The same with tied states and gender-dependent GMMs, on no dev set."""
    conf = build_once("audio", Toy().write_audio) / "toy.conf"

    def fill(root):
        lines = (f"train{number:03d} {'fm'[number % 2]}\n" for number in range(SIZES["train"]))
        genders = "--spk2gender", write(root / "spk2gender", "".join(lines))
        model = "--front-end", "gmm", "--tied-states", 50, "--gaussians", 2, *genders
        systems = "--systems", "best_nolattice onebest hybrid"
        Experiment(conf, root).run(*model, *systems, "--dev-data", "", "--nj", 1)

    return Experiment(conf, build_once("gmm_run", fill))
