"""Run a whole step as one job: ``python -m postkws.jobs.submit RUNNER LOG_DIR STEP ARGUMENT...``.

What the step prints, and its exit status, become this program's own.
"""

import logging
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from postkws import console
from postkws.jobs.launch import Runner
from postkws.jobs.worker import Job

log = logging.getLogger("postkws.jobs.submit")


def run_step(job: Job, words: list[str]) -> tuple[int, str, str]:
    """Return a step's exit status, its output and its errors."""
    ended = subprocess.run(words, capture_output=True, encoding="utf-8", errors="replace")
    log.info("%s\n%s%s", shlex.join(words), ended.stdout, ended.stderr)
    if ended.returncode < 0:  # as when it runs out of memory; the runner then names the log
        sys.exit(128 - ended.returncode)
    return ended.returncode, ended.stdout, ended.stderr


def main() -> None:
    """Submit the step, and wait for it."""
    from postkws.jobs import submit  # under its own name, by which the job imports it

    command, log_dir, *words = sys.argv[1:]
    Path(log_dir).mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".job-", dir=log_dir) as work_dir:
        status, output, errors = Runner(1, command).run_one(
            submit.run_step, Path(work_dir), words[0], words=words
        )
    sys.stdout.write(output)
    sys.stderr.write(errors)
    sys.exit(status)


if __name__ == "__main__":
    console.run(main)
