import sys

import pytest

from postkws.errors import InputError
from postkws.jobs.contract import parse_request
from postkws.jobs.launch import Runner
from postkws.jobs.worker import Job
from tests.helpers import ROOT, run

RUN = (sys.executable, "-m", "postkws.jobs.local")


@pytest.fixture(autouse=True)
def jobs_can_import_this_file(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))


def write_number(job, fail=""):
    if job.number == 2 and fail:
        raise InputError("in.txt: bad; mend it") if fail == "input" else RuntimeError("bug")
    job.file("txt").write_text(str(job.number))


def test_array_substitutes_pipes_and_logs_like_kaldi(tmp_path):
    command = "echo", "MYJOBS two words", "|", "tr", "a-z", "A-Z", ">", tmp_path / "out.JOB"
    run("utils/run.py", "--mem", "2G", "JOB=2:3", tmp_path / "log/x.JOB.log", *command)
    assert (tmp_path / "out.3").read_text() == "MY3S TWO WORDS\n"
    assert (tmp_path / "log/x.2.log").read_text().splitlines()[-1].startswith("# Ended (code 0)")


def test_a_failure_spares_the_others(tmp_path):
    arguments = (
        "N=1:3",
        tmp_path / "N.log",
        "echo",
        "N",
        ">>",
        tmp_path / "ran;",
        "[",
        "N",
        "!=",
        "2",
        "]",
    )
    failed = run(*RUN, *arguments, check=False)
    assert failed.returncode == 1
    assert f"1 / 3 failed, log is in {tmp_path}/2.log" in failed.stderr
    assert sorted((tmp_path / "ran").read_text().split()) == ["1", "2", "3"]


@pytest.mark.parametrize(
    "call", ["JOB=0:2 JOB.log x", "JOB=3:2 JOB.log x", "JOB=1:2 a.log x", "a.log"]
)
def test_malformed_calls_are_refused(call):
    with pytest.raises(InputError):
        parse_request(call.split())


@pytest.mark.parametrize("count", [1, 2, 3, 9])
def test_shares_cover_every_item_once_and_in_order(count, tmp_path):
    sizes = [5, 0, 0, 9, 1, 0]
    shares = [Job(number + 1, count, tmp_path).share("abcdef", sizes) for number in range(count)]
    assert "".join(item for share in shares for item in share) == "abcdef"


def test_awkward_paths_stay_text(tmp_path):
    work_dir = tmp_path / 'a JOB\'s "$(touch x)" & é' / "work"
    work_dir.mkdir(parents=True)
    jobs = Runner(2).run(write_number, work_dir, "test")
    assert [job.file("txt").read_text() for job in jobs] == ["1", "2"]


@pytest.mark.parametrize(
    ("fail", "message"), [("input", "^in.txt: bad; mend it$"), ("bug", r"write_number\.2\.log")]
)
def test_a_failed_job_gives_its_own_message_or_its_log(tmp_path, fail, message):
    (tmp_path / "work").mkdir()
    with pytest.raises(InputError, match=message):
        Runner(2).run(write_number, tmp_path / "work", "test", fail=fail)
