"""Run a job array on Slurm, and wait for it. This is utils/slurm.py."""

import json
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from postkws.errors import InputError
from postkws.jobs.contract import Request, parse_request
from postkws.jobs.local import run_task

_SBATCH_NAMES = {"num-threads": "cpus-per-task", "gpu": "gpus"}
# Slurm keeps such a job waiting for ever.
_HOPELESS_REASONS = (
    "PartitionConfig",
    "PartitionNodeLimit",
    "PartitionTimeLimit",
    "BadConstraints",
)
_QUEUE_POLL_S = 5
# A network file system may show a finished task's status file this much later.
_FILE_DELAY_S = 15


def sbatch_options(request: Request) -> list[str]:
    """Translate Kaldi's options; any other ``--name value`` goes to sbatch as it is."""
    options = dict(request.options)
    limit = f"%{options.pop('max-jobs-run')}" if "max-jobs-run" in options else ""
    array = f"--array={request.tasks[0]}-{request.tasks[-1]}{limit}"
    return [
        array,
        *(f"--{_SBATCH_NAMES.get(name, name)}={value}" for name, value in options.items()),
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
    job_id = (
        _slurm("sbatch", "--parsable", *options, str(folder / "job.sh")).strip().partition(";")[0]
    )
    try:
        _wait(job_id, [folder / f"{task}.status" for task in request.tasks])
    except BaseException:
        subprocess.run(["scancel", job_id], check=False, capture_output=True)
        raise
    statuses = {task: folder / f"{task}.status" for task in request.tasks}
    if lost := [task for task, path in statuses.items() if not path.exists()]:
        raise InputError(
            f"Slurm ended task {lost[0]} of job {job_id} early; see {folder}/{lost[0]}.out, "
            "and raise --mem or --time if it names a limit"
        )
    if failed := [task for task, path in statuses.items() if path.read_text() != "0"]:
        raise InputError(request.failure_message(failed))
    shutil.rmtree(folder, ignore_errors=True)


def _script(folder: Path) -> str:
    task = f"{shlex.quote(str(folder))}/$SLURM_ARRAY_TASK_ID"
    return (
        f"#!/usr/bin/env bash\ncd {shlex.quote(str(Path.cwd()))} || exit\n"
        "[[ ! -f path.sh ]] || . ./path.sh || exit\n"
        f"exec {shlex.quote(sys.executable)} -m postkws.jobs.slurm {task}\n"
    )


def _wait(job_id: str, status_files: Sequence[Path]) -> None:
    """Watch the status files, and ask the scheduler only now and then."""
    asked_s = alive_s = time.monotonic()
    while not all(path.exists() for path in status_files):
        time.sleep(0.2)
        if time.monotonic() - asked_s < _QUEUE_POLL_S:
            continue
        asked_s = time.monotonic()
        command = ["squeue", "--noheader", "--format=%r", f"--jobs={job_id}"]
        queue = subprocess.run(command, capture_output=True, text=True, check=False)
        if reason := next((r for r in queue.stdout.split() if r in _HOPELESS_REASONS), None):
            raise InputError(
                f"Slurm can never start job {job_id} ({reason}); ask for less in cmd.sh"
            )
        is_unreachable = queue.returncode and "Invalid job id" not in queue.stderr
        if queue.stdout.strip() or is_unreachable:
            alive_s = asked_s
        elif asked_s - alive_s > _FILE_DELAY_S:
            return


def _slurm(*command: str) -> str:
    if not shutil.which(command[0]):
        raise InputError(f"{command[0]}: not found; load Slurm, or use utils/run.py in cmd.sh")
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    if result.returncode:
        raise InputError(f"{' '.join(result.stderr.split())}; mend the options in cmd.sh")
    return result.stdout


def _run_on_node(task: Path) -> None:
    command, log = json.loads(task.with_suffix(".json").read_text())
    status = run_task(command, Path(log), [])
    task.with_suffix(".tmp").write_text(str(status))
    task.with_suffix(".tmp").replace(task.with_suffix(".status"))
    sys.exit(status != 0)


if __name__ == "__main__":
    _run_on_node(Path(sys.argv[1]))
