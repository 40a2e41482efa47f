"""Lay out the Kaldi-style recipe, with its ./run.sh."""

import argparse
import importlib.util
import logging
import os
import shutil
import sys
import sysconfig
import venv
from pathlib import Path

from postkws import cli
from postkws.errors import InputError
from postkws.machine import IS_WINDOWS

log = logging.getLogger(__name__)

_PARTS = ("run.sh", "path.sh", "cmd.sh", "conf", "local", "steps", "utils", "requirements", "docs")
_PACKAGE_PARENT = Path(__file__).resolve().parents[2]


def add_options(parser: cli.Parser) -> None:
    """Add the command's arguments."""
    parser.add_argument("directory", type=Path)


def run(args: argparse.Namespace) -> None:
    """Lay out a recipe that uses the installed package."""
    init_recipe(args.directory)
    log.info("Wrote a recipe. Next: cd %s && ./run.sh", args.directory)


def init_recipe(directory: Path) -> None:
    """Fill a directory; raise InputError rather than replace anything in it."""
    if IS_WINDOWS:
        raise InputError("the recipe needs Linux; the other postkws commands work on Windows")
    if taken := [name for name in (*_PARTS, ".venv") if (directory / name).exists()]:
        raise InputError(f"{directory / taken[0]}: already exists; choose a new or empty directory")
    is_checkout = (_PACKAGE_PARENT / "run.sh").exists()
    source = _PACKAGE_PARENT if is_checkout else _PACKAGE_PARENT / "postkws_recipe"
    directory.mkdir(parents=True, exist_ok=True)
    for name in _PARTS:
        if (source / name).is_dir():
            ignore = shutil.ignore_patterns("__pycache__")
            shutil.copytree(source / name, directory / name, ignore=ignore, copy_function=_place)
        else:
            _place(source / name, directory / name)
    _link_environment(directory / ".venv")


def _place(source: Path | str, target: Path | str) -> None:
    """Link a Python script, which must change with the library, and copy anything else."""
    source, target = Path(source), Path(target)
    if source.suffix == ".py":
        if not os.access(source, os.X_OK):
            source.chmod(0o755)  # an installer may have dropped the mode
        target.symlink_to(source)
        return
    shutil.copyfile(source, target)
    if source.read_bytes().startswith(b"#!"):
        target.chmod(0o755)


def _link_environment(directory: Path) -> None:
    """Make an environment that sees this one's packages, so that extras need not change it."""
    venv.create(directory, symlinks=True, with_pip=importlib.util.find_spec("pip") is None)
    own = Path(sysconfig.get_path("purelib", "venv", {"base": str(directory)}))
    folders = dict.fromkeys(
        [str(_PACKAGE_PARENT), *(p for p in sys.path if p.endswith("-packages"))]
    )
    (own / "postkws.pth").write_text("".join(f"{folder}\n" for folder in folders))
