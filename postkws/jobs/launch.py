"""Run a library function as a job array through ``$cmd``, showing its progress."""

import contextlib
import json
import logging
import os
import re
import shlex
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent import futures
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from postkws.errors import InputError
from postkws.jobs.local import running
from postkws.jobs.waiting import refresh, wait_for
from postkws.jobs.worker import Job, JobTask
from postkws.machine import IS_WINDOWS, num_cores
from postkws.progress import reporting
from postkws.provenance import tracing
from postkws.store import write_json

log = logging.getLogger(__name__)

T = TypeVar("T")
_USUAL_QUEUED_JOBS = 2
_POLL_S = 0.5
# Kaldi's runners pass on only PATH. These go in a file that others may read, so no token is here.
_SETTINGS = re.compile(
    r"POSTKWS_\w+|HF_(HOME|ENDPOINT|HUB_\w+)|\w+_NUM_THREADS|XDG_CACHE_HOME|PYTHON(UTF8|PATH)"
    r"|KALDI_ROOT|LD_LIBRARY_PATH|LC_ALL"
)


@dataclass(frozen=True)
class Runner:
    """How to run parallel work: at most ``num_jobs`` jobs through ``command``, Kaldi's $cmd."""

    num_jobs: int = 1
    command: str = ""

    @property
    def is_local(self) -> bool:
        """Whether its jobs run on this machine with nothing between."""
        return self.command.strip() in ("", "utils/run.py")

    def at_most(self, num_jobs: int) -> "Runner":
        """Return the runner for work that has only so many parts."""
        return replace(self, num_jobs=max(1, min(self.num_jobs, num_jobs)))

    def run_one(
        self, function: Callable[..., T], work_dir: Path, title: str, **arguments: Any
    ) -> T:
        """Do as ``run`` does in one job, and return its result, which travels as JSON too.

        This keeps heavy work off a cluster's submit host. With no cluster, it is done here.
        """
        if self.is_local:
            return function(Job.alone(work_dir), **json.loads(json.dumps(arguments, default=str)))
        (job,) = self.at_most(1).run(function, work_dir, title, **arguments)
        return job.result()

    def run(
        self, function: Callable[..., Any], work_dir: Path, title: str, **arguments: Any
    ) -> list[Job]:
        """Call ``function(job, **arguments)`` in each job, and return the finished jobs.

        The arguments travel as JSON, so paths arrive as strings. Logs go to ``log/`` beside
        ``work_dir``.
        """
        name = function.__name__.strip("_")
        job_dir = Path(tempfile.mkdtemp(prefix=f"{name}-", dir=work_dir)).absolute()
        task = JobTask(
            module=function.__module__,
            function=function.__name__,
            arguments=arguments,
            num_jobs=self.num_jobs,
            directory=str(Path.cwd()),
            environment={k: v for k, v in os.environ.items() if _SETTINGS.fullmatch(k)},
            is_traced=tracing.current is not None,
        )
        write_json(job_dir / "task.json", task._asdict())
        jobs = [Job(number, self.num_jobs, job_dir) for number in range(1, self.num_jobs + 1)]
        log_stem = work_dir.parent / "log" / name
        run_jobs = self._run_by_command if self.command.strip() else _run_here
        failure = run_jobs(jobs, log_stem, title)
        refresh(job_dir)
        if not failure:
            wait_for([job.file("done") for job in jobs])
        unfinished = [job for job in jobs if not job.file("done").exists()]
        for job in unfinished:  # one cause often stops them all, so the first speaks for the rest
            if job.file("error").exists() and job.file("error").stat().st_size:
                raise InputError(job.file("error").read_text(encoding="utf-8"))
        if unfinished or failure:
            number = unfinished[0].number if unfinished else "*"
            raise InputError(
                f"{log_stem}.{number}.log: {title} did not finish ({failure or 'no result'}); "
                "mend what the log shows and run again"
            )
        if tracing.current:
            for job in jobs:
                tracing.current.add(json.loads(job.file("trace").read_bytes()))
        return jobs

    def _run_by_command(self, jobs: list[Job], log_stem: Path, title: str) -> str:
        """Return why the runner failed, or "" if it did not."""
        if IS_WINDOWS:
            raise InputError(f"{self.command}: job runners need Linux; leave `command` out")
        with tempfile.TemporaryFile() as output, self._plainly_named(log_stem.parent) as log_dir:
            words = self._command_line(jobs[0].work_dir, log_dir / log_stem.name)
            try:
                process = subprocess.Popen(words, stdout=output, stderr=output)
            except OSError as error:
                raise InputError(
                    f"{self.command}: {error.strerror}; mend cmd.sh or `command`"
                ) from None
            last_line = _watch(process, jobs, title, output.fileno())
        if not process.returncode:
            return ""
        return last_line or f"exit status {process.returncode}"

    @contextlib.contextmanager
    def _plainly_named(self, log_dir: Path) -> Iterator[Path]:
        """Kaldi's runners do not quote a log's path, so one with spaces is reached by a link."""
        if shell_word(log_dir) == str(log_dir) or ".pl" not in self.command:
            yield log_dir
            return
        log_dir.mkdir(exist_ok=True)
        link = Path(f".log-{os.urandom(6).hex()}")
        link.symlink_to(log_dir.absolute())
        try:
            yield link
        finally:
            link.unlink()

    def _command_line(self, job_dir: Path, log_stem: Path) -> list[str]:
        runner = shlex.split(self.command)
        worker = [shell_word(sys.executable), "-Pm", "postkws.jobs.worker", shell_word(job_dir)]
        variable = "JOB"
        while any(variable in text for text in (*worker, str(log_stem))):
            variable += "X"  # runners replace the name wherever it stands, even inside a path
        array = f"{variable}=1:{self.num_jobs}"
        return [*runner, array, f"{log_stem}.{variable}.log", *worker, variable]


def queue_runner(num_jobs: int, command: str) -> Runner:
    """Return the runner for a user's ``--nj``, which may be 0, and ``--cmd``."""
    name, _, options = command.strip().partition(" ")
    if name == "slurm":  # an installed package has no utils/, so its runner has a plain name
        command = f"{shlex.quote(sys.executable)} -Pm postkws.jobs.slurm {options}"
    return Runner(num_jobs or _USUAL_QUEUED_JOBS, command)


def shell_word(path: str | Path) -> str:
    """Quote for bash without whitespace, which runners would wrap in quotes of their own."""
    escaped = re.sub(rb"[^\w/.+-]", lambda match: b"\\x%02x" % match[0][0], os.fsencode(path))
    return f"$'{escaped.decode()}'" if b"\\" in escaped else escaped.decode()


def _run_here(jobs: list[Job], log_stem: Path, title: str) -> str:
    """Start each job's Python with no shell. Return why one failed, or "" if none did."""
    worker = [sys.executable, "-Pm", "postkws.jobs.worker", str(jobs[0].work_dir)]
    tasks = [
        ([*worker, str(job.number), str(os.getpid())], Path(f"{log_stem}.{job.number}.log"))
        for job in jobs
    ]
    fractions = [0.0] * len(jobs)
    with running(tasks, num_cores()) as statuses, reporting(title) as show:
        while futures.wait(statuses, timeout=_POLL_S).not_done:
            show(_read_progress(jobs, fractions))
        show(_read_progress(jobs, fractions))
    failed = [status.result() for status in statuses if status.result()]
    return f"exit status {failed[0]}" if failed else ""


def _read_progress(jobs: list[Job], fractions: list[float]) -> float:
    """Update each job's fraction done, and return their mean."""
    for index, job in enumerate(jobs):
        with contextlib.suppress(OSError, ValueError):  # not there yet, or half written
            fractions[index] = float(job.file("progress").read_text())
    return sum(fractions) / len(jobs)


def _watch(process: subprocess.Popen, jobs: list[Job], title: str, output: int) -> str:
    """Show the progress and the runner's warnings; return the last line that it printed."""
    fractions, lines = [0.0] * len(jobs), [""]
    try:
        with reporting(title) as show:
            while process.returncode is None:
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(timeout=_POLL_S)
                show(_read_progress(jobs, fractions))
                printed = os.pread(output, os.fstat(output).st_size, 0).decode(errors="replace")
                for line in printed.split("\n")[len(lines) - 1 : -1]:
                    lines.append(line)
                    if warning := line.partition(": warning: ")[2]:
                        log.warning("%s: %s", title, warning)
    except BaseException:
        process.send_signal(signal.SIGTERM)  # a queue runner then cancels its jobs
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(timeout=10)
        raise
    return lines[-1]
