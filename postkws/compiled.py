"""Compile a kernel with numba, and keep the result for as long as all that it uses is the same."""

import contextlib
import hashlib
import inspect
import logging
import os
import pickle
import stat
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numpy as np
from numba import config, njit
from numba.core.caching import FunctionCache

from postkws.machine import IS_WINDOWS, cache_dir

log = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(**options: Any) -> Callable[[Function], Function]:
    """Return a decorator like ``njit(cache=True, nogil=True)`` that needs no writable cache."""

    def decorate(function: Function) -> Function:
        kernel: Any = njit(nogil=True, **options)(function)
        kernel._cache = _cache_for(function) or kernel._cache
        return cast(Function, kernel)

    return decorate


def _cache_for(function: Callable[..., Any]) -> FunctionCache | None:
    with contextlib.suppress(RuntimeError):  # numba found nowhere to write
        return _CacheThatFollowsCalls(function)
    vars(config)["CACHE_DIR"] = _spare_folder()
    with contextlib.suppress(RuntimeError):
        return _CacheThatFollowsCalls(function)
    return None


@cache
def _spare_folder() -> str:
    """numba loads its cache as pickles, so the folder must be one that nobody else can write to."""
    user = os.getuid() if hasattr(os, "getuid") else 0
    for folder in (cache_dir() / "numba", Path(tempfile.gettempdir(), f"postkws-{user}")):
        with contextlib.suppress(OSError):
            folder.mkdir(stat.S_IRWXU, parents=True, exist_ok=True)
            status = folder.lstat()
            is_private = IS_WINDOWS or not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
            if status.st_uid == user and is_private and os.access(folder, os.W_OK):
                return str(folder)
    log.warning("no folder can keep compiled code, so each run is slow; set POSTKWS_CACHE to one")
    return ""


class _CacheThatFollowsCalls(FunctionCache):
    """numba watches a kernel's own file alone, though it compiles in callees and constants."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        """A crash may leave a file empty or cut. The kernel is then compiled again."""
        try:
            return super().load_overload(signature, context)
        except (EOFError, pickle.UnpicklingError, ValueError):
            self.flush()
            return None

    def _index_key(self, signature: Any, codegen: Any) -> tuple[Any, ...]:
        facts = sorted(set(_compiled_in(self._py_func, set())))
        digest = hashlib.sha256("\n".join(facts).encode()).hexdigest()
        return (*super()._index_key(signature, codegen), digest)


def _compiled_in(function: FunctionType, visited: set[FunctionType]) -> Iterator[str]:
    """Yield a line for each source file and each constant that a function reaches."""
    if function in visited:
        return
    visited.add(function)
    yield _file_digest(function.__code__.co_filename)
    for name, value in _globals_used(function):
        # A kernel or an intrinsic wraps its Python function.
        callee = inspect.unwrap(value) if callable(value) else None
        if isinstance(callee, FunctionType):
            if _package_of(callee.__module__) == _package_of(function.__module__):
                yield from _compiled_in(callee, visited)
        elif isinstance(value, np.ndarray):
            yield f"{name} = {hashlib.sha256(value.tobytes()).hexdigest()}"
        elif isinstance(value, int | float | str | tuple | np.generic | np.dtype):
            yield f"{name} = {value!r}"


def _globals_used(function: FunctionType) -> Iterator[tuple[str, Any]]:
    """Yield the globals that a function names, and what it may take from our own modules."""
    names = set(_names_in(function.__code__))
    package = _package_of(function.__module__)
    for name in names & function.__globals__.keys():
        value = function.__globals__[name]
        if not isinstance(value, ModuleType):
            yield name, value
        elif _package_of(value.__name__) == package:
            for attribute in names & vars(value).keys():
                yield f"{name}.{attribute}", getattr(value, attribute)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _package_of(module_name: str) -> str:
    return module_name.partition(".")[0]


@cache
def _file_digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()
