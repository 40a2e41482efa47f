"""Keep other runs out of a directory, and remember which of its files were there before ours."""

import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from postkws.errors import InputError
from postkws.provenance import tracing

_LOCK = ".lock"


@contextmanager
def locked(directory: Path, name: str = _LOCK, waits: bool = False) -> Iterator[None]:
    """Make a directory, and keep other runs out of it.

    Raises:
        InputError: if another run is in it, unless this one ``waits`` for that to leave.
    """
    import filelock  # slow to import, and a search writes nothing

    directory.mkdir(parents=True, exist_ok=True)
    held, remedy = directory / f"{name}.held", "wait for it or stop it"
    with ExitStack() as stack:
        try:
            try:
                stack.enter_context(filelock.FileLock(held).acquire(blocking=waits))
            except (NotImplementedError, OSError) as error:
                if isinstance(error, filelock.Timeout):
                    raise
                # The file system has no locks, so a file that exists stands for one.
                held = directory / f"{name}.taken"
                remedy += f", or if none is running, delete {held}"
                stack.enter_context(filelock.SoftFileLock(held).acquire(blocking=waits))
        except filelock.Timeout:
            raise InputError(f"{directory}: another run is writing here; {remedy}") from None
        with tracing.paused():
            if not (directory / name).exists():
                found = sorted(path.name for path in directory.glob("[!.]*") if path.is_file())
                (directory / name).write_text(json.dumps(found))
        yield


def files_found_there(directory: Path) -> set[str]:
    """Return what the directory held before we first wrote in it."""
    try:
        return set(json.loads((directory / _LOCK).read_bytes()))
    except (OSError, ValueError):
        return set()
