"""Run a collection's job in the background, one at a time, and tell how far it is."""

import logging
import threading
import time
from dataclasses import dataclass, field
from typing import Any

from postkws.console import describe_failure
from postkws.errors import InputError
from postkws.progress import Cancelled, Progress, watched
from postkws.web.library import Library, Shelf
from postkws.web.wording import in_page_terms
from postkws.web.work import KINDS

log = logging.getLogger(__name__)

# The time left is told once so much of a task has been timed.
_LEAST_TIMED_SHARE = 0.02


@dataclass
class _Run:
    cancel: threading.Event = field(default_factory=threading.Event)
    thread: threading.Thread | None = None
    progress: Progress = Progress("waiting", 0.0)  # noqa: RUF009 (it is immutable)
    first: tuple[float, float] = (0.0, 0.0)
    left_s: float | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def is_running(self) -> bool:
        return self.thread is not None and self.thread.is_alive()

    def show(self, progress: Progress) -> None:
        """The clock starts with the first share done, which may be an earlier run's."""
        now_s = time.monotonic()
        if progress.task != self.progress.task or not self.progress.fraction:
            self.first, self.left_s = (now_s, progress.fraction), None
        first_s, first_fraction = self.first
        if (timed := progress.fraction - first_fraction) >= _LEAST_TIMED_SHARE:
            self.left_s = (now_s - first_s) / timed * (1 - progress.fraction)
        self.progress = progress


class _Warnings(logging.Handler):
    def __init__(self, run: _Run) -> None:
        super().__init__(logging.WARNING)
        self._run, self._thread = run, threading.get_ident()

    def emit(self, record: logging.LogRecord) -> None:
        """Keep the warnings of the job's own thread."""
        if record.thread == self._thread:
            self._run.warnings.append(in_page_terms(record.getMessage()))


class Jobs:
    """A job stays with its collection until it has finished, and so outlives the program."""

    def __init__(self, library: Library) -> None:
        self._library, self._machine, self._starting = library, threading.Lock(), threading.Lock()
        self._runs: dict[str, _Run] = {}

    def resume_all(self) -> None:
        """Go on with the jobs that nobody has stopped."""
        for shelf in self._library.shelves.values():
            if shelf.job and not shelf.job.get("is_stopped"):
                self.start(shelf, shelf.job)

    def start(self, shelf: Shelf, job: dict[str, Any]) -> None:
        """Begin a job of one of KINDS; raise InputError if the collection has one under way."""
        with self._starting:
            self.require_idle(shelf)
            shelf.job = job | {"is_stopped": False}
            self._library.save(shelf)
            run = self._runs[shelf.key] = _Run()
            run.thread = threading.Thread(target=self._run, args=(shelf, run), daemon=True)
            run.thread.start()

    def require_idle(self, shelf: Shelf) -> None:
        """Raise InputError if a collection has a job under way."""
        if self._runs.get(shelf.key, _Run()).is_running:
            raise InputError(f"{shelf.name}: is being worked on; wait for that, or stop it")

    def stop(self, shelf: Shelf) -> None:
        """Ask a job to end. What it has finished is kept."""
        if shelf.job:
            shelf.job["is_stopped"] = True
            self._library.save(shelf)
        self._runs.get(shelf.key, _Run()).cancel.set()

    def state(self, shelf: Shelf) -> dict[str, Any]:
        """Describe a collection's last job."""
        run = self._runs.get(shelf.key, _Run())
        return {
            "is_running": run.is_running,
            "is_unfinished": shelf.job is not None,
            **run.progress._asdict(),
            "left_s": run.left_s,
            "warnings": list(dict.fromkeys(run.warnings)),
            "error": (shelf.job or {}).get("error", ""),
        }

    def _run(self, shelf: Shelf, run: _Run) -> None:
        job, handler = shelf.job or {}, _Warnings(run)
        job.pop("error", None)
        logging.getLogger("postkws").addHandler(handler)
        try:
            while not self._machine.acquire(timeout=0.2):
                if run.cancel.is_set():
                    return
            try:
                with watched(run.show, run.cancel):
                    run.progress = Progress("preparing", 0.0)
                    KINDS[job["kind"]](shelf, job)
            finally:
                self._machine.release()
            shelf.job = None
        except Cancelled:
            pass
        except (InputError, OSError) as error:
            job |= {"is_stopped": True, "error": in_page_terms(describe_failure(error))}
        except Exception as error:  # the page is the only place where its user could learn of it
            log.exception("%s: the job has failed", shelf.name)
            job |= {"is_stopped": True, "error": f"postkws has failed: {error!r}"}
        finally:
            logging.getLogger("postkws").removeHandler(handler)
            self._library.save(shelf)
