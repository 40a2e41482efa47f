"""Run a job array on this machine. ``python -m postkws.jobs.local`` is utils/run.py."""

import os
import shlex
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from postkws import console
from postkws.errors import InputError
from postkws.jobs.contract import Request, parse_request
from postkws.machine import num_cores, wait_and_measure


def run_task(command: str | list[str], log: Path, started: list[subprocess.Popen]) -> int:
    """Run a task, adding it to ``started``, with a log of Kaldi's form. A string is for bash."""
    words = ["bash", "-c", command] if isinstance(command, str) else command
    shown = command if isinstance(command, str) else shlex.join(command)
    log.parent.mkdir(parents=True, exist_ok=True)
    started_s = time.time()
    log.write_text(f"# {shown}\n# Started at {time.ctime()}\n#\n", "utf-8", "backslashreplace")
    with log.open("a", encoding="utf-8") as stream:
        stream.seek(0, os.SEEK_END)  # on Windows, the task writes from here
        process = subprocess.Popen(words, stdin=subprocess.DEVNULL, stdout=stream, stderr=stream)
        started.append(process)
        status, usage = wait_and_measure(process)
        elapsed_s = round(time.time() - started_s)
        stream.write(
            f"# Accounting: time={elapsed_s} threads=1{usage}\n"
            f"# Ended (code {status}) at {time.ctime()}, elapsed time {elapsed_s} seconds\n"
        )
    return status


@contextmanager
def running(
    tasks: Sequence[tuple[str | list[str], Path]], max_at_once: int
) -> Iterator[list[Future[int]]]:
    """Start commands, each with its log, and yield their statuses. Leaving stops any that run."""
    started: list[subprocess.Popen] = []
    pool = ThreadPoolExecutor(max_at_once)
    try:
        yield [pool.submit(run_task, command, log, started) for command, log in tasks]
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        for process in started:
            process.terminate()  # only an interrupted run has any left


def run_locally(request: Request) -> None:
    """Obey --max-jobs-run, and ignore the options that only a queue needs."""
    limit = request.options.get("max-jobs-run", str(num_cores()))
    if not limit.isdecimal() or int(limit) < 1:
        raise InputError(f"--max-jobs-run is '{limit}'; give a number above 0")
    tasks = request.tasks
    logs = {task: Path(request.log(task)) for task in tasks}
    with running([(request.command(task), logs[task]) for task in tasks], int(limit)) as futures:
        statuses = [future.result() for future in futures]
    if failed := [task for task, status in zip(tasks, statuses, strict=True) if status]:
        raise InputError(request.failure_message(failed))


def main() -> None:
    """Run the array that the command line describes; raise InputError if a task fails."""
    run_locally(parse_request(sys.argv[1:]))


if __name__ == "__main__":
    console.run(main)
