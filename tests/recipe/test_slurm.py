"""The recipe on a real one-node Slurm."""

import os
import shlex
import shutil

import pytest

from postkws import Collection, index_audio
from postkws.jobs.contract import parse_request
from postkws.jobs.slurm import sbatch_options
from tests.helpers import POSTKWS, run, write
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
        "--cpus-per-task=2",
        "--time=1:00",
        "--mem=6G",
    ]


@pytest.mark.slow
@pytest.mark.long
def test_slurm_gives_the_hit_lists_of_a_local_run(cluster, posteriors_run, tmp_path):
    systems = "sdtw_bin_sto", "symsup_bin_sto"
    experiment = Experiment(posteriors_run.conf, tmp_path, ("--systems", " ".join(systems)))
    cluster(*experiment.command("--cmd", "utils/slurm.py --mem 1G", "--nj", 3))
    for system in systems:
        assert experiment.kwslist(system) == posteriors_run.kwslist(system)
    assert len(list(experiment.exp.glob("eval/raw/sdtw_bin/log/sdtw.*.log"))) == 3


@pytest.mark.slow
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


@pytest.mark.slow
def test_indexing_with_a_requeued_task_and_searching_give_the_hits_of_a_local_run(
    cluster, audio_run, toy, tmp_path
):
    model, audio = audio_run.exp / "model", audio_run.conf.parent / "eval"
    index = shlex.join([*POSTKWS, "index", str(model), str(audio), str(tmp_path / "index")])
    index_audio(model, audio, tmp_path / "local")
    index_audio(model, audio_run.conf.parent / "dev", tmp_path / "dev")
    words = "--keywords", str(write(tmp_path / "words", "\n".join(toy.known[:5])))
    search = *POSTKWS, "search", *words, "--format", "csv", str(tmp_path / "dev")
    cluster(
        "bash",
        "-c",
        f"""{index} --nj 2 --cmd 'slurm --mem 1G' & pid=$!
        until grep -qs 'job 1' {tmp_path}/index/log/index_files.1.log; do sleep 0.02; done
        scontrol requeue 1_1
        while kill -0 $pid; do scontrol update JobId=1_1 StartTime=now; sleep 0.5; done 2>/dev/null
        scontrol show job 1_1 >{tmp_path}/job; wait $pid
        cd {tmp_path}; {shlex.join(search)} ./index --cmd slurm --nj 4 >hits.csv
        scontrol show jobs >jobs""",
    )
    assert "Restarts=1" in (tmp_path / "job").read_text()
    assert "ArrayTaskId=4" in (tmp_path / "jobs").read_text()
    assert (tmp_path / "hits.csv").read_text() == run(*search, tmp_path / "local").stdout
    on_slurm, local = (Collection(tmp_path / n).search(toy.known[0]) for n in ("index", "local"))
    assert on_slurm == local != []
