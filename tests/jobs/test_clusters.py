"""What clusters do to jobs, on stand-ins for Slurm's commands and Kaldi's runner."""

import os
import signal
import subprocess
import sys
import time

import pytest

from postkws.errors import InputError
from postkws.jobs import slurm, waiting
from postkws.jobs.contract import parse_request
from postkws.jobs.launch import Runner
from tests.helpers import ROOT, run, write

MOCKS = {
    "sbatch": """{ sleep "$DELAY" && SLURM_ARRAY_TASK_ID=1 bash "${*: -1}"; } &>/dev/null &
[[ $* == *--clusters=* ]] && echo '77;other' || echo 77""",
    "squeue": """[[ -z $SQUEUE_PARTITION && ( -z $REMOTE || $* == *=other* ) ]] || exit 0
echo "$REASON\"""",
    "scancel": "",
}


def script(path, text):
    write(path, f"#!/bin/bash\n{text}\n").chmod(0o755)
    return path


@pytest.fixture
def submit(tmp_path, monkeypatch):
    for name, text in MOCKS.items():
        script(tmp_path / name, f'echo {name} "$*" >>calls\n{text}')
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(slurm, "_QUEUE_POLL_S", 0)
    monkeypatch.setattr(slurm, "_QUIET_S", 0.3)

    def submitted(*options, **environment):
        for name, value in environment.items():
            monkeypatch.setenv(name, value)
        slurm.run_on_slurm([*options, "log/a.log", "echo", "ran"])

    return submitted


def test_a_status_that_shows_late_is_waited_for(submit, tmp_path):
    submit(DELAY="1", REASON="")
    assert "ran" in (tmp_path / "log/a.log").read_text()
    assert waiting.FILE_DELAY_S > 60


@pytest.mark.parametrize(
    "reason", ["QOSMaxWallDurationPerJobLimit", "AssocMaxMemPerJob", "InvalidQOS", "InvalidAccount"]
)
def test_a_job_that_can_never_start_is_cancelled_on_its_own_cluster(submit, tmp_path, reason):
    with pytest.raises(InputError, match=f"can never start job 77 .{reason}"):
        submit("-M", "other", DELAY="never", REASON=reason, REMOTE="1", SQUEUE_PARTITION="x")
    assert "scancel --clusters=other 77" in (tmp_path / "calls").read_text()


@pytest.mark.parametrize("reason", ["QOSMaxJobsPerUserLimit", "PartitionNodeLimit"])
def test_a_long_wait_shows_its_reason(submit, caplog, reason):
    submit(DELAY="2", REASON=reason)
    assert f"is waiting ({reason})" in caplog.text


def test_a_hang_up_cancels_the_job(submit, tmp_path):
    command = sys.executable, "-m", "postkws.jobs.slurm", "a.log", "true"
    with subprocess.Popen(
        ["env", "--default-signal=HUP", *command],  # under nohup, it would inherit ignoring one
        env={**os.environ, "DELAY": "never", "REASON": "Priority"},
    ) as process:
        while not (tmp_path / "calls").exists():
            time.sleep(0.05)
        time.sleep(0.5)
        process.send_signal(signal.SIGHUP)
    assert "scancel 77" in (tmp_path / "calls").read_text()


def test_options_in_all_of_sbatchs_forms():
    call = "--partition=long -p short -Amine --exclusive --mem-per-cpu 2G --mem 6G --no-requeue"
    assert slurm.sbatch_options(parse_request([*call.split(), "a.log", "x"]))[1:] == (
        ["--partition=short", "--account=mine", "--exclusive", "--mem=6G", "--no-requeue"]
    )


def dies_once(job, flag):
    job.file("part").mkdir()
    if not os.path.exists(flag):  # noqa: PTH110
        os.mkdir(flag)  # noqa: PTH102
        os.kill(os.getpid(), signal.SIGKILL)


def test_a_killed_job_starts_again_under_a_runner_that_does_not_quote(tmp_path, monkeypatch):
    """This runner treats paths as Kaldi's run.pl does, and requeues as Slurm does."""
    fill = 'v=${1%%=*}; c="${*:3}"; c="(${c//$v/1}) >>${2//$v/1}"'
    runner = script(tmp_path / "run.pl", f'{fill}; bash -c "$c" || bash -c "$c"')
    (work_dir := tmp_path / "my exp/work").mkdir(parents=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    (job,) = Runner(1, str(runner)).run(dies_once, work_dir, "", flag=tmp_path / "flag")
    assert job.file("part").is_dir()
    assert (tmp_path / "my exp/log/dies_once.1.log").exists()


def recipe_with_a_stand_in_for_python(tmp_path):
    for name in ("path.sh", "utils/install.sh"):
        script(tmp_path / name, (ROOT / name).read_text())
    for name in ("pyproject.toml", "requirements/base.txt", "requirements/recipe.txt"):
        write(tmp_path / name, "")
    script(
        tmp_path / "bin/python3",
        '[[ $2 != venv ]] || { mkdir -p "$3/bin"; cp /bin/true "$3/bin/python"; }',
    )
    script(tmp_path / "bin/flock", "exit 65")
    return {"PATH": f"{tmp_path}/bin:/usr/bin:/bin", "POSTKWS_VENV": f"{tmp_path}/elsewhere"}


def test_no_locks_give_a_warning_and_path_alone_finds_the_environment(tmp_path):
    show = "bash", "-c", f'. {tmp_path}/path.sh && echo "$PATH $POSTKWS_VENV"'
    first = run(*show, env=recipe_with_a_stand_in_for_python(tmp_path))
    assert "warning" in first.stderr
    path, venv = first.stdout.split()[-2:]
    assert run(*show, env={"PATH": path}).stdout.split()[-1] == venv == f"{tmp_path}/elsewhere"


def test_kernels_run_with_no_writable_cache():
    code = (
        "from numba.core import caching; caching.CacheImpl._locator_classes = []\n"
        "import numpy; from postkws.search.feedback import dtw_distance\n"
        "from postkws import Collection; print(dtw_distance(numpy.ones((2, 2))))"
    )
    assert run(sys.executable, "-c", code).stdout == "0.0\n"
