"""Run a job array on Slurm, and wait for it. This is utils/slurm.py."""

import json
import logging
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from pathlib import Path

from postkws import console
from postkws.errors import InputError
from postkws.jobs.contract import Request, parse_request
from postkws.jobs.local import run_task
from postkws.jobs.queue_config import site_options
from postkws.jobs.waiting import refresh, wait_for
from postkws.store import replacing

log = logging.getLogger("postkws.jobs.slurm")  # also when it runs as __main__

# Kaldi's names and sbatch's short ones.
_SBATCH_NAMES = {
    **{"num-threads": "cpus-per-task", "gpu": "gpus", "A": "account", "C": "constraint"},
    **{"c": "cpus-per-task", "G": "gpus", "J": "job-name", "M": "clusters", "p": "partition"},
    **{"q": "qos", "t": "time", "w": "nodelist", "x": "exclude"},
}
_USUAL_CONFIG = Path("conf/slurm.conf")
_MEMORY_OPTIONS = ("mem", "mem-per-cpu", "mem-per-gpu")
# Slurm keeps such a job waiting for ever. Limits on all of a user's jobs together do pass, and
# PartitionNodeLimit can also mean that nodes are down for now.
_HOPELESS_REASON = re.compile(
    r"(QOS|Assoc)Max\w*Per(Job(Limit)?|Node)|QOSMin\w+|Invalid(QOS|Account)|(QOS|Account)NotAllowed"
    r"|Partition(Config|TimeLimit|M(in|ax)Nodes)|BadConstraints|MaxMemPerLimit"
    r"|DependencyNeverSatisfied|JobHoldMaxRequeue"
)
_QUEUE_POLL_S = 5
# A wait is first reported after this long, and then at doubling intervals.
_QUIET_S = 20
# The statuses of a task that a signal ended, as Slurm's does before it requeues one.
_KILLED = (129, 130, 137, 143)


def sbatch_options(request: Request) -> list[str]:
    """Translate Kaldi's options; any other goes to sbatch as it is. The last on memory holds.

    The rules of ``--config``, or else of any conf/slurm.conf, come first.
    """
    asked = dict(request.options)
    from_site: list[str] = []
    if "config" in asked or _USUAL_CONFIG.is_file():
        from_site, asked = site_options(Path(asked.pop("config", _USUAL_CONFIG)), asked)
    options: dict[str, str] = {}
    for name, value in asked.items():
        if name in _MEMORY_OPTIONS:  # sbatch refuses two of them
            options = {key: one for key, one in options.items() if key not in _MEMORY_OPTIONS}
        options[_SBATCH_NAMES.get(name, name)] = value
    limit = f"%{options.pop('max-jobs-run')}" if "max-jobs-run" in options else ""
    return [
        f"--array={request.tasks[0]}-{request.tasks[-1]}{limit}",
        *from_site,
        *(
            f"-{name}{value}" if len(name) == 1 else f"--{name}={value}".removesuffix("=")
            for name, value in options.items()
        ),
    ]


def run_on_slurm(arguments: Sequence[str]) -> None:
    """Submit an array and wait; raise InputError if a task fails, is lost or cannot start."""
    request = parse_request(arguments)
    queue_dir = Path(request.log("all")).absolute().parent / "q"
    queue_dir.mkdir(parents=True, exist_ok=True)
    # Each call has its own folder, so that no status of an earlier one can be taken for its own.
    folder = Path(tempfile.mkdtemp(dir=queue_dir))
    for task in request.tasks:
        (folder / f"{task}.json").write_text(json.dumps([request.command(task), request.log(task)]))
    (folder / "job.sh").write_text(_script(folder))
    output = str(folder).replace("%", "%%") + "/%a.out"
    options = [
        f"--job-name={Path(request.log('')).stem}",
        f"--output={output}",
        *sbatch_options(request),
    ]
    printed = _slurm("sbatch", "--parsable", *options, str(folder / "job.sh"))
    if printed.returncode:
        raise InputError(f"{' '.join(printed.stderr.split())}; mend the options in cmd.sh")
    job_id, _, cluster = printed.stdout.strip().rpartition("\n")[2].partition(";")
    where = [f"--clusters={cluster}"] if cluster else []
    statuses = {task: folder / f"{task}.status" for task in request.tasks}
    try:
        _wait(job_id, where, statuses.values())
    except BaseException:
        _slurm("scancel", *where, job_id)
        raise
    if lost := [task for task, path in statuses.items() if not path.exists()]:
        raise InputError(
            f"Slurm's job {job_id} has ended, but task {lost[0]} left no status; see "
            f"{folder}/{lost[0]}.out, and if it names a limit, raise --mem or --time"
        )
    if failed := [task for task, path in statuses.items() if path.read_text() != "0"]:
        raise InputError(request.failure_message(failed))
    shutil.rmtree(folder, ignore_errors=True)


def _script(folder: Path) -> str:
    task = f"{shlex.quote(str(folder))}/$SLURM_ARRAY_TASK_ID"
    return (
        f"#!/usr/bin/env bash\ncd {shlex.quote(str(Path.cwd()))} || exit\n"
        f"export POSTKWS_VENV={shlex.quote(os.environ.get('POSTKWS_VENV', ''))}\n"
        "[[ ! -f path.sh ]] || . ./path.sh || exit\n"
        f"exec {shlex.quote(sys.executable)} -Pm postkws.jobs.slurm --on-node {task}\n"
    )


def _wait(job_id: str, where: list[str], status_files: Iterable[Path]) -> None:
    """Watch the status files, and ask the scheduler only now and then."""
    missing, quiet_s = list(status_files), _QUIET_S
    began_s = asked_s = time.monotonic()
    while missing := [path for path in missing if not path.exists()]:
        time.sleep(0.2)
        if time.monotonic() - asked_s < _QUEUE_POLL_S:
            continue
        asked_s = time.monotonic()
        refresh(missing[0].parent)
        reasons = _reasons(job_id, where)
        if not reasons:
            # A task that was killed has said so, and its status will not come.
            wait_for([path for path in missing if not path.with_suffix(".killed").exists()])
            return
        if hopeless := next(filter(_HOPELESS_REASON.fullmatch, reasons), None):
            raise InputError(
                f"Slurm can never start job {job_id} ({hopeless}); mend the options in cmd.sh"
            )
        if (waits := sorted(reasons - {"None"})) and asked_s - began_s > quiet_s:
            log.warning("Slurm's job %s is waiting (%s)", job_id, "; ".join(waits))
            quiet_s *= 2


def _reasons(job_id: str, where: list[str]) -> set[str]:
    """Return why each task in the queue waits, which is "None" for one that runs."""
    options = "--noheader", "--all", "--format=%r", f"--jobs={job_id}"
    queue = _slurm("squeue", *options, *(where or ["--federation"]))
    if queue.returncode and "Invalid job id" not in queue.stderr:
        return {f"squeue fails: {' '.join(queue.stderr.split())}"}
    lines = (line.strip() for line in queue.stdout.splitlines())
    return {line for line in lines if line and not line.startswith("CLUSTER:")}


def _slurm(*command: str) -> subprocess.CompletedProcess[str]:
    if not shutil.which(command[0]):
        raise InputError(f"{command[0]}: not found; load Slurm, or use utils/run.py in cmd.sh")
    # A user's own filters would hide our job.
    plain = {k: v for k, v in os.environ.items() if not k.startswith(("SQUEUE_", "SCANCEL_"))}
    return subprocess.run(command, capture_output=True, text=True, check=False, env=plain)


def _run_on_node(task: Path) -> None:
    command, log_path = json.loads(task.with_suffix(".json").read_text())
    killed = task.with_suffix(".killed")
    killed.unlink(missing_ok=True)
    signal.signal(signal.SIGTERM, lambda *_: killed.touch())
    status = run_task(command, Path(log_path), [])
    if status < 0 or status in _KILLED or (status and killed.exists()):
        killed.touch()  # and no status, as Slurm may start the task again
    else:
        with replacing(task.with_suffix(".status")) as path:
            path.write_text(str(status))
    sys.exit(status != 0)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--on-node"]:
        _run_on_node(Path(sys.argv[2]))
    console.run(lambda: run_on_slurm(sys.argv[1:]))
