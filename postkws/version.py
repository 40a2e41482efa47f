"""The version: the series, then the number of commits, so that each commit upgrades the last."""

import subprocess
from pathlib import Path

_SERIES = "0.2"
_ROOT = Path(__file__).resolve().parent.parent


def _find_version() -> str:
    is_checkout = (_ROOT / ".git").exists() and (_ROOT / "run.sh").exists()
    if is_checkout:
        command = ["git", "-C", str(_ROOT), "rev-list", "--count", "HEAD"]
        try:
            counted = subprocess.run(command, capture_output=True, text=True, check=True)
            return f"{_SERIES}.{int(counted.stdout)}"
        except (OSError, subprocess.CalledProcessError):
            pass  # a cluster's nodes may have no git
    from importlib import metadata

    try:
        return metadata.version("postkws")
    except metadata.PackageNotFoundError:
        return f"{_SERIES}.0"


__version__ = _find_version()
