"""Progress of long work: a bar on a terminal, an occasional line in a log."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

log = logging.getLogger(__name__)

_LOG_INTERVAL_S = 30


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the fraction done."""
    if sys.stderr.isatty():
        from tqdm import tqdm

        layout = "{l_bar}{bar}| {elapsed}<{remaining}"
        with tqdm(total=1.0, desc=title, bar_format=layout, leave=False, delay=1) as bar:
            yield lambda fraction: bar.update(fraction - bar.n)
        return
    logged_s = time.monotonic()

    def log_now_and_then(fraction: float) -> None:
        nonlocal logged_s
        if time.monotonic() - logged_s >= _LOG_INTERVAL_S:
            log.info("%s: %.0f%%", title, 100 * fraction)
            logged_s = time.monotonic()

    yield log_now_and_then
