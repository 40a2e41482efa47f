"""Notice all that a step reads: files, folders, commands, stored directories and its own code.

A list of inputs that is kept by hand misses some, so Python's audit events say what was opened.
Nothing is noted until ``start`` is called, which only the recipe's steps and their jobs do.
"""

import os
import sys
import sysconfig
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from postkws.provenance.digests import signature

PACKAGE_DIR = Path(__file__).absolute().parent.parent
_WRITE_FLAGS = os.O_WRONLY | os.O_RDWR
_SCRATCH_MARKS = ("/.work-", "/.job-", "/.encoded", "/__pycache__", "/.lock", "/.places.json")
_SYSTEM_FOLDERS = ("/proc", "/sys", "/etc", "/usr/lib", "/usr/share/fonts", "/usr/share/zoneinfo")
_GLOB_EVENTS = {"pathlib.Path.glob": "", "pathlib.Path.rglob": "**/"}


@dataclass
class Trace:
    """What has been read so far.

    Attributes:
        files: each with its ``signature`` when it was first opened or looked for.
        patterns: (folder, pattern) for each listing of a folder.
        commands: those whose inputs cannot be known, each with the digest of its output.
        stored: the marker of each finished directory that was opened.
        code: the source files of jobs' modules.
    """

    files: dict[str, list[int]] = field(default_factory=dict)
    patterns: list[list[str]] = field(default_factory=list)
    commands: dict[str, str] = field(default_factory=dict)
    stored: dict[str, None] = field(default_factory=dict)
    code: dict[str, None] = field(default_factory=dict)
    written: dict[str, None] = field(default_factory=dict)
    started_ns: int = field(default_factory=time.time_ns)

    def add(self, other: dict[str, Any]) -> None:
        """Count as read what another process's ``of_job`` lists."""
        self.files = other["files"] | self.files
        self.patterns += [one for one in other["patterns"] if one not in self.patterns]
        for name in ("commands", "stored", "code", "written"):
            getattr(self, name).update(other[name])


current: Trace | None = None
_state = threading.local()
_ignored: tuple[str, ...] = ()


def start() -> None:
    """Note from now on what this process reads."""
    global current, _ignored
    if current is not None:
        return
    folders = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
    folders += [one for one in sys.path if one.endswith("-packages")]
    folders += [
        os.environ.get(name, "") for name in ("POSTKWS_CACHE", "NUMBA_CACHE_DIR", "HF_HOME")
    ]
    folders += [os.environ.get("XDG_CACHE_HOME", ""), os.environ.get("POSTKWS_ENCODED", "")]
    folders += [str(Path.home() / ".cache" / name) for name in ("postkws", "huggingface")]
    _ignored = tuple(f"{one}/" for one in (*filter(None, folders), *_SYSTEM_FOLDERS))
    current = Trace()
    sys.addaudithook(_on_event)


@contextmanager
def paused() -> Iterator[None]:
    """Note nothing in this block, which reads for its own bookkeeping."""
    before, _state.is_paused = getattr(_state, "is_paused", False), True
    try:
        yield
    finally:
        _state.is_paused = before


def note_file(path: Path | str) -> None:
    """Count a file as read, or its absence as seen."""
    if (trace := _active()) and not _is_ignored(name := str(path)) and name not in trace.files:
        trace.files[name] = signature(name)


def exists(path: Path) -> bool:
    """Tell whether an optional input is there, and remember if it is not."""
    if not (is_there := path.exists()):
        note_file(path)
    return is_there


def note_stored(marker: Path) -> None:
    """Count a finished directory as read."""
    if trace := _active():
        trace.stored[str(marker)] = None


def note_command(command: str, digest: str) -> None:
    """Count a command's whole output as read."""
    if trace := _active():
        trace.commands[command] = digest


def own_code() -> list[str]:
    """Return the source files of the loaded modules that are ours or the user's."""
    files = (
        getattr(module, "__dict__", {}).get("__file__") for module in list(sys.modules.values())
    )
    return [name for name in files if name and name.endswith(".py") and not _is_ignored(name)]


def of_job() -> dict[str, Any] | None:
    """Return this process's trace with its code, for the process that started it."""
    return asdict(current) | {"code": current.code | dict.fromkeys(own_code())} if current else None


def _active() -> Trace | None:
    return None if getattr(_state, "is_paused", False) else current


def _is_ignored(name: str) -> bool:
    if any(mark in f"/{name}" for mark in _SCRATCH_MARKS) or "matplotlib" in name:
        return True
    if name.startswith("/dev/"):
        return name != "/dev/stdin" and not name.startswith(("/dev/shm/", "/dev/fd/"))
    return f"{name}/".startswith(_ignored) and not name.startswith(str(PACKAGE_DIR))


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open":
        path, _, flags = arguments
        if isinstance(path, int) or not (trace := _active()):
            return
        if flags & _WRITE_FLAGS:
            trace.written[os.fsdecode(path)] = None
        elif not os.fsdecode(path).endswith(".info.json"):
            note_file(os.fsdecode(path))
    elif event == "glob.glob":
        _note_pattern(".", os.fsdecode(arguments[0]))
    elif event in _GLOB_EVENTS:
        _note_pattern(str(arguments[0]), f"{_GLOB_EVENTS[event]}{arguments[1]}")
    elif event in ("os.scandir", "os.listdir") and isinstance(arguments[0], str | os.PathLike):
        caller = sys._getframe(1)
        is_for_a_pattern = (
            caller.f_globals["__name__"] == "glob" or caller.f_code.co_name == "_scandir"
        )
        if not is_for_a_pattern and "importlib" not in caller.f_globals["__name__"]:
            _note_pattern(os.fspath(arguments[0]), "*")


def _note_pattern(folder: str, pattern: str) -> None:
    trace = _active()
    if trace and not _is_ignored(f"{folder}/{pattern}") and [folder, pattern] not in trace.patterns:
        trace.patterns.append([folder, pattern])
