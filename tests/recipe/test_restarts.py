"""Reruns, interruptions and bad settings."""

import os
import resource
import shutil
import signal
import subprocess
import time

import pytest

from tests.helpers import ROOT, run, write
from tests.recipe.runs import Experiment, fails

SYSTEM = "sdtw_bin_sto"


@pytest.fixture
def fresh(posteriors_conf, tmp_path):
    return Experiment(posteriors_conf, tmp_path, ("--systems", SYSTEM))


def copy_of(experiment, root, systems=SYSTEM):
    shutil.copytree(experiment.root, root / "copy")
    return Experiment(experiment.conf, root / "copy", ("--systems", systems))


@pytest.mark.slow
@pytest.mark.long
def test_new_keywords_neither_retrain_nor_reindex(audio_run, posteriors_run, tmp_path, toy):
    keywords = write(tmp_path / "new.txt", f"{toy.known[20]}\n")
    printed = (
        copy_of(audio_run, tmp_path / "a").run("--keywords", keywords, "--stop-stage", 2).stdout
    )
    assert "network: up to date" in printed or "network up to date" in printed
    indexed = copy_of(posteriors_run, tmp_path / "b", "symsup_bin_sto")
    before = [path.stat().st_ino for path in indexed.exp.glob("*/symsup_index/[!.]*")]
    indexed.run("--keywords", keywords)
    assert [path.stat().st_ino for path in indexed.exp.glob("*/symsup_index/[!.]*")] == before != []
    assert indexed.results["eval"]["symsup_bin_sto"]["all"]["n_keywords_scored"] == 1


@pytest.mark.slow
@pytest.mark.long
def test_a_changed_lexicon_leaves_no_stale_hits(posteriors_run, tmp_path, toy):
    lexicon = (posteriors_run.conf.parent / "lexicon.txt").read_text()
    changed = write(
        tmp_path / "lexicon.txt", lexicon.replace(" ".join(toy.known[0].upper()), "T U T U")
    )
    experiment = copy_of(posteriors_run, tmp_path)
    experiment.run("--lexicon", changed, "--stop-stage", 1)
    assert "run again from stage 2" in fails(experiment, "--lexicon", changed, "--stage", 8)
    experiment.run("--lexicon", changed, "--stage", 2)
    assert experiment.kwslist(SYSTEM) != posteriors_run.kwslist(SYSTEM)


def test_a_late_stage_names_the_one_to_run_first(fresh):
    assert "has not been made; run again from stage 1" in fails(fresh, "--stage", 5)


@pytest.mark.slow
def test_killed_and_failed_runs_resume_to_the_same_bytes(fresh, posteriors_run):
    def small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    assert "free some space" in fails(fresh, preexec_fn=small_files)
    assert "did not finish" in fails(fresh, "--cmd", "false")
    command = [str(word) for word in fresh.command()]
    with subprocess.Popen(
        command, cwd=ROOT, start_new_session=True, stdout=subprocess.DEVNULL
    ) as process:
        while not list(fresh.exp.glob("eval/raw/sdtw_bin/.work-*")):
            assert process.poll() is None
            time.sleep(0.01)
        os.killpg(process.pid, signal.SIGSTOP)
        refusal = fails(fresh)
        os.killpg(process.pid, signal.SIGKILL)
    assert "another run is using it" in refusal
    fresh.run()
    assert fresh.kwslist(SYSTEM) == posteriors_run.kwslist(SYSTEM)
    assert not list(fresh.exp.rglob(".work-*"))


def test_stage_1_reports_the_faults_of_all_files(fresh, tmp_path):
    flags = {
        "--keywords": write(tmp_path / "keywords", "K1 a\nK1 b\n"),
        "--dev-rttm": write(tmp_path / "rttm", "LEXEME x\n"),
        "--phones": write(
            tmp_path / "phones", (fresh.conf.parent / "phones.txt").read_text() + "Z 99\n"
        ),
        "--eval-posteriors": tmp_path / "absent.ark",
        "--frame-shift": 0.01,
    }
    errors = fails(fresh, *(word for pair in flags.items() for word in pair))
    assert all(
        fault in errors
        for fault in ("'K1' is already", "2 fields", "lists 13 phones", "absent.ark")
    )
    assert not (fresh.exp / "train").exists()


@pytest.mark.parametrize(
    ("line", "flags", "message"),
    [
        ("max_hit=5", (), "'max_hit' is not a setting"),
        ("", ("--max-hit", 5), "'max_hit' is not a setting"),
        ("  max_hit=5", (), "did you mean max_hits?"),
        ("export max_hit=5", (), "did you mean max_hits?"),
        ("if true; then unit_duraton=0.1; fi", (), "did you mean unit_duration?"),
        ("seed=1; sytems=L", (), "did you mean systems?"),
        ("max-hits=5", (), "write max_hits"),
        ("seed=4\ninclude conf/defaults.conf", (), "move it below"),
        ("sample_rate=22050", (), "give 8000 or 16000"),
        ("", ("--stage", 12), "the last stage is 11"),
        ("", ("--stage", 5, "--stop-stage", 4), "after stop_stage 4"),
        ("max_hits = 5", (), "write name=value"),
        ("frame_shift=0,01", (), "give a number"),
        ("", ("--keep-case", "yes"), "true or false"),
        ("", ("--systems", "sdtw"), "no system 'sdtw'"),
    ],
)
def test_a_bad_setting_gets_one_line(fresh, tmp_path, line, flags, message):
    fresh.conf = write(tmp_path / "bad.conf", f"include '{fresh.conf}'\n{line}\n")
    errors = fails(fresh, *flags)
    assert message in errors
    assert errors.count("\n") == 1


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_conf_saved_on_windows_with_a_flag_that_its_lines_use(tmp_path, encoding):
    text = "corpus_dir=x\nkeywords=$corpus_dir/ı\neval_data=d\n\n"
    text += 'get_corpus() { echo "<$keywords>"; }\n'
    (tmp_path / "w.conf").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    command = Experiment(tmp_path / "w.conf", tmp_path).command(
        "--corpus-dir", "a $(b) c", "--stop-stage", 0
    )
    assert "<a $(b) c/ı>" in run(*command).stdout
