"""What a Kaldi site brings: cmd.sh, its runners and their confs, and its ways to write paths."""

import os
import shutil
import sys

import numpy as np
import pytest
import soundfile

from postkws.acoustic.importing.source import PosteriorSource
from postkws.acoustic.importing.timing import KnownOfSet, with_frame_shift
from postkws.errors import InputError
from postkws.formats.kaldi.ark import read_matrices
from postkws.formats.kaldi.datadir import read_data_dir
from postkws.formats.nist import babel
from postkws.formats.nist.ecf import Excerpt, write_ecf
from postkws.hits import Track
from postkws.jobs.contract import parse_request
from postkws.jobs.launch import Runner
from postkws.jobs.slurm import sbatch_options
from postkws.jobs.submit import run_step
from tests.helpers import ROOT, run, spoken, write, write_ark
from tests.recipe.runs import Experiment

# Like queue.pl, it passes on nothing but PATH, and Grid Engine puts a folder before that.
QUEUE = """#!/usr/bin/env bash
echo "$*" >>"$(dirname "$0")/calls"
exec env -i PATH="/tmp:$PATH" bash -c '. ./path.sh; exec python -m postkws.jobs.local "$@"' - "$@"
"""
SITE_CONF = """command sbatch --export=PATH --ntasks-per-node=1
option mem=* --mem-per-cpu $0
option mem=0  # nothing
option num_threads=* --cpus-per-task $0
default gpu=0
option gpu=0 -p shared
option gpu=* -p gpu --gres=gpu:$0
"""


def stand_in_queue(folder):
    write(folder / "utils/queue.pl", QUEUE).chmod(0o755)
    return folder / "utils/queue.pl"


def test_a_job_has_the_settings_of_the_run_but_no_token(tmp_path, monkeypatch):
    told = {"POSTKWS_CACHE": "/c", "HF_HUB_OFFLINE": "1", "OMP_NUM_THREADS": "3", "HF_TOKEN": "t"}
    for name, value in told.items():
        monkeypatch.setenv(name, value)
    monkeypatch.chdir(ROOT)
    monkeypatch.setenv("PATH", f"{sys.prefix}/bin:{os.environ['PATH']}")
    (tmp_path / "work").mkdir()
    runner = Runner(1, str(stand_in_queue(tmp_path)))
    _, printed, _ = runner.run_one(run_step, tmp_path / "work", "", words=["env"])
    seen = dict(line.split("=", 1) for line in printed.splitlines())
    assert [seen.get(name) for name in told] == ["/c", "1", "3", None]


def test_path_sh_finds_its_environment_anywhere_in_path(tmp_path):
    (tmp_path / "env/bin").mkdir(parents=True)
    for path in (ROOT / sys.prefix).glob("*.*"):
        shutil.copy(path, tmp_path / "env")
    script = ". ./path.sh; echo $POSTKWS_VENV"
    printed = run("env", "-i", f"PATH=/tmp:{tmp_path}/env/bin:/usr/bin:/bin", "bash", "-c", script)
    assert printed.stdout == f"{tmp_path}/env\n"


@pytest.mark.slow
@pytest.mark.long
def test_kaldis_cmd_sh_runs_every_step_as_a_job(posteriors_run, tmp_path):
    site = tmp_path / "my s5"
    stand_in_queue(site)
    write(
        site / "cmd.sh",
        'export train_cmd="queue.pl --mem 2G"\nexport decode_cmd="queue.pl --mem 4G"\n',
    )
    conf = write(tmp_path / "toy.conf", f"{posteriors_run.conf.read_text()}include '{site}/cmd.sh'")
    experiment = Experiment(conf, tmp_path, ("--systems", "sdtw_bin_sto"))
    assert "queue.pl: not found" in experiment.run(check=False).stderr
    experiment.run(env=os.environ | {"PATH": f"{os.environ['PATH']}:{site}/utils"})
    assert experiment.kwslist("sdtw_bin_sto") == posteriors_run.kwslist("sdtw_bin_sto")
    calls = (site / "utils/calls").read_text()
    assert all(call.startswith("--mem 4G JOB") for call in calls.splitlines())
    for name in ("import_posteriors", "gather", "normalize", "decide", "score", "report"):
        assert name in calls


def test_a_runner_and_its_conf_are_found_in_the_kaldi_experiment(tmp_path):
    queue, conf = stand_in_queue(tmp_path), write(tmp_path / "conf/queue.conf", "")
    other = write(tmp_path / "conf/big.conf", "")
    script = f"""kaldi_decode= kaldi_dev_decode= cmd=run.pl train_cmd=x; . utils/kaldi.sh; echo $cmd
        kaldi_decode={tmp_path}/exp/tri/decode
        find_runner "queue.pl --mem 2G"; find_runner "utils/queue.pl --config conf/big.conf" """
    assert [line.split() for line in run("bash", "-c", script).stdout.splitlines()] == [
        ["utils/run.py"],
        [str(queue), "--config", str(conf), "--mem", "2G"],
        [str(queue), "--config", str(other)],
    ]


def test_a_sites_slurm_conf_translates_the_options(tmp_path):
    conf = write(tmp_path / "slurm.conf", SITE_CONF)

    def translated(options):
        call = f"--config {conf} {options} JOB=1:2 JOB.log x"
        return " ".join(sbatch_options(parse_request(call.split())))

    start = "--array=1-2 --export=PATH --ntasks-per-node=1"
    assert translated("--mem 2G --time 1:00") == f"{start} --mem-per-cpu 2G -p shared --time=1:00"
    assert translated("--mem 0 --gpu 2") == f"{start} -p gpu --gres=gpu:2"
    write(conf, "command qsub -v PATH\n")
    with pytest.raises(InputError, match=r"slurm\.conf:1: .* queue\.pl"):
        translated("")


def test_paths_of_an_scp_count_from_the_kaldi_experiment(tmp_path):
    ark = write_ark(write(tmp_path / "s5/exp/post/a.ark", ""), {"u": spoken("ab")})
    lines = "u exp/post/a.ark:2\nv tail -c +3 exp/post/a.ark |\n"
    scp = write(tmp_path / "s5/data/dev/post.scp", lines)
    assert [matrix.read().shape for _, matrix in read_matrices(f"scp:{scp}")] == [(14, 4)] * 2
    write(scp.with_name("wav.scp"), "u exp/post/a.ark\n")
    assert ark.samefile(read_data_dir(scp.parent)[0].audio)


@pytest.mark.parametrize("shift_s", [0.01, 0.02, 0.03])
@pytest.mark.parametrize("told_by", ["segments", "audio", "ecf", "another set"])
def test_the_frame_shift_is_found(tmp_path, shift_s, told_by):
    ark = str(write_ark(tmp_path / "a.ark", {"u": spoken("_", round(3 / shift_s) - 1)}))
    soundfile.write(tmp_path / "u.wav", np.zeros(24000), 8000)
    write(tmp_path / "segments/segments", "u r 10 13\n")
    write(tmp_path / "audio/wav.scp", f"u {tmp_path}/u.wav\n")
    write_ecf(tmp_path / "ecf.xml", [Excerpt(Track("u", "1"), 0, 3)], "")
    sets = {
        "segments": [KnownOfSet(ark, tmp_path / "segments")],
        "audio": [KnownOfSet(ark, tmp_path / "audio")],
        "ecf": [KnownOfSet(ark, ecf=tmp_path / "ecf.xml")],
        "another set": [KnownOfSet(ark), KnownOfSet(ark, tmp_path / "segments")],
    }[told_by]
    assert with_frame_shift(PosteriorSource(ark, 0), sets).frame_shift_s == shift_s
    with pytest.raises(InputError, match="no segments, audio or ECF tell"):
        with_frame_shift(PosteriorSource(ark, 0), [KnownOfSet(ark)])
    with pytest.raises(InputError, match=f"its rows are {shift_s}"):
        with_frame_shift(PosteriorSource(ark, 0.04), [KnownOfSet(ark, tmp_path / "audio")])


def test_a_tag_that_is_joined_to_its_phone_is_a_tag(tmp_path):
    lexicon = write(tmp_path / "lexicon.txt", 'x\t" k_j a:_R . t_> a _2\n')
    assert babel.read_raw_lexicon(lexicon, False) == {"x": [("kj", "a:", "t>", "a")]}
    with_tones = babel.read_raw_lexicon(lexicon, False, keeps_tones=True)
    assert with_tones == {"x": [("kj_R", "a:_R", "t>_2", "a_2")]}


@pytest.mark.slow
@pytest.mark.long
def test_posteriors_stream_from_a_command_for_each_job(posteriors_run, tmp_path):
    corpus = posteriors_run.conf.parent
    matrices = [(key, one.read()) for key, one in read_matrices(str(corpus / "eval.ark"))]
    for number in (1, 2, 3):
        write_ark(tmp_path / f"{number}.ark", dict(matrices[number - 1 :: 3]))
    experiment = Experiment(posteriors_run.conf, tmp_path, ("--systems", "sdtw_bin_sto"))
    experiment.run("--eval-posteriors", f"ark:cat {tmp_path}/JOB.ark |", "--nj", 3)
    assert experiment.kwslist("sdtw_bin_sto") == posteriors_run.kwslist("sdtw_bin_sto")
    assert len(list(experiment.exp.glob("eval/posteriors/log/import_posteriors.*.log"))) == 3
