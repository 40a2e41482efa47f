"""Wait for files that other machines write, which a network file system shows late."""

import contextlib
import os
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

# NFS remembers for up to 60 s, by default, that a file was not there.
FILE_DELAY_S = 90


def refresh(directory: Path) -> None:
    """Change a directory and list it, so that this machine forgets what it knew of it."""
    with contextlib.suppress(OSError), tempfile.NamedTemporaryFile(dir=directory):
        os.listdir(directory)  # noqa: PTH208


def wait_for(paths: Sequence[Path], limit_s: float = FILE_DELAY_S) -> None:
    """Return when the files, which share a directory, are all there or the time is up."""
    deadline_s = time.monotonic() + limit_s
    while not all(path.exists() for path in paths) and time.monotonic() < deadline_s:
        time.sleep(0.2)
        refresh(paths[0].parent)
