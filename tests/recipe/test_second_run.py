"""After any run that exits 0, every figure is that of a fresh run."""

import json
import shutil
import signal
import subprocess
import time

import psutil
import pytest

from tests.helpers import ROOT, run, write
from tests.recipe.histories import Bench, play_history
from tests.recipe.runs import Experiment, fails
from tests.toy import Toy

pytestmark = pytest.mark.slow
SYSTEM = "sdtw_bin_sto"


@pytest.fixture
def second(posteriors_run, tmp_path):
    """A copy of a finished run, of which one system is asked for."""
    shutil.copytree(posteriors_run.root, tmp_path / "copy")
    return Experiment(posteriors_run.conf, tmp_path / "copy", ("--systems", SYSTEM))


def stamps(folder):
    files = (path for path in folder.rglob("[!.]*") if path.is_file())
    return {path: (path.stat().st_ino, path.stat().st_mtime_ns) for path in files}


def test_what_an_earlier_stage_reads_stops_a_later_one_before_any_work(second, tmp_path):
    corpus, before = second.conf.parent, stamps(second.root)
    ecf = write(tmp_path / "ecf.xml", (second.data / "eval/ecf.xml").read_text() + "\n")
    rttm = write(tmp_path / "rttm", (corpus / "eval.rttm").read_text().partition("\n")[2])
    for flags, named, stage in (
        (("--stage", 5, "--unit-duration", 0.03), "--unit-duration", 3),
        (("--stage", 10, "--eval-ecf", ecf), str(ecf), 1),
        (("--stage", 11, "--eval-rttm", rttm), str(rttm), 1),
        (("--stage", 10, "--dev-posteriors", ""), "", 1),
        (("--stage", 8, "--keywords", "NO_SUCH_FILE"), "NO_SUCH_FILE", 1),
    ):
        error = fails(second, *flags)
        assert named in error
        assert error.endswith(f"run again from stage {stage}\n")
    assert stamps(second.root) == before


@pytest.mark.long
def test_an_old_fusion_never_stands_beside_a_new_search(second):
    changed = "--sdtw-min-score", 0.9
    second.run(*changed, "--stage", 5, "--stop-stage", 5)
    assert not (second.exp / "RESULTS.md").exists()
    assert "stage 8" in fails(second, *changed, "--stage", 10, "--systems", "L+PP")
    assert "left out of the report: L+PP " in second.run(*changed, "--stage", 8).stderr
    assert "L+PP" not in second.results["eval"]
    assert "L+PP_paper" in second.results["eval"]


def test_results_that_still_hold_stay_in_the_report_of_a_copy(second, posteriors_run):
    before = stamps(second.exp / "eval")
    second.run()
    assert second.results == posteriors_run.results
    assert "Table 2" in (second.exp / "RESULTS.md").read_text()
    assert stamps(second.exp / "eval") == before
    markers = [path.read_text() for path in second.root.rglob("*.info.json")]
    assert not any(str(posteriors_run.root) in text for text in markers)


def test_a_report_by_hand_says_what_was_done_and_with_what(second):
    assert "Tuned on dev" in run("steps/report.py", second.exp).stdout
    made = json.loads((second.exp / "provenance.json").read_text())
    assert made["settings"]["unit_duration"] == "0.07"
    assert str(second.conf.parent / "eval.ark") in made["inputs"]
    assert made["postkws_version"]


def test_a_dry_run_lists_the_work_and_force_does_it(second):
    before = stamps(second.root)
    listed = second.run("--dry-run", "true", "--unit-duration", 0.03).stdout.splitlines()
    assert listed[1].startswith("Stage 3, make_queries.py")
    assert "was '0.07', and is now '0.03'" in listed[1]
    assert stamps(second.root) == before
    second.run("--force", "true", "--stage", 3, "--stop-stage", 3)
    made = {
        path.parent.name for path, stamp in stamps(second.exp).items() if stamp != before.get(path)
    }
    assert {"bin", "unit_stats"} <= made
    assert "posteriors" not in made


@pytest.mark.parametrize("reader", ["cat {0}/a.ark", "bash {0}/read.sh"])
@pytest.mark.long
def test_a_file_behind_a_pipe_counts(second, tmp_path, reader):
    write(tmp_path / "read.sh", f"cat {tmp_path}/a.ark\n")
    flags = "--eval-posteriors", f"ark:{reader.format(tmp_path)} |", "--frame-shift", 0.01
    shutil.copy(second.conf.parent / "eval.ark", tmp_path / "a.ark")
    second.run(*flags, "--stop-stage", 2)
    before = (second.exp / "eval/posteriors/posteriors.ark").read_bytes()
    other = Toy()
    other.rng.random()
    other.write_posteriors(tmp_path / "other")
    shutil.copy(tmp_path / "other/eval.ark", tmp_path / "a.ark")
    assert "run again from stage 1" in fails(second, *flags, "--stage", 3)
    second.run(*flags, "--stop-stage", 2)
    assert (second.exp / "eval/posteriors/posteriors.ark").read_bytes() != before


@pytest.mark.long
def test_a_sweep_shares_what_is_unchanged_and_leaves_the_first_as_it_was(second):
    before = stamps(second.exp)
    printed = run("utils/sweep.sh", "unit_duration=0.07 0.4", *second.command()[1:]).stdout
    assert stamps(second.exp) == before
    assert printed.count("posteriors: up to date") == 2 * 3
    table = (second.root / "exp/toy_sweep_unit_duration/sweep.csv").read_text().splitlines()
    assert [row.endswith(",yes") for row in table[1:]] == [True, False]
    assert (second.root / "exp/toy_sweep_unit_duration/sweep.pdf").exists()


def test_term_ends_all_that_a_run_has_started(second):
    command = second.command("--force", "true", "--stage", 5, "--cmd", "bash -c 'sleep 99' --")
    with subprocess.Popen(list(map(str, command)), cwd=ROOT, stdout=subprocess.DEVNULL) as process:
        family = []
        while not any(one.name() == "sleep" for one in family if one.is_running()):
            assert process.poll() is None
            time.sleep(0.3)
            family = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(signal.SIGTERM)
    assert process.returncode
    assert not [one for one in family if one.is_running() and one.status() != "zombie"]


@pytest.mark.long
def test_random_histories_end_true_or_stopped(tmp_path):
    bench = Bench(tmp_path)
    assert sum(play_history(bench, seed) for seed in range(2)) >= 2
