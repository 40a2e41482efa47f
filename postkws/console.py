"""How every command talks to its user: logging, and errors of one line."""

import atexit
import errno
import gc
import io
import logging
import signal
import sys
from collections.abc import Callable
from pathlib import Path

from postkws.errors import InputError


def describe_failure(error: InputError | OSError) -> str:
    """Return the message for the user, with a remedy for an error of the system."""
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
    atexit.register(gc.freeze)  # the last collection would take a fifth of a short job
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, signal.default_int_handler)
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
