"""The one exception for bad input, and a way to report many faults together."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple

_FAULTS_SHOWN = 50
_ARGUMENT = re.compile(r"`([a-z_]+)`")


class Fault(NamedTuple):
    """What is wrong and where, what to do about it, and the arguments that the remedy names."""

    cause: str
    remedy: str
    arguments: tuple[str, ...]


class InputError(Exception):
    """Bad input. Each line of the message is ``CAUSE; REMEDY``, and the cause names its file.

    A remedy names an argument of the Python API in backticks. The command shows its flag there.
    """

    @property
    def faults(self) -> list[Fault]:
        """The message as data, a line each."""
        lines = (line.partition("; ") for line in str(self).split("\n"))
        return [
            Fault(cause, remedy, tuple(_ARGUMENT.findall(remedy))) for cause, _, remedy in lines
        ]


def reworded(message: str, names: Mapping[str, str]) -> str:
    """Put an interface's own names for the arguments in a message."""
    return _ARGUMENT.sub(lambda found: names.get(found[1], found[0]), message)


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
