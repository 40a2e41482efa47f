"""One job of an array: ``python -m postkws.jobs.worker WORK_DIR NUMBER [PARENT]``.

A job on the user's own machine ends with the process numbered PARENT.
"""

import importlib
import json
import logging
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from postkws import console
from postkws.errors import InputError
from postkws.machine import end_with
from postkws.provenance import tracing
from postkws.version import __version__

T = TypeVar("T")


class JobTask(NamedTuple):
    """What all jobs of an array are told: a function to call, and where and how to call it."""

    module: str
    function: str
    arguments: dict[str, Any]
    num_jobs: int
    directory: str
    environment: dict[str, str]
    is_traced: bool


@dataclass(frozen=True)
class Job:
    """Job ``number`` of ``count``, from 1. Jobs share nothing but ``work_dir``."""

    number: int
    count: int
    work_dir: Path

    @classmethod
    def alone(cls, work_dir: Path) -> "Job":
        """Return the only job of a step that works in its own process."""
        return cls(1, 1, Path(tempfile.mkdtemp(dir=work_dir)))

    def file(self, suffix: str) -> Path:
        """Name a file of this job's own, for the step to collect."""
        return self.work_dir / f"{self.number}.{suffix}"

    def forget(self) -> None:
        """Remove whatever a killed attempt at this job has left."""
        for path in self.work_dir.glob(f"{self.number}.*"):
            if path.is_dir():
                shutil.rmtree(path)
            else:
                path.unlink()

    def share(self, items: Sequence[T], sizes: Sequence[float] | None = None) -> list[T]:
        """Return this job's run of consecutive items, so that the jobs' totals are alike."""
        sizes = [1.0] * len(items) if sizes is None else [size + 1e-9 for size in sizes]
        total = sum(sizes)
        return [
            item
            for item, size, end in zip(items, sizes, accumulate(sizes), strict=True)
            if min(int((end - size / 2) / total * self.count) + 1, self.count) == self.number
        ]

    def result(self) -> Any:
        """Return what the function of a finished job returned."""
        return json.loads(self.file("done").read_bytes())

    def report(self, fraction_done: float) -> None:
        """Leave the progress, from 0 to 1, where the waiting step reads it."""
        self.file("progress").write_text(f"{fraction_done:.4f}")

    def track(self, items: Sequence[T]) -> Iterator[T]:
        """Yield the items, reporting progress about once a second."""
        reported_s = time.monotonic()
        for index, item in enumerate(items):
            if time.monotonic() - reported_s > 1:
                self.report(index / len(items))
                reported_s = time.monotonic()
            yield item


def join_files(jobs: Sequence[Job], suffix: str, path: Path) -> list[int]:
    """Move the jobs' files, end to end, into one; return the offset at which each begins."""
    offsets = [0]
    jobs[0].file(suffix).replace(path)
    with path.open("ab") as stream:
        for job in jobs[1:]:
            offsets.append(stream.tell())
            with job.file(suffix).open("rb") as part:
                shutil.copyfileobj(part, stream)
            job.file(suffix).unlink()
    return offsets


def main() -> None:
    """Call the function that ``task.json`` names, and leave a ``done`` or ``error`` file."""
    work_dir = Path(sys.argv[1])
    task = JobTask(**json.loads((work_dir / "task.json").read_bytes()))
    job = Job(int(sys.argv[2]), task.num_jobs, work_dir)
    if job.file("done").exists():  # a scheduler may run a finished job again
        return
    if len(sys.argv) > 3:
        end_with(int(sys.argv[3]))
    job.forget()
    os.chdir(task.directory)
    os.environ.update(task.environment)  # before numpy reads its limit on threads
    call = f"{task.module}.{task.function} with {task.arguments}"
    logging.getLogger("postkws").info("postkws %s, job %d: %.2000s", __version__, job.number, call)
    if task.is_traced:
        tracing.start()
    function = getattr(importlib.import_module(task.module), task.function)
    try:
        result = function(job, **task.arguments)
    except (InputError, OSError) as error:
        job.file("error").write_text(console.describe_failure(error), "utf-8", "backslashreplace")
        raise
    job.report(1.0)
    job.file("trace").write_text(json.dumps(tracing.of_job()))
    job.file("result").write_text(json.dumps(result))
    job.file("result").replace(job.file("done"))


if __name__ == "__main__":
    console.run(main)
