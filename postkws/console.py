"""How every command talks to its user: logging, progress, and errors of one line."""

import atexit
import errno
import gc
import io
import logging
import re
import signal
import sys
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

from postkws.errors import InputError, reworded
from postkws.machine import stop_signals
from postkws.progress import Progress, watched

# The flag for each argument that a message may name.
FLAGS = {
    "channels": "--channels",
    "check_decisions": "--check-decisions",
    "command": "--cmd",
    "device": "--device",
    "language": "--language",
    "rules": "--rules",
    "text": "--text",
    "encoding": "--encoding",
    "marks_file": "--marks",
    "output": "--output",
    "overwrite": "--overwrite",
    "prune": "--prune",
    "run_commands": "--run-commands",
    "search_all": "--keywords",
    "segments": "--segments",
    "tiers": "--tier",
    "transcripts": "--transcripts",
}
_WINDOWS_DISK_FULL = (39, 112)
_LOG_INTERVAL_S = 30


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
        with closing(_ProgressDisplay()) as display, watched(display.show):
            main()
    except (InputError, OSError) as error:
        lines = reworded(describe_failure(error), FLAGS).split("\n")
        sys.exit("\n".join(f"{name}: error: {line}" for line in lines))
    except MemoryError:
        sys.exit(f"{name}: error: out of memory; give it more, or split its largest input")
    except KeyboardInterrupt:
        print(f"{name}: interrupted; run again to resume", file=sys.stderr)
        sys.exit(130)


class _ProgressDisplay:
    """A bar on a terminal, and an occasional line in a log."""

    def __init__(self) -> None:
        self._task, self._logged_s = "", 0.0
        self._bar: Any = None

    def show(self, progress: Progress) -> None:
        if progress.task != self._task or progress.fraction >= 1:
            self.close()
        if progress.fraction >= 1:
            return
        if not self._task:
            self._begin(progress.task)
        if self._bar is not None:
            self._bar.update(progress.fraction - self._bar.n)
        elif time.monotonic() - self._logged_s >= _LOG_INTERVAL_S:
            # Standard output may hold a search's hits.
            print(f"{progress.task}: {progress.fraction:.0%}", file=sys.stderr, flush=True)
            self._logged_s = time.monotonic()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
        self._task, self._bar = "", None

    def _begin(self, task: str) -> None:
        self._task, self._logged_s = task, time.monotonic()
        if sys.stderr.isatty():
            from tqdm import tqdm

            layout = "{l_bar}{bar}| {elapsed}<{remaining}"
            self._bar = tqdm(total=1.0, desc=task, bar_format=layout, leave=False, delay=1)


class _FlagFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        """Name flags where the library names arguments."""
        return reworded(super().format(record), FLAGS)


def _log_to_console(name: str) -> None:
    news = logging.StreamHandler(sys.stdout)
    news.addFilter(lambda record: record.levelno < logging.WARNING)
    warnings = logging.StreamHandler(sys.stderr)
    warnings.setLevel(logging.WARNING)
    warnings.setFormatter(_FlagFormatter(f"{name}: warning: %(message)s"))
    logger = logging.getLogger("postkws")
    logger.setLevel(logging.INFO)
    logger.handlers = [news, warnings]
