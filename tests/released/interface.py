"""Print what a recipe and its package offer to scripts, as JSON. Run it in the recipe's folder."""

import argparse
import contextlib
import inspect
import json
import re
import runpy
import sys
from pathlib import Path

from postkws.tool.command import _dispatch  # its path in every release

import postkws


class Parsed(Exception):
    pass


def arguments_of(main):
    """Stop a script when it is about to parse, and describe its parser."""

    def stop(parser, *_):
        raise Parsed(parser)

    argparse.ArgumentParser.parse_args = stop
    try:
        main()
    except Parsed as parsed:
        return described(parsed.args[0])


def described(parser):
    found = {"flags": {}, "positional": [], "commands": {}}
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            found["commands"] = {name: described(one) for name, one in action.choices.items()}
        elif not action.option_strings:
            found["positional"].append(action.dest)
        for flag in action.option_strings:
            found["flags"][flag] = [str(choice) for choice in action.choices or ()]
    return found


def signatures(name, value):
    members = {name: value}
    if inspect.isclass(value):
        members |= {f"{name}.{key}": one for key, one in vars(value).items() if key[0] != "_"}
    for key, member in members.items():
        parameters = []
        with contextlib.suppress(TypeError, ValueError):
            parameters = list(inspect.signature(member).parameters)
        yield key, parameters


def main():
    scripts = {"postkws": arguments_of(_dispatch)}
    for path in sorted(Path().glob("*/*.py")):
        if path.parent.name in ("local", "steps", "utils"):
            script = runpy.run_path(str(path))
            takes_flags = "Parser(" in path.read_text()
            scripts[str(path)] = arguments_of(script["main"]) if takes_flags else None
    shell = (path for path in Path().glob("*/*.sh") if path.read_text().startswith("#!"))
    scripts |= {str(path): None for path in shell if path.parent.name != "tests"}
    interface = {
        "scripts": scripts,
        "confs": sorted(path.name for path in Path("conf").iterdir()),
        "settings": re.findall(r"^(\w+)[=(]", Path("conf/defaults.conf").read_text(), re.M),
        "stages": re.findall(r"begin_stage (\d+)", Path("run.sh").read_text()),
        "api": {
            key: parameters
            for name in postkws.__all__
            for key, parameters in signatures(name, getattr(postkws, name))
        },
    }
    json.dump(interface, sys.stdout)


if __name__ == "__main__":
    main()
