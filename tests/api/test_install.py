"""Install outside the checkout, as users do."""

import json
import os
import site
import subprocess
import sys
import tomllib
import venv

import pytest
from packaging.version import Version

from tests import speech
from tests.helpers import ROOT, ask, collect, long, run, serving, write


def build_wheel(source, folder):
    options = "--no-deps", "--no-build-isolation", "--wheel-dir", folder
    run(sys.executable, "-m", "pip", "wheel", *options, source)
    return next(folder.glob("*.whl"))


@pytest.fixture
def git_url():
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    return f"git+{ROOT.as_uri()}"


def lower_bounds():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    return [requirement.replace(">=", "==") for requirement in listed if ">=" in requirement]


@pytest.mark.slow
@pytest.mark.parametrize("versions", ["newest", long("oldest")])
def test_the_app_works_in_an_empty_environment(versions, git_url, real_weights, tmp_path):
    python = os.environ.get("POSTKWS_NEWEST_PYTHON") if versions == "newest" else sys.executable
    if not python:
        pytest.skip("POSTKWS_NEWEST_PYTHON names no Python; .ci/run sets it")
    if versions == "oldest" and sys.version_info >= (3, 13):
        pytest.skip("the oldest versions have no wheels for this Python")
    run(python, "-m", "venv", tmp_path / "env")
    pinned = lower_bounds() if versions == "oldest" else []
    run(
        tmp_path / "env/bin/pip", "install", "--no-compile", "--only-binary=:all:", git_url, *pinned
    )

    (tmp_path / "home").mkdir()
    cache = tmp_path / "cache/whisper-base"
    cache.mkdir(parents=True)
    (cache / real_weights.name).symlink_to(real_weights)
    environment = {"HOME": tmp_path / "home", "POSTKWS_CACHE": cache.parent, "PATH": os.defpath}
    environment["POSTKWS_WORD_LISTS"] = os.environ["POSTKWS_WORD_LISTS"]
    options = {"cwd": tmp_path, "env": environment, "text": True}
    (samples,) = speech.say([f"baridi samaki {speech.NEW_WORD} kitabu"])
    speech.write_wav(tmp_path / "recordings/talk.wav", samples)
    app = "env/bin/postkws", "app", "--home", "work", "--no-browser"
    with serving(program=app, **options) as address:
        key = collect(address, folder=str(tmp_path / "recordings"), language=speech.LANGUAGE)
        _, answer = ask(address, f"api/search?c={key}&word={speech.NEW_WORD}")
        best = json.loads(answer)["hits"][0]
        _, clip = ask(address, f"api/clip?c={key}&recording=talk&start_s=1&end_s=2")
        assert clip[:4] == b"RIFF"
    assert best["probability"] > 0.2
    assert 1 < best["start_s"] < 1.8
    assert not list((tmp_path / "home").iterdir())  # no device id, and no telemetry


@pytest.mark.slow
def test_each_commit_has_a_higher_version_than_the_last(git_url, tmp_path):
    run("git", "clone", "--quiet", ROOT, tmp_path / "clone")
    before = build_wheel(tmp_path / "clone", tmp_path / "before").name.split("-")[1]
    git = "git", "-C", tmp_path / "clone", "-c", "user.name=test", "-c", "user.email=test@invalid"
    run(*git, "commit", "--allow-empty", "--message", "Change nothing")
    after = build_wheel(tmp_path / "clone", tmp_path / "after").name.split("-")[1]
    assert Version("0.1.0") < Version(before) < Version(after)


@pytest.mark.slow
def test_installed_package_lays_out_a_recipe_that_uses_it(posteriors_conf, tmp_path):
    """The dependencies are borrowed from this environment."""
    source = build_wheel(ROOT, tmp_path)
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
    script = """import importlib, pkgutil, sys, postkws
sys.modules.update(dict.fromkeys(["matplotlib", "pynini", "sklearn", "soundfile"]))
for room in ("postkws.api", "postkws.commands", "postkws.index", "postkws.web"):
    for module in pkgutil.walk_packages(importlib.import_module(room).__path__, f"{room}."):
        importlib.import_module(module.name)
for name in ("encoder", "gmm", "network"):
    importlib.import_module(f"postkws.acoustic.{name}.model")
print(postkws.score_kwslist.__name__)"""
    assert run(sys.executable, "-c", script).stdout == "score_kwslist\n"
