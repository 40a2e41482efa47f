"""Compile a kernel with numba, and keep the result where a cache can be written."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(**options: Any) -> Callable[[Function], Function]:
    """Return a decorator like ``njit(cache=True)``, which also works with no writable cache."""

    def decorate(function: Function) -> Function:
        try:
            return cast(Function, njit(cache=True, **options)(function))
        except RuntimeError:  # numba found nowhere to write
            return cast(Function, njit(**options)(function))

    return decorate
