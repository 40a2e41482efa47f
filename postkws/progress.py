"""How long work reports its progress and is cancelled. The library itself shows nothing."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Event
from typing import NamedTuple


class Progress(NamedTuple):
    """The task that is under way, such as "indexing", and the share of it that is done."""

    task: str
    fraction: float


class Cancelled(Exception):
    """The caller's ``cancel`` event was set. What is finished is kept."""


Callback = Callable[[Progress], None]
_callback: ContextVar[Callback | None] = ContextVar("callback", default=None)
_cancel: ContextVar[Event | None] = ContextVar("cancel", default=None)


@contextmanager
def watched(progress: Callback | None, cancel: Event | None = None) -> Iterator[None]:
    """Report the work of this block to a callback, and end it with Cancelled once an event is set.

    For None, those of any enclosing block hold.
    """
    former_callback = _callback.set(progress or _callback.get())
    former_cancel = _cancel.set(cancel or _cancel.get())
    try:
        yield
    finally:
        _callback.reset(former_callback)
        _cancel.reset(former_cancel)


@contextmanager
def also_calling(first: Callback) -> Iterator[None]:
    """Report this block's progress to a function, and then to the caller's own callback."""
    outer = _callback.get()

    def both(progress: Progress) -> None:
        first(progress)
        if outer:
            outer(progress)

    with watched(both):
        yield


@contextmanager
def reporting(task: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the fraction done, and may raise Cancelled."""
    callback = _callback.get() or (lambda _: None)

    def report(fraction: float) -> None:
        callback(Progress(task, fraction))
        raise_if_cancelled()

    yield report
    callback(Progress(task, 1.0))


def raise_if_cancelled() -> None:
    """Raise Cancelled if the caller has asked for that."""
    if (cancel := _cancel.get()) and cancel.is_set():
        raise Cancelled
