"""The manual's commands, settings, links and Python stay true."""

import re
import shlex
import shutil
from functools import cache

import pytest

from tests.helpers import ROOT, run

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
DEFAULTS = (ROOT / "conf/defaults.conf").read_text()
SETTINGS = {"config", "cmd", "help", *re.findall(r"^(\w+)=", DEFAULTS, re.M)}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


@cache
def help_text(*command):
    return run(*command, "--help").stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_take_the_flags_shown(page):
    for line in "".join(blocks(page, "sh")).replace("\\\n", "").splitlines():
        program, *words = shlex.split(line, comments=True)
        flags = [word for word in words if re.fullmatch(r"--[\w-]+", word)]
        if program == "./run.sh":
            assert {flag[2:].replace("-", "_") for flag in flags} <= SETTINGS, line
            assert all(
                (ROOT / w).exists() for w in words if w.startswith("conf/") and "mine" not in w
            )
        elif program == "postkws" or program.endswith(".py"):
            usage = help_text(program, words[0]) if program == "postkws" else help_text(program)
            assert all(flag in usage for flag in flags), line
        else:
            assert program in ("pip", "cp", ".") or (ROOT / program).exists(), line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_conf_examples_and_links_name_real_things(page):
    for block in blocks(page, "bash"):
        assert all(
            name in SETTINGS or f"${name}/" in block for name in re.findall(r"^(\w+)=", block, re.M)
        )
    for path, anchor in re.findall(r"\]\(([\w./]*)#?([\w-]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w ]", "", h).lower().replace(" ", "-") for h in headings]


def test_python_example_runs(audio_run, toy, tmp_path, monkeypatch, capsys):
    (example,) = blocks(ROOT / "docs/command.md", "python")
    shutil.copytree(audio_run.exp / "model", tmp_path / "exp/czech/model")
    shutil.copytree(audio_run.conf.parent / "eval", tmp_path / "my_audio")
    monkeypatch.chdir(tmp_path)
    exec(example.replace("ponorka", toy.sets["eval"][0].words[0]), {})
    assert "my_audio/eval000.wav" in capsys.readouterr().out
