"""A user's own methods: functions in one Python file, each named KIND_NAME."""

import ast
import runpy
import sys
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from postkws.errors import InputError

KINDS = ("distance", "query", "norm", "fusion")


def method_names(path: Path) -> dict[str, list[str]]:
    """Return the names of each kind that a file defines, without running it."""
    try:
        tree = ast.parse(path.read_bytes(), str(path))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; mend the setting methods") from None
    except SyntaxError as error:
        raise InputError(f"{path}:{error.lineno}: {error.msg}; mend it") from None
    names: dict[str, list[str]] = {kind: [] for kind in KINDS}
    for node in tree.body:
        kind, _, name = getattr(node, "name", "").partition("_")
        if kind in names and name:
            names[kind].append(name)
    return names


def is_users(method: str) -> bool:
    """Tell whether a method is given as ``FUNCTION@FILE``."""
    return "@" in method


def find_method(method: str, built_in: Mapping[str, Any]) -> Any:
    """Return one of ours by its name, or the user's ``FUNCTION@FILE``; raise InputError if none."""
    if method in built_in:
        return built_in[method]
    if not is_users(method):
        raise InputError(
            f"there is no method '{method}'; give {', '.join(built_in)} or FUNCTION@FILE"
        )
    name, _, file = method.partition("@")
    if name not in _run(file):
        raise InputError(f"{file}: defines no function {name}; add it, or name another")
    return _run(file)[name]


def fitting(returned: Any, shape: tuple[int, ...], function: Callable[..., Any]) -> np.ndarray:
    """Return what a user's function did; raise InputError unless it is finite, of that shape."""
    result = np.asarray(returned, float)
    if result.shape != shape or not np.isfinite(result).all():
        found = f"has shape {result.shape}" if result.shape != shape else "is not all finite"
        raise InputError(
            f"{function.__code__.co_filename}: what {function.__name__} returns {found}; return "
            f"finite numbers of shape {shape}"
        )
    return result


@cache
def _run(file: str) -> dict[str, Any]:
    sys.path.append(str(Path(file).absolute().parent))  # for any helpers that lie beside it
    return runpy.run_path(file)
