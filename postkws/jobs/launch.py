"""Run a library function as a job array through ``$cmd``, showing its progress."""

import contextlib
import os
import re
import shlex
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from postkws.errors import Faults, InputError
from postkws.jobs.worker import Job
from postkws.progress import progress_bar
from postkws.store import write_json


@dataclass(frozen=True)
class Runner:
    """How to run parallel work: at most ``num_jobs`` jobs through ``command``, Kaldi's $cmd."""

    num_jobs: int = 1
    command: str = ""

    def run(
        self, function: Callable[..., None], work_dir: Path, title: str, **arguments: Any
    ) -> list[Job]:
        """Call ``function(job, **arguments)`` in each job, and return the finished jobs.

        The arguments travel as JSON, so paths arrive as strings. Logs go to ``log/`` beside
        ``work_dir``.
        """
        name = function.__name__.strip("_")
        job_dir = Path(tempfile.mkdtemp(prefix=f"{name}-", dir=work_dir)).absolute()
        task = {"module": function.__module__, "function": function.__name__}
        write_json(
            job_dir / "task.json",
            {**task, "count": self.num_jobs, "directory": Path.cwd(), "arguments": arguments},
        )
        jobs = [Job(number, self.num_jobs, job_dir) for number in range(1, self.num_jobs + 1)]
        log_stem = work_dir.parent / "log" / name
        with tempfile.TemporaryFile("w+") as output:
            try:
                process = subprocess.Popen(
                    self._command_line(job_dir, log_stem), stdout=output, stderr=output
                )
            except OSError as error:
                raise InputError(
                    f"{self.command}: {error.strerror}; mend cmd.sh or --cmd"
                ) from None
            _watch(process, jobs, title)
            output.seek(0)
            last_line = output.read().strip().rpartition("\n")[2]
        unfinished = [job for job in jobs if not job.file("done").exists()]
        faults = Faults()
        for job in unfinished:
            if job.file("error").exists() and job.file("error").stat().st_size:
                faults.add(job.file("error").read_text(encoding="utf-8"))
        faults.raise_any()
        if unfinished or process.returncode:
            number = unfinished[0].number if unfinished else "*"
            raise InputError(
                f"{log_stem}.{number}.log: {title} did not finish ({last_line}); "
                "mend what the log shows and run again"
            )
        return jobs

    def _command_line(self, job_dir: Path, log_stem: Path) -> list[str]:
        runner = shlex.split(self.command) or [sys.executable, "-m", "postkws.jobs.local"]
        worker = [_shell_word(sys.executable), "-m", "postkws.jobs.worker", _shell_word(job_dir)]
        variable = "JOB"
        while any(variable in text for text in (*worker, str(log_stem))):
            variable += "X"  # runners replace the name wherever it stands, even inside a path
        array = f"{variable}=1:{self.num_jobs}"
        return [*runner, array, f"{log_stem}.{variable}.log", *worker, variable]


def _shell_word(path: str | Path) -> str:
    """Quote without whitespace, which runners would wrap in quotes of their own."""
    escaped = re.sub(rb"[^\w/.+-]", lambda match: b"\\x%02x" % match[0][0], os.fsencode(path))
    return f"$'{escaped.decode()}'" if b"\\" in escaped else escaped.decode()


def _watch(process: subprocess.Popen, jobs: list[Job], title: str) -> None:
    fractions = [0.0] * len(jobs)
    try:
        with progress_bar(title) as show:
            while process.poll() is None:
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(timeout=1)
                for index, job in enumerate(jobs):
                    with contextlib.suppress(OSError, ValueError):  # not there yet, or half written
                        fractions[index] = float(job.file("progress").read_text())
                show(sum(fractions) / len(jobs))
    except KeyboardInterrupt:
        process.send_signal(signal.SIGTERM)  # a queue runner then cancels its jobs
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(timeout=10)
        raise
