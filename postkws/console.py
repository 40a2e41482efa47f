"""How every command talks to its user: logging, and errors of one line."""

import atexit
import errno
import gc
import io
import logging
import re
import signal
import sys
from collections.abc import Callable
from pathlib import Path

from postkws.errors import InputError
from postkws.machine import stop_signals

_WINDOWS_DISK_FULL = (39, 112)


def describe_failure(error: InputError | OSError) -> str:
    """Return the message for the user, with a remedy for an error of the system."""
    if isinstance(error, InputError):
        return str(error)
    place = f"{error.filename}: " if error.filename else ""
    if _is_full(error):
        return f"{place}the disk is full; free some space and run again"
    if error.errno == errno.EIO:
        return f"{place}the disk failed to read or write it; check the disk and run again"
    return f"{place}{error.strerror or error}; check the path and its permissions and run again"


def _is_full(error: OSError) -> bool:
    """numpy reports a short write with no number, and Windows has numbers of its own."""
    return (
        error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        or getattr(error, "winerror", None) in _WINDOWS_DISK_FULL
        or bool(re.search(r"requested and \d+ written|Not enough free space", repr(error.args)))
    )


def run(main: Callable[[], None]) -> None:
    """Run a step: news goes to standard output, warnings and errors to standard error."""
    name = Path(sys.argv[0]).name
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # the same bytes whatever the locale or system
            stream.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")
    _log_to_console(name)
    gc.set_threshold(200_000)  # steps make many small objects, and hardly any cycles
    atexit.register(gc.freeze)  # the last collection would take a fifth of a short job
    for number in stop_signals():
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, signal.default_int_handler)
    try:
        main()
    except (InputError, OSError) as error:
        lines = describe_failure(error).split("\n")
        sys.exit("\n".join(f"{name}: error: {line}" for line in lines))
    except MemoryError:
        sys.exit(f"{name}: error: out of memory; give it more, or split its largest input")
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
