"""Kaldi's conf/slurm.conf, which says how a site's options are written."""

import shlex
from collections.abc import Mapping
from pathlib import Path

from postkws.errors import InputError
from postkws.formats.text import read_lines


def site_options(path: Path, options: Mapping[str, str]) -> tuple[list[str], dict[str, str]]:
    """Return the file's arguments for sbatch, and the options that it has no rule for.

    Raises:
        InputError: if a line is malformed, or the file is for another scheduler.
    """
    words: list[str] = []
    rules: dict[tuple[str, str], str] = {}
    wanted = dict(options)
    for place, line in read_lines(path):
        kind, *rest = line.partition("#")[0].split(maxsplit=2) or ["", ""]
        name, equals, value = "".join(rest[:1]).partition("=")
        if kind == "command" and Path(name).name == "sbatch":
            words += shlex.split("".join(rest[1:]))
        elif kind == "option" and equals:
            rules[name.replace("_", "-"), value] = "".join(rest[1:])
        elif kind == "default" and equals:
            wanted.setdefault(name.replace("_", "-"), value)
        elif kind:
            raise InputError(
                f"{place}: is not 'command sbatch ...', 'option NAME=VALUE ...' or 'default "
                "NAME=VALUE'; give Slurm's conf, or use Kaldi's queue.pl for another scheduler"
            )
    others = {}
    for name, value in wanted.items():
        rule = rules.get((name, value), rules.get((name, "*")))
        if rule is None or name == "max-jobs-run":  # that one is a part of --array
            others[name] = value
        else:
            words += shlex.split(rule.replace("$0", value))
    return words, others
