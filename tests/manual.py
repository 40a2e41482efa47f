"""Check a manual's commands against today's programs."""

import re
import shlex
from functools import cache

from tests.helpers import ROOT, run

DEFAULTS = (ROOT / "conf/defaults.conf").read_text()
SETTINGS = {"config", "cmd", "help", *re.findall(r"^(\w+)=", DEFAULTS, re.M)}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


@cache
def help_text(*command):
    return run(*command, "--help").stdout


def check_command(line):
    program, *words = shlex.split(line, comments=True)
    flags = [word for word in words if re.fullmatch(r"--[\w-]+", word)]
    if program == "./run.sh":
        assert {flag[2:].replace("-", "_") for flag in flags} <= SETTINGS, line
        assert all((ROOT / w).exists() for w in words if w.startswith("conf/") and "mine" not in w)
    elif program == "postkws" or program.endswith(".py"):
        usage = help_text(program, words[0]) if program == "postkws" else help_text(program)
        assert all(flag in usage for flag in flags), line
    else:
        assert program in ("pip", "git", "cp", ".") or (ROOT / program).exists(), line


def check_commands(page):
    for line in "".join(blocks(page, "sh")).replace("\\\n", "").splitlines():
        check_command(line)
