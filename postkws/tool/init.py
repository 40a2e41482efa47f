"""Lay out a working recipe that uses the installed package."""

import importlib.util
import shutil
import sys
import sysconfig
import venv
from pathlib import Path

from postkws.errors import InputError

_PARTS = ("run.sh", "path.sh", "cmd.sh", "conf", "local", "steps", "utils", "requirements", "docs")
_PACKAGE_PARENT = Path(__file__).resolve().parents[2]


def init_recipe(directory: Path) -> None:
    if taken := [name for name in (*_PARTS, ".venv") if (directory / name).exists()]:
        raise InputError(f"{directory / taken[0]}: already exists; choose a new or empty directory")
    is_checkout = (_PACKAGE_PARENT / "run.sh").exists()
    source = _PACKAGE_PARENT if is_checkout else _PACKAGE_PARENT / "postkws_recipe"
    directory.mkdir(parents=True, exist_ok=True)
    for name in _PARTS:
        if (source / name).is_dir():
            shutil.copytree(
                source / name, directory / name, ignore=shutil.ignore_patterns("__pycache__")
            )
        else:
            shutil.copy(source / name, directory / name)
    for path in directory.glob("**/*.[ps][yh]"):
        if path.relative_to(directory).parts[0] in _PARTS and path.read_bytes().startswith(b"#!"):
            path.chmod(0o755)
    _link_environment(directory / ".venv")


def _link_environment(directory: Path) -> None:
    """Make an environment that sees this one's packages, so that extras need not change it."""
    venv.create(directory, symlinks=True, with_pip=importlib.util.find_spec("pip") is None)
    own = Path(sysconfig.get_path("purelib", "venv", {"base": str(directory)}))
    folders = dict.fromkeys(
        [str(_PACKAGE_PARENT), *(p for p in sys.path if p.endswith("-packages"))]
    )
    (own / "postkws.pth").write_text("".join(f"{folder}\n" for folder in folders))
