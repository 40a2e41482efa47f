"""Write files among the user's own, replacing none that postkws did not write."""

import contextlib
import hashlib
import json
import logging
import os
import shutil
from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import TypeVar

from postkws.errors import InputError, some
from postkws.machine import sync_file
from postkws.store import hash_file, replacing, write_json

log = logging.getLogger(__name__)

# In each folder that is written to: the SHA-256 of each file as we left it.
_LEDGER = ".postkws-exports.json"
_LEDGER_VERSION = 1
Cell = TypeVar("Cell")


def write_exports(
    contents: Mapping[Path, bytes], overwrite: bool = False, are_copies: bool = False
) -> None:
    """Write each file whole or not at all. One that we wrote, and nobody changed, is replaced.

    Args:
        overwrite: replace any other too, and keep it as ``NAME.bak``, or with a number after that.
        are_copies: they hold the user's own text, so one that replaces theirs stays theirs.

    Raises:
        InputError: before writing any, if another file is in the way and ``overwrite`` is false.
    """
    for path in (path for path in contents if path.is_dir()):
        raise InputError(f"{path}: is a folder; name a file")
    streams = [path for path in contents if path.exists() and not path.is_file()]
    files = {path.resolve(): data for path, data in contents.items() if path not in streams}
    digests = {path: hashlib.sha256(data).hexdigest() for path, data in files.items()}
    ledgers = {folder: _read_ledger(folder) for folder in {path.parent for path in files}}
    theirs = [
        path
        for path in files
        if path.exists() and path.stat().st_size
        if hash_file(path) not in (digests[path], ledgers[path.parent].get(path.name))
    ]
    if theirs and not overwrite:
        raise InputError(
            f"{some(theirs)}: was not written by postkws, or has been changed since; choose "
            "another `output`, or add `overwrite` to replace it and keep a backup"
        )
    for path in streams:
        path.write_bytes(contents[path])
    for path, data in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as partial:
            partial.write_bytes(data)
            if path in theirs:
                _back_up(path)
        if not (are_copies and path in theirs):
            ledgers[path.parent][path.name] = digests[path]
    for folder, ledger in ledgers.items():
        with replacing(folder / _LEDGER) as partial:
            write_json(partial, {"format_version": _LEDGER_VERSION, "files": ledger})


def is_export(path: Path) -> bool:
    """Tell whether ``write_exports`` wrote a file, and nobody has changed it."""
    digest = _read_ledger(path.parent).get(path.name)
    return digest is not None and digest == hash_file(path)


def _back_up(path: Path) -> None:
    names = (path.with_name(f"{path.name}.bak{number or ''}") for number in count())
    backup = next(name for name in names if not os.path.lexists(name))
    shutil.copy2(path, backup)
    sync_file(backup)
    log.warning("%s: is replaced, and kept as %s", path, backup.name)


def _read_ledger(folder: Path) -> dict[str, str]:
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        return dict(json.loads((folder / _LEDGER).read_bytes())["files"])
    return {}


def spreadsheet_text(cell: Cell) -> Cell | str:
    """Return a cell for CSV, with a mark before text that a spreadsheet would run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell
