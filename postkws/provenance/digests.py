"""Digests of files, of the matches of patterns, and of what commands print."""

import contextlib
import glob
import hashlib
import json
import os
import stat
import subprocess
import time
from pathlib import Path
from typing import Any

# Reading a larger input just to learn whether it changed costs as much as redoing the step.
_MAX_HASHED_INPUT_BYTES = 1 << 30
# A file can change twice within one tick of the file system's clock.
_SETTLED_NS = 2 * 10**9
_FORMAT_VERSION = 1

_known: dict[str, tuple[list[int], str]] = {}


def digest_of(value: Any) -> str:
    """Return the SHA-256 of a value's JSON, in hexadecimal."""
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()


def hash_file(path: Path) -> str:
    """Return the SHA-256 of a file, in hexadecimal."""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def signature(path: Path | str) -> list[int]:
    """Return what changes whenever a file does, or nothing if it is not there."""
    try:
        status = os.stat(path)  # noqa: PTH116
    except (OSError, ValueError):
        return []
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]


def cached_hash(path: Path) -> str:
    """Return ``hash_file``, without reading a file again that has not been touched."""
    key, now = str(path.absolute()), signature(path)
    if key in _known and _known[key][0] == now:
        return _known[key][1]
    digest = hash_file(path)
    if time.time_ns() - now[2] > _SETTLED_NS:
        _known[key] = now, digest
    return digest


def input_digest(path: Path) -> str | None:
    """Return what changes with an input's contents, or None if it is absent."""
    try:
        status = path.stat()
    except OSError:
        return None
    if stat.S_ISDIR(status.st_mode):
        return "a folder"
    if not stat.S_ISREG(status.st_mode):
        return os.urandom(16).hex()  # a pipe can be read only once, so it always counts as new
    if status.st_size > _MAX_HASHED_INPUT_BYTES:
        return f"{status.st_size} {status.st_mtime_ns}"
    return cached_hash(path)


def pattern_digest(folder: Path, pattern: str) -> str:
    """Return a digest of the names that a pattern matches, counted from a folder."""
    return digest_of(sorted(glob.glob(pattern, root_dir=folder, recursive=True)))  # noqa: PTH207


def output_digest(command: str, folder: Path) -> str:
    """Run a command in a folder, and return the SHA-256 of what it prints."""
    words = ["bash", "-o", "pipefail", "-c", command.removesuffix("|")]
    quiet = {"stdin": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(words, cwd=folder, stdout=subprocess.PIPE, **quiet) as process:  # type: ignore[call-overload]
        digest = hashlib.file_digest(process.stdout, "sha256").hexdigest()
    return "failed" if process.returncode else digest


def load_cache(path: Path) -> None:
    """Take over the hashes that an earlier process left. A damaged cache is as good as none."""
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
        cache = json.loads(path.read_bytes())
        if cache["format_version"] == _FORMAT_VERSION:
            _known.update({name: (row[0], row[1]) for name, row in cache["files"].items()})


def save_cache(path: Path) -> None:
    """Leave the hashes that still hold for ``load_cache``."""
    files = {name: row for name, row in _known.items() if signature(name) == row[0]}
    partial = path.with_name(f"{path.name}.part")
    partial.write_text(json.dumps({"format_version": _FORMAT_VERSION, "files": files}))
    partial.replace(path)
