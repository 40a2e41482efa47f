"""Install outside the checkout. The dependencies are borrowed from this environment."""

import os
import site
import subprocess
import sys
import venv

import pytest

from tests.helpers import ROOT, run, write


@pytest.fixture(params=["wheel", "git"])
def source(request, tmp_path):
    if request.param == "wheel":
        run(
            sys.executable,
            "-m",
            "pip",
            "wheel",
            "--no-deps",
            "--no-build-isolation",
            "-w",
            tmp_path,
            ROOT,
        )
        return next(tmp_path.glob("*.whl"))
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.slow
def test_installed_package_lays_out_a_recipe_that_uses_it(source, posteriors_conf, tmp_path):
    venv.create(tmp_path / "env", symlinks=True)
    (packages,) = tmp_path.glob("env/lib/*/site-packages")
    write(packages / "borrowed.pth", "\n".join(site.getsitepackages()))
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("POSTKWS", "PYTHONPATH"))
    }

    def call(*command):
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    call(
        "env/bin/python",
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--ignore-installed",
        source,
    )
    call("env/bin/postkws", "init", "my recipe")
    call("my recipe/run.sh", "--config", posteriors_conf, "--stop-stage", "1")
    assert (tmp_path / "my recipe/data/toy/keywords/kwlist.xml").exists()
    script = (
        "import postkws.combine.calibration as c; c.Calibration.default(True); print(c.__file__)"
    )
    assert call("my recipe/.venv/bin/python", "-c", script).startswith(str(packages))
    with pytest.raises(subprocess.CalledProcessError):
        call("env/bin/postkws", "init", "my recipe")


def test_the_command_imports_none_of_the_recipes_own_packages():
    script = """import importlib, pkgutil, sys, postkws, postkws.tool
sys.modules.update(dict.fromkeys(["matplotlib", "pynini", "sklearn", "soundfile"]))
for module in pkgutil.walk_packages(postkws.tool.__path__, "postkws.tool."):
    importlib.import_module(module.name)
for name in ("encoder", "gmm", "network"):
    importlib.import_module(f"postkws.acoustic.{name}.model")
print(postkws.score_kwslist.__name__)"""
    assert run(sys.executable, "-c", script).stdout == "score_kwslist\n"
