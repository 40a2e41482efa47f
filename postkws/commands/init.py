"""Lay out the Kaldi-style recipe, with its ./run.sh."""

import argparse
import importlib.util
import logging
import os
import shutil
import sys
import sysconfig
import time
import venv
from pathlib import Path

from postkws import cli
from postkws.errors import InputError
from postkws.machine import IS_WINDOWS

log = logging.getLogger(__name__)

_PARTS = ("run.sh", "path.sh", "cmd.sh", "conf", "local", "steps", "utils", "requirements", "docs")
_PACKAGE_PARENT = Path(__file__).resolve().parents[2]
_SET_ASIDE = "before_upgrade"


def add_options(parser: cli.Parser) -> None:
    """Add the command's arguments."""
    parser.add_argument(
        "--upgrade",
        action="store_true",
        help=f"renew the scripts of an existing recipe; the old ones move to {_SET_ASIDE}/",
    )
    parser.add_argument("directory", type=Path)


def run(args: argparse.Namespace) -> None:
    """Lay out a recipe that uses the installed package."""
    init_recipe(args.directory, args.upgrade)
    log.info("Wrote a recipe. Next: cd %s && ./run.sh", args.directory)


def init_recipe(directory: Path, upgrades: bool = False) -> None:
    """Fill a directory with copies of what users edit, and links to what follows the package.

    Raises:
        InputError: rather than replace anything, unless it ``upgrades``.
    """
    if IS_WINDOWS:
        raise InputError("the recipe needs Linux; the other postkws commands work on Windows")
    taken = [name for name in (*_PARTS, ".venv") if (directory / name).exists()]
    if taken and not upgrades:
        raise InputError(
            f"{directory / taken[0]}: already exists; choose a new or empty directory, or add "
            "--upgrade if it is a recipe"
        )
    if (directory / "pyproject.toml").exists() and (directory / "postkws").is_dir():
        raise InputError(f"{directory}: is a checkout of postkws; upgrade it with git")
    is_checkout = (_PACKAGE_PARENT / "run.sh").exists()
    source = _PACKAGE_PARENT if is_checkout else _PACKAGE_PARENT / "postkws_recipe"
    aside = directory / _SET_ASIDE / time.strftime("%Y%m%d-%H%M%S")
    for part in _PARTS:
        for path in (source / part, *sorted((source / part).rglob("*"))):
            if path.is_file() and not path.is_symlink() and "__pycache__" not in path.parts:
                name = path.relative_to(source)
                _place(path, directory / name, _is_users(name), aside / name)
    if not (directory / ".venv").exists():
        _link_environment(directory / ".venv")


def _is_users(name: Path) -> bool:
    is_corpus_conf = name.parts[0] == "conf" and name.name != "defaults.conf"
    return is_corpus_conf or name.name in ("cmd.sh", "path.sh")


def _place(source: Path, target: Path, is_users: bool, aside: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    if is_users:
        if not target.exists():
            shutil.copyfile(source, target)
        return
    if target.is_symlink():
        target.unlink()
    elif target.exists():
        aside.parent.mkdir(parents=True, exist_ok=True)
        target.replace(aside)
    if source.read_bytes().startswith(b"#!") and not os.access(source, os.X_OK):
        source.chmod(0o755)  # an installer may have dropped the mode
    target.symlink_to(source)


def _link_environment(directory: Path) -> None:
    """Make an environment that sees this one's packages, so that extras need not change it."""
    venv.create(directory, symlinks=True, with_pip=importlib.util.find_spec("pip") is None)
    own = Path(sysconfig.get_path("purelib", "venv", {"base": str(directory)}))
    folders = dict.fromkeys(
        [str(_PACKAGE_PARENT), *(p for p in sys.path if p.endswith("-packages"))]
    )
    (own / "postkws.pth").write_text("".join(f"{folder}\n" for folder in folders))
