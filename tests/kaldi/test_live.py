"""Kaldi's own programs train, decode and search, and our ``L`` must give their answers."""

import os
import re
import shutil
import subprocess

import numpy as np
import pytest

from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.lexicon.keywords import load_keywords
from tests.helpers import ROOT, run, write
from tests.kaldi.mboshi import kaldis_hits, share_that_are_ours
from tests.kaldi.tiny_system import write_experiment
from tests.recipe.runs import Experiment

pytestmark = pytest.mark.slow
MANUAL = (ROOT / "docs/babel.md").read_text()


@pytest.fixture
def kaldi(build_once, monkeypatch):
    """Return the experiment. POSTKWS_KALDI_BIN names Kaldi's programs, if PATH does not."""
    monkeypatch.setenv("PATH", f"{os.environ['PATH']}:{os.environ.get('POSTKWS_KALDI_BIN', '')}")
    if not shutil.which("kws-search"):
        pytest.skip("Kaldi's programs are not installed")

    def fill(root):
        write_experiment(root)
        run("tests/kaldi/train_and_search.sh", root)

    return build_once("live_kaldi", fill)


def command_of_the_manual(program):
    """Return the table's command for a model, with $feats and $model still in it."""
    return re.search(rf"`({program} [^`]*)`", MANUAL)[1].replace(r"\|", "|")


def run_recipe(kaldi, tmp_path, name, program, model, more=""):
    command = command_of_the_manual(program)
    conf = f"""kaldi_decode={kaldi}/exp/{name}/decode_dev model_file={model}
        feats=scp:{kaldi}/data/train/feats.scp train_posteriors="ark:{command} |"
        feats=scp:{kaldi}/data/dev/split2/JOB/feats.scp eval_posteriors="ark:{command} |"
        systems="L sdtw_bin_sto" max_proxies=20 {more}
    """
    experiment = Experiment(write(tmp_path / "kaldi.conf", conf), tmp_path)
    experiment.run()
    return experiment


def assert_has_kaldis_answers(experiment, kaldi, kws_dir):
    data = kaldi / "data/dev"
    hits = kaldis_hits(kws_dir / "result.1.gz", data)
    assert len(hits) > 500
    assert np.mean([0.05 < hit[4] < 0.95 for hit in hits]) > 0.2
    assert share_that_are_ours(hits, experiment.exp / "eval/L/kwslist.unnormalized.xml") == 1
    assert experiment.results["eval"]["sdtw_bin_sto"]["all"]["map"] > 0.1
    searched = experiment.results["eval"]["L"]["iv"]
    own_list = "--eval-lattice-hits", kws_dir / "result.1.gz", "--allow-no-oov-hits", "true"
    experiment.run(*own_list, "--systems", "L")
    # Posteriors agree only to 0.005, so a hit may cross a threshold. One keyword weighs 0.004.
    for name in ("atwv", "mtwv", "stwv"):
        assert searched[name] == pytest.approx(
            experiment.results["eval"]["L"]["iv"][name], abs=5e-3
        )


@pytest.mark.long
def test_nnet2_with_a_penalty_and_priors_divided_out(kaldi, tmp_path):
    told = "lattice_lm_weight=12 lattice_word_penalty=0.5"
    model = kaldi / "exp/nnet2/final.mdl"
    experiment = run_recipe(kaldi, tmp_path, "nnet2", "nnet-am-compute", model, told)
    assert_has_kaldis_answers(experiment, kaldi, kaldi / "exp/nnet2/decode_dev/kws_12")

    def first_frames():
        posteriors = Posteriorgrams(experiment.exp / "eval/posteriors")
        return posteriors.read(posteriors.segments[0])

    plain = first_frames()
    divided = (
        f"ark:nnet-am-compute --divide-by-priors {model} scp:{kaldi}/data/dev/feats.scp ark:- |"
    )
    printed = experiment.run("--eval-posteriors", divided, "--stop-stage", 2).stdout
    assert "were put back" in printed
    assert first_frames() == pytest.approx(plain, abs=1e-4)


def test_chain_model_at_30_ms(kaldi, tmp_path):
    variables = {"model_file": str(kaldi / "exp/chain/final.mdl")}
    copying = command_of_the_manual("nnet3-am-copy")
    subprocess.run(["bash", "-c", copying], cwd=tmp_path, env=os.environ | variables, check=True)
    program = "nnet3-compute --frame-subsampling-factor=3"
    experiment = run_recipe(kaldi, tmp_path, "chain", program, tmp_path / "xent.raw")
    assert Posteriorgrams(experiment.exp / "eval/posteriors").frame_shift_s == 0.03
    assert any(one.oov_count for one in load_keywords(experiment.data / "keywords"))
    assert_has_kaldis_answers(experiment, kaldi, kaldi / "exp/chain/decode_dev/kws_10")

    kws = kaldi / "data/dev/kws"
    directories = experiment.exp / "eval/L", experiment.data / "eval", tmp_path / "back"
    run("steps/export_results.py", "--utterance-map", kws / "utter_id", *directories)
    results = f"ark,t:{tmp_path}/back/details/results"
    assert re.search(r"ATWV = 0\.\d", run("compute-atwv", 1e6, results, results).stdout)
