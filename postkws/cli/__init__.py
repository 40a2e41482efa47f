"""What all steps share: a parser, the types of its options, and ``run``."""

import argparse
import json
import math
import os
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, NoReturn

from postkws import console
from postkws.provenance import tracing


def run(main: Callable[[], None]) -> None:
    """Run a step of the recipe, and record with each of its results all that it read."""
    tracing.start()
    console.run(main)
    if folder := os.environ.get("POSTKWS_TRACES"):  # a conf's prepare_corpus is running it
        trace = json.dumps(tracing.of_job())
        Path(folder, f"{os.getpid()}.json").write_text(trace)


class _HelpFormatter(argparse.RawDescriptionHelpFormatter):
    def _get_help_string(self, action: argparse.Action) -> str:
        has_default = action.default not in (None, "", [], argparse.SUPPRESS)
        return (action.help or "") + (" (default: %(default)s)" if has_default else "")


class Parser(argparse.ArgumentParser):
    """An argument parser whose help shows defaults and whose errors take one line.

    Args:
        is_intermixed: lets options stand before an optional list of positional arguments.
    """

    def __init__(
        self, description: str | None = None, is_intermixed: bool = False, **options: Any
    ) -> None:
        self._is_intermixed = is_intermixed
        super().__init__(
            description=description, formatter_class=_HelpFormatter, allow_abbrev=False, **options
        )

    def parse_known_args(self, *arguments: Any, **options: Any) -> Any:
        """Parse as argparse does. Its intermixed parsing comes back here."""
        if not self._is_intermixed:
            return super().parse_known_args(*arguments, **options)
        self._is_intermixed = False
        return self.parse_known_intermixed_args(*arguments, **options)

    def error(self, message: str) -> NoReturn:
        """Exit with status 2 and one line."""
        self.exit(2, f"{self.prog}: error: {message}; see --help\n")

    def add_job_options(self) -> None:
        """Add ``--nj`` and ``--cmd``, which make a ``Runner``."""
        self.add_argument("--nj", type=positive_int, default=1, help="number of parallel jobs")
        self.add_argument("--cmd", default="", help="job runner; local processes if not given")

    def add_encoding_option(self) -> None:
        """Add ``--encoding``."""
        self.add_argument("--encoding", default="", help="of text files that are not Unicode")


def positive_int(text: str) -> int:
    """Read a whole number from 1 up. Like its neighbours, it is a ``type`` for argparse."""
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number above 0")
    return int(text)


def whole_number(text: str) -> int:
    """Read a whole number from 0 up."""
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number")
    return int(text)


def finite_float(text: str) -> float:
    """Read a number that is neither infinite nor NaN."""
    if not math.isfinite(float(text)):
        raise argparse.ArgumentTypeError(f"'{text}' is not a finite number")
    return float(text)


def positive_float(text: str) -> float:
    """Read a finite number above 0."""
    if finite_float(text) <= 0:
        raise argparse.ArgumentTypeError(f"'{text}' is not a number above 0")
    return float(text)


def optional_float(text: str) -> float | None:
    """Read a finite number, or an empty string as None."""
    return finite_float(text) if text else None


def auto_float(text: str) -> float | None:
    """Read a number above 0, or ``auto`` as None."""
    return None if text == "auto" else positive_float(text)


def auto_int(text: str) -> int | None:
    """Read a whole number above 0, or ``auto`` as None."""
    return None if text == "auto" else positive_int(text)


def numbers(text: str) -> list[float]:
    """Read finite numbers with spaces between them."""
    return [finite_float(word) for word in text.split()]


def method(names: Collection[str]) -> Callable[[str], str]:
    """Return a ``type`` that takes one of some names, or a user's ``FUNCTION@FILE``."""

    def read(text: str) -> str:
        if text not in names and "@" not in text:
            raise argparse.ArgumentTypeError(f"'{text}' is not {', '.join(names)} or FUNCTION@FILE")
        return text

    return read


def boolean(text: str) -> bool:
    """Read ``true`` or ``false``, as Kaldi writes them."""
    if text not in ("true", "false"):
        raise argparse.ArgumentTypeError(f"'{text}' is neither true nor false")
    return text == "true"


def optional_path(text: str) -> Path | None:
    """Read an empty string, which is how conf leaves a path unset, as no path."""
    return Path(text) if text else None
