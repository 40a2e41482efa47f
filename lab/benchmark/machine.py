"""Make this process ready for a benchmark."""

import importlib.util
import os
import subprocess
from collections.abc import Iterable
from pathlib import Path


def install_peers(modules: Iterable[str], installer: Path) -> None:
    """Install the ``benchmark`` packages if any of the modules is missing."""
    if not all(map(importlib.util.find_spec, modules)):
        subprocess.run([installer, "benchmark"], check=True)
        importlib.invalidate_caches()


def keep_to_one_core() -> None:
    """Pin this process, and those that it starts, to one core."""
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
