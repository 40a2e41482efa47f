"""The one exception for bad input, and a way to report many faults together."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

_FAULTS_SHOWN = 50


class InputError(Exception):
    """Bad input. Each line of the message names a file, an item, the cause and a remedy."""


class Faults:
    """Collects input errors, so that one run reports all of them."""

    def __init__(self) -> None:
        self.lines: list[str] = []

    def add(self, message: str) -> None:
        """Record a fault, or one for each line of the message."""
        self.lines.extend(message.split("\n"))

    @contextmanager
    def collect(self) -> Iterator[None]:
        """Record an InputError raised in the block, and carry on after it."""
        try:
            yield
        except InputError as error:
            self.add(str(error))

    def raise_any(self) -> None:
        """Raise one InputError with the distinct faults, if there are any."""
        lines = list(dict.fromkeys(self.lines))
        if len(lines) > _FAULTS_SHOWN:
            lines[_FAULTS_SHOWN:] = [f"and {len(lines) - _FAULTS_SHOWN} more faults"]
        if lines:
            raise InputError("\n".join(lines))


def some(items: Sequence[object], shown: int = 3) -> str:
    """Name the first few items and count the rest: ``a, b, c and 5 more``."""
    head = ", ".join(str(item) for item in items[:shown])
    return head if len(items) <= shown else f"{head} and {len(items) - shown} more"
