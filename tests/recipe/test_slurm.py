"""The recipe on a real one-node Slurm."""

import os
import shlex
import shutil

import pytest

from postkws.jobs.contract import parse_request
from postkws.jobs.slurm import sbatch_options
from tests.helpers import run
from tests.recipe.runs import Experiment


@pytest.fixture
def cluster():
    if os.geteuid() or not all(map(shutil.which, ("slurmd", "munged", "ip", "unshare"))):
        pytest.skip("needs root, Slurm, munge and iproute2")
    if run(
        "unshare", "--net", "--uts", "--pid", "--fork", "--mount-proc", "true", check=False
    ).returncode:
        pytest.skip("cannot make namespaces")
    return lambda *command: run("tests/slurm_cluster.sh", *command, timeout=300).stdout


def test_options_are_translated():
    call = "--mem 2G --num-threads 2 --max-jobs-run 5 --time 1:00 --mem 6G JOB=1:9 JOB.log x"
    assert sbatch_options(parse_request(call.split())) == [
        "--array=1-9%5",
        "--mem=6G",
        "--cpus-per-task=2",
        "--time=1:00",
    ]


def test_slurm_gives_the_hit_lists_of_a_local_run(cluster, posteriors_run, tmp_path):
    systems = "sdtw_bin_sto", "symsup_bin_sto"
    experiment = Experiment(posteriors_run.conf, tmp_path, ("--systems", " ".join(systems)))
    cluster(*experiment.command("--cmd", "utils/slurm.py --mem 1G", "--nj", 3))
    for system in systems:
        assert experiment.kwslist(system) == posteriors_run.kwslist(system)
    assert len(list(experiment.exp.glob("eval/raw/sdtw_bin/log/*.log"))) == 3


def test_failed_and_impossible_jobs_end_in_an_error(cluster, tmp_path):
    log = shlex.quote(f"{tmp_path}/JOB.log")
    calls = (
        f"{options} JOB=1:2 {log} test JOB = 1"
        for options in ("", "--mem 999G", "--num-threads 64")
    )
    printed = cluster(
        "bash", "-c", "".join(f"! utils/slurm.py {call} 2>&1 && " for call in calls) + "true"
    )
    failed, too_large, too_wide = printed.splitlines()
    assert f"1 / 2 failed, log is in {tmp_path}/2.log" in failed
    assert "cmd.sh" in too_large
    assert "cmd.sh" in too_wide
