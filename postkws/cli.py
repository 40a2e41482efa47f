"""What all steps share: help text, common options, logging and one-line errors."""

import argparse
import errno
import gc
import io
import logging
import math
import signal
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from postkws.errors import InputError


class _HelpFormatter(argparse.RawDescriptionHelpFormatter):
    def _get_help_string(self, action: argparse.Action) -> str:
        has_default = action.default not in (None, "", [], argparse.SUPPRESS)
        return (action.help or "") + (" (default: %(default)s)" if has_default else "")


class Parser(argparse.ArgumentParser):
    """An argument parser whose help shows defaults and whose errors take one line."""

    def __init__(self, description: str | None = None, **options: Any) -> None:
        super().__init__(
            description=description, formatter_class=_HelpFormatter, allow_abbrev=False, **options
        )

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message}; see --help\n")

    def add_job_options(self) -> None:
        self.add_argument("--nj", type=positive_int, default=1, help="number of parallel jobs")
        self.add_argument("--cmd", default="", help="job runner; local processes if not given")

    def add_encoding_option(self) -> None:
        self.add_argument("--encoding", default="", help="of text files that are not Unicode")


def positive_int(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number above 0")
    return int(text)


def whole_number(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number")
    return int(text)


def finite_float(text: str) -> float:
    if not math.isfinite(float(text)):
        raise argparse.ArgumentTypeError(f"'{text}' is not a finite number")
    return float(text)


def positive_float(text: str) -> float:
    if finite_float(text) <= 0:
        raise argparse.ArgumentTypeError(f"'{text}' is not a number above 0")
    return float(text)


def optional_float(text: str) -> float | None:
    return finite_float(text) if text else None


def boolean(text: str) -> bool:
    if text not in ("true", "false"):
        raise argparse.ArgumentTypeError(f"'{text}' is neither true nor false")
    return text == "true"


def optional_path(text: str) -> Path | None:
    """Read an empty string, which is how conf leaves a path unset, as no path."""
    return Path(text) if text else None


def describe_failure(error: InputError | OSError) -> str:
    if isinstance(error, InputError):
        return str(error)
    is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    remedy = "free some space" if is_full else "check the path and its permissions"
    place = f"{error.filename}: " if error.filename else ""
    return f"{place}{error.strerror or error}; {remedy} and run again"


def run(main: Callable[[], None]) -> None:
    """Run a step: news goes to standard output, warnings and errors to standard error."""
    name = Path(sys.argv[0]).name
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")  # whatever the locale
    _log_to_console(name)
    gc.set_threshold(200_000)  # steps make many small objects, and hardly any cycles
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        main()
    except (InputError, OSError) as error:
        lines = describe_failure(error).split("\n")
        sys.exit("\n".join(f"{name}: error: {line}" for line in lines))
    except KeyboardInterrupt:
        print(f"{name}: interrupted; run again to resume", file=sys.stderr)
        sys.exit(130)


def _log_to_console(name: str) -> None:
    news = logging.StreamHandler(sys.stdout)
    news.addFilter(lambda record: record.levelno < logging.WARNING)
    warnings = logging.StreamHandler(sys.stderr)
    warnings.setLevel(logging.WARNING)
    warnings.setFormatter(logging.Formatter(f"{name}: warning: %(message)s"))
    logger = logging.getLogger("postkws")
    logger.setLevel(logging.INFO)
    logger.handlers = [news, warnings]
