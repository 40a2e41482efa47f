"""The examples of docs/extending.md, and the way from a run to a paper."""

import csv
import json
import re
import shlex
import shutil

import pytest

from tests.helpers import ROOT, run, write
from tests.recipe.runs import Experiment, fails

PAGE = (ROOT / "docs/extending.md").read_text()


def flags_of(number, **files):
    command = re.findall(r"```sh\n(.*?)```", PAGE, re.S)[number].replace("\\\n", "")
    for name, path in files.items():
        command = command.replace(name.replace("_", "."), str(path))
    return shlex.split(command)[1:]


@pytest.fixture
def second(posteriors_run, tmp_path):
    shutil.copytree(posteriors_run.root, tmp_path / "copy")
    return Experiment(posteriors_run.conf, tmp_path / "copy", ("--nj", 2))


@pytest.mark.slow
@pytest.mark.long
def test_the_four_examples_reach_the_tables_and_an_edit_is_noticed(second, tmp_path):
    source = re.search(r"```python\n(.*?)```", PAGE, re.S)[1]
    assert source.count("\n") < 30
    flags = flags_of(0, mine_py=write(tmp_path / "mine.py", source))
    second.run(*flags)
    for system in flags[-1].split():
        assert second.results["eval"][system]["all"]["map"] > 0.8
        assert f"| {system} " in (second.exp / "RESULTS.md").read_text().split("depart")[1]
        assert (
            second.kwslist(system).split("\n")[1:] != second.kwslist("sdtw_bin_sto").split("\n")[1:]
        )
    write(tmp_path / "mine.py", source.replace("1 - np.sqrt", "2 - np.sqrt"))
    assert "mine.py" in fails(second, *flags, "--stage", 8)


@pytest.mark.slow
@pytest.mark.long
def test_a_foreign_list_is_a_system_and_a_member_of_a_fusion(second, tmp_path):
    lists = {
        f"{s}_xml": write(tmp_path / f"{s}.x", second.kwslist("best", s)) for s in ("dev", "eval")
    }
    lists = {name: path.rename(path.with_suffix(".xml")) for name, path in lists.items()}
    second.run(*flags_of(1, **lists))
    results = second.results["eval"]
    assert results["theirs"]["all"]["mtwv"] == results["best"]["all"]["mtwv"]
    assert results["all"]["all"]["mtwv"] > results["L"]["all"]["mtwv"]
    assert "In `weights/all`, dev chose" in (second.exp / "RESULTS.md").read_text()


@pytest.mark.slow
def test_the_plain_calls_give_the_main_row_of_table_2(posteriors_run, tmp_path):
    rttm = posteriors_run.conf.parent / "eval.rttm"
    run("local/run_paper.sh", posteriors_run.data, posteriors_run.exp, rttm, tmp_path)
    found = json.loads((tmp_path / "fused/metrics.json").read_text())
    for subset in ("all", "iv", "oov"):
        for measure in ("mtwv", "otwv", "stwv", "map"):
            own = posteriors_run.results["eval"]["L+PP_oov_paper"][subset][measure]
            assert found[subset][measure] == own


def test_any_two_systems_are_tested_on_any_measure_and_subset(posteriors_run):
    pair = (posteriors_run.exp / "eval" / name for name in ("L", "best"))
    printed = run(
        "utils/compare_systems.py", "--measure", "mtwv", "--keywords", "oov", *pair
    ).stdout
    figure, gain, low, high, p = map(float, printed.splitlines()[-1].split("|")[5:10])
    base, own = (posteriors_run.results["eval"][name]["oov"]["mtwv"] for name in ("L", "best"))
    assert [figure, gain] == pytest.approx([own, own - base], abs=1e-4)
    assert 0 < low <= gain <= high
    assert p < 0.05


def test_tables_and_plots_are_fit_for_a_paper(posteriors_run, tmp_path):
    report = posteriors_run.exp / "report"
    for path in report.glob("*.csv"):
        header = next(csv.reader(path.read_text("utf-8-sig").splitlines()))
        assert len(set(header)) == len(header), path
    pair = (posteriors_run.exp / "eval" / name for name in ("sdtw_bin_sto", "L+PP_oov"))
    run("utils/plot_det.py", "--keywords", "oov", *pair, tmp_path)
    assert not any(
        b"/Type3" in path.read_bytes() for path in [tmp_path / "det.pdf", *report.glob("*.pdf")]
    )
    latex = (report / "others.tex").read_text()
    assert "sDTW" in latex
    assert not re.search(r"(?<!\\)[_#]", latex)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_latex_compiles(posteriors_run, tmp_path):
    copy = shutil.copytree(posteriors_run.exp / "report", tmp_path / "report")
    run(
        "bash", "-c", 'cd "$0" && pdflatex -halt-on-error -interaction=nonstopmode tables.tex', copy
    )


def test_the_files_for_error_analysis_agree_with_the_scores(posteriors_run):
    def rows(name):
        return list(csv.DictReader((posteriors_run.exp / name).read_text("utf-8-sig").splitlines()))

    results = posteriors_run.results["eval"]
    outcomes = [row["alignment"] for row in rows("eval/L/alignment.csv")]
    counts = [results["L"]["all"][name] for name in ("n_correct", "n_misses", "n_false_alarms")]
    assert [outcomes.count(name) for name in ("CORR", "MISS", "FA")] == counts
    assert sum(int(row["n_correct"]) for row in rows("eval/L/keywords.csv")) == counts[0]
    gain = sum(float(row["Gain"]) for row in rows("report/helped_by_L+PP_oov.csv"))
    expected = results["L+PP_oov"]["all"]["atwv"] - results["L"]["all"]["atwv"]
    assert gain / results["L"]["all"]["n_keywords_scored"] == pytest.approx(expected, abs=1e-3)
