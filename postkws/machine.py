"""What differs between Windows and other systems, and how much of this machine is free."""

import contextlib
import ctypes
import io
import math
import os
import select
import signal
import stat
import subprocess
import sys
import threading
import time
from pathlib import Path, PurePath, PurePosixPath, PureWindowsPath

if sys.platform == "win32":
    import _winapi
    import msvcrt

IS_WINDOWS = sys.platform == "win32"
_OWN_GROUPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")
_LOAD_SAMPLE_S = 0.1
# Other work may end at any moment, so a busy machine still gets this many jobs.
_LEAST_JOBS = 2
_seeking = threading.Lock()


def cache_dir() -> Path:
    """Return ``$POSTKWS_CACHE``, or else ``postkws`` in the user's cache."""
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return Path(os.environ.get("POSTKWS_CACHE") or user_cache / "postkws").expanduser()


def desktop_dir() -> Path:
    """Return the user's desktop, which may be translated, or be kept by a sync service."""
    if sys.platform == "win32":
        folder, desktop_id = ctypes.create_unicode_buffer(1 << 15), 0x10
        ctypes.windll.shell32.SHGetFolderPathW(None, desktop_id, None, 0, folder)
        return Path(folder.value)
    with contextlib.suppress(OSError, subprocess.CalledProcessError):
        return Path(os.fsdecode(subprocess.check_output(["xdg-user-dir", "DESKTOP"]).strip()))
    return Path.home() / "Desktop"


def num_cores() -> int:
    """Return how many processors this process may use, within a container's or a job's limit."""
    cores = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    quotas = _limits("cpu.max") + _limits("cpu.cfs_quota_us", "cpu.cfs_period_us")
    limits = [math.ceil(quota / period) for quota, period, *_ in quotas if quota > 0]
    return min([cores, allotted_cores() or cores, *limits])


def allotted_cores() -> int:
    """Return the cores that Slurm or Grid Engine has given this job; 0 outside one."""
    told = (os.environ.get(name, "") for name in ("SLURM_CPUS_PER_TASK", "NSLOTS"))
    return int(next(filter(str.isdecimal, told), 0))


def num_free_jobs(job_mb: float) -> int:
    """Return how many jobs of that much memory the idle cores and the free memory can take."""
    import psutil

    idle_share = 1 - psutil.cpu_percent(_LOAD_SAMPLE_S) / 100
    idle_cores = max(_LEAST_JOBS, round(idle_share * (os.cpu_count() or 1)))
    limits = [limit for limit, *_ in _limits("memory.max") + _limits("memory.limit_in_bytes")]
    if (allotted_mb := os.environ.get("SLURM_MEM_PER_NODE", "")).isdecimal() and int(allotted_mb):
        limits.append(int(allotted_mb) << 20)
    own_bytes = psutil.Process().memory_info().rss
    free_bytes = min([psutil.virtual_memory().available, *(one - own_bytes for one in limits)])
    return max(1, min(num_cores(), idle_cores, int(free_bytes / 1e6 / job_mb)))


def _limits(*names: str) -> list[list[int]]:
    """Return the numbers in some files of each control group that this process is within."""
    limits = []
    with contextlib.suppress(OSError):
        for line in _OWN_GROUPS.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            own = Path(group.lstrip("/"))
            for folder in (_GROUPS / controllers / one for one in (own, *own.parents)):
                with contextlib.suppress(OSError, ValueError):  # no limit is written as "max"
                    words = " ".join((folder / name).read_text() for name in names).split()
                    limits.append(list(map(int, words)))
    return limits


def end_with(process_id: int) -> None:
    """End this process as soon as another has ended, even if that one is killed."""
    import psutil

    def watch() -> None:
        try:
            psutil.Process(process_id).wait()
        except psutil.NoSuchProcess:
            pass
        except psutil.Error:
            return
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def wait_and_measure(process: subprocess.Popen) -> tuple[int, str]:
    """Return a child's status, and on Linux its processor time and peak memory as log fields."""
    if sys.platform != "linux":
        return process.wait(), ""
    try:
        _, status, usage = os.wait4(process.pid, 0)
    except ChildProcessError:  # whoever stopped it has waited for it too
        return process.wait(), ""
    process.returncode = os.waitstatus_to_exitcode(status)
    seconds, megabytes = usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024
    return process.returncode, f" processor_s={seconds:.1f} memory_mb={megabytes:.0f}"


def stop_signals() -> list[int]:
    """Return the signals, besides Ctrl-C's, by which a user or a queue stops a program."""
    names = "SIGTERM", "SIGHUP", "SIGBREAK"
    return [getattr(signal, name) for name in names if hasattr(signal, name)]


def end_quietly_with_the_reader() -> None:
    """Let a closed pipe on standard output end the program, on systems that signal it."""
    if sys.platform != "win32":
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)


def sync_file(path: Path) -> None:
    """Put a file's contents on the disk."""
    with path.open("r+b" if IS_WINDOWS else "rb") as stream:
        os.fsync(stream.fileno())


def sync_directory(path: Path) -> None:
    """Put a directory's names on the disk, where the system and the disk have a way to."""
    try:
        descriptor = os.open(path, os.O_RDONLY)
    except OSError:
        return
    try:
        os.fsync(descriptor)
    except OSError:
        pass
    finally:
        os.close(descriptor)


def open_for_reading(path: Path) -> int:
    """Return a descriptor that gives a file's bytes as they are."""
    return os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0))


def read_at(descriptor: int, buffer: memoryview, position: int) -> None:
    """Fill a buffer from some position of a file. Threads may share the descriptor."""
    if sys.platform == "win32":
        with _seeking, io.FileIO(descriptor, closefd=False) as file:
            file.seek(position)
            file.readinto(buffer)
    else:
        os.preadv(descriptor, [buffer], position)


def can_read(descriptor: int, wait_s: float) -> bool:
    """Tell whether a read would return at once, waiting up to so long for that."""
    if sys.platform == "win32":
        if not stat.S_ISFIFO(os.fstat(descriptor).st_mode):
            return True
        try:
            num_waiting, _ = _winapi.PeekNamedPipe(msvcrt.get_osfhandle(descriptor))
        except OSError:  # it has closed, or is of a kind that only a read can wait for
            return True
        if not num_waiting:
            time.sleep(wait_s)
        return num_waiting > 0
    return bool(select.select([descriptor], [], [], wait_s)[0])


def relative_path(path: str | Path, folder: Path) -> str:
    """Return the way from a folder to a path, with ``/``. From another drive, it is all of it."""
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:
        return Path(path).absolute().as_posix()


def stored_path(absolute: str) -> PurePath:
    """Parse an absolute path that any system may have written."""
    return PurePosixPath(absolute) if absolute.startswith("/") else PureWindowsPath(absolute)


def path_for_c(path: str) -> bytes:
    """Return a path as a C library's ``fopen`` takes it, which on Windows is not in Unicode."""
    if sys.platform == "win32":
        short = ctypes.create_unicode_buffer(1 << 15)
        ctypes.windll.kernel32.GetShortPathNameW(path, short, len(short))
        return (short.value or path).encode("mbcs", "replace")
    return os.fsencode(path)


def c_library() -> ctypes.CDLL | None:
    """Return the C library of this process, where it has just one."""
    return None if IS_WINDOWS else ctypes.CDLL(None)
