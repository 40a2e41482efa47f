"""The whole recipe on a generated corpus."""

import re
import shutil

import numpy as np
import pytest
from lxml import etree

from postkws.formats.nist.rttm import read_rttm
from postkws.hits import HitList
from postkws.report.published import TABLE_1, TABLE_2
from postkws.report.unit_tables import write_unit_tables
from tests.helpers import ROOT, run, shared, write_ark
from tests.recipe.runs import Experiment
from tests.toy import UNITS

ONE_SYSTEM = ("--systems", "sdtw_bin_sto")


def test_posteriors_give_the_public_results(posteriors_run):
    results = posteriors_run.results
    assert list(results) == ["dev", "eval"]
    for system, one in results["eval"].items():
        assert set(one) == {"all", "iv", "oov", "mtwv_star"}
        assert one["oov"]["n_keywords_scored"] > 3
        assert one["all"]["stwv"] > 0.6, system
        assert f"| {system} " in (posteriors_run.exp / "RESULTS.md").read_text()
    assert results["eval"]["sdtw_bin_lin"]["all"]["mtwv"] > 0.6
    assert "Table 1" in (posteriors_run.exp / "RESULTS.md").read_text()


def test_threshold_is_the_best_one_of_dev(posteriors_run):
    for system, one in posteriors_run.results["dev"].items():
        assert system.startswith("best") or one["all"]["atwv"] == pytest.approx(
            max(0, one["all"]["mtwv"])
        )


def test_hit_lists_are_valid_for_nist(posteriors_run):
    files = {"kwslist": [*posteriors_run.exp.glob("eval/*/kwslist.xml")]}
    files["ecf"] = [posteriors_run.data / "eval/ecf.xml"]
    files["kwlist"] = [posteriors_run.data / "keywords/kwlist.xml"]
    for kind, paths in files.items():
        schema = etree.XMLSchema(file=str(shared(f"nist/schemas/KWSEval-{kind}.xsd")))
        assert paths
        assert all(schema.validate(etree.parse(path)) for path in paths), schema.error_log


@pytest.mark.slow
@pytest.mark.long
def test_hits_depend_on_neither_jobs_nor_the_reference_of_eval(posteriors_run, tmp_path):
    systems = "best", "sym_avg_sto", "L+PP", "onebest", "hybrid"
    other = Experiment(posteriors_run.conf, tmp_path, ("--systems", " ".join(systems)))
    other.run("--nj", 2, "--eval-rttm", "")
    for system in systems:
        assert other.kwslist(system) == posteriors_run.kwslist(system)
    assert list(other.results) == ["dev"]
    assert '"n_yes"' in (other.exp / "report/index.html").read_text()


def test_run_ends_with_a_few_plain_lines_and_a_command_that_works(posteriors_run):
    last_lines = posteriors_run.printed.split("\n\n")[-1].splitlines()
    assert len(last_lines) == 5
    assert "where 1 is perfect" in last_lines[1]
    assert "YES" in run("bash", "-c", last_lines[-1].partition(": ")[2]).stdout


def test_run_without_dev_uses_untuned_defaults(posteriors_conf, tmp_path):
    experiment = Experiment(posteriors_conf, tmp_path, ONE_SYSTEM)
    assert "Untuned defaults" in experiment.run("--dev-posteriors", "").stdout
    assert experiment.results["eval"]["sdtw_bin_sto"]["all"]["n_correct"] > 0


def test_audio_gives_hits(audio_run):
    assert audio_run.results["eval"]["sdtw_bin_sto"]["all"]["otwv"] > 0.8
    assert "machine-aligned" in (audio_run.exp / "RESULTS.md").read_text()


def test_forced_alignment_finds_the_true_word_times(audio_run):
    found = read_rttm(audio_run.exp / "eval/alignments/ref.rttm")
    true = read_rttm(audio_run.conf.parent / "eval.rttm")
    assert [word.text for word in found] == [word.text for word in true]
    errors_s = [abs(one.start_s - other.start_s) for one, other in zip(found, true, strict=True)]
    assert np.percentile(errors_s, 90) <= 0.04


def test_the_tables_have_the_papers_rows_beside_its_figures(posteriors_run):
    defaults = (ROOT / "conf/defaults.conf").read_text().partition('systems="')[2].split('"')[0]
    assert len(TABLE_1) == 8
    assert {*TABLE_1, *TABLE_2, "best"} <= set(defaults.split())
    table_1, table_2, others = (
        (posteriors_run.exp / "RESULTS.md").read_text().split("Table 1")[1].split("###")[:3]
    )
    assert re.search(r"sDTW +\| Bin +\| STO .* 0.1036 \| +0.1076 \| +0.0940", table_1)
    assert table_2.count("\n|") == 2 + 3 + 3
    assert re.search(r"L\+PP \(OOV\), published \| +0.3820", table_2)
    assert "| L+PP_oov " in others
    results = posteriors_run.results["eval"]
    assert results["L"]["iv"]["mtwv"] > 0.8
    assert results["L+PP_oov"]["iv"]["mtwv"] == results["L"]["iv"]["mtwv"]
    assert results["L+PP_oov"]["oov"]["mtwv"] == results["L+PP"]["oov"]["mtwv"]
    assert (
        posteriors_run.kwslist("L+PP_paper").split("\n")[1:]
        != posteriors_run.kwslist("L+PP").split("\n")[1:]
    )


def test_the_papers_systems_keep_what_passes_the_threshold_and_sum_it_to_one(posteriors_run):
    capped, raw, normalized = (
        HitList.load(posteriors_run.exp / "eval" / name)
        for name in ("raw/sdtw_bin", "raw/sdtw_bin_paper", "sdtw_bin_sto_paper")
    )
    assert sorted(raw.score) == sorted(capped.score[capped.score > 0.5])
    sums = np.bincount(raw.keyword, raw.score)
    np.testing.assert_allclose(normalized.score, raw.score / sums[raw.keyword], atol=1e-6)
    results = posteriors_run.results["eval"]
    assert results["L+PP_oov_paper"]["oov"]["mtwv"] > results["L"]["oov"]["mtwv"]


def test_max_hits_holds_for_lattices_too(posteriors_run, tmp_path):
    shutil.copytree(posteriors_run.root, tmp_path / "copy")
    experiment = Experiment(posteriors_run.conf, tmp_path / "copy", ("--systems", "L"))
    experiment.run("--stop-stage", 6, "--max-hits", 2, "--dev-posteriors", "")
    depths = (
        np.bincount(HitList.load(one.exp / "eval/raw/L").keyword).max()
        for one in (experiment, posteriors_run)
    )
    assert next(depths) == 2 < next(depths)


def test_best_comes_first_and_finds_nearly_all(posteriors_run):
    assert next(iter(posteriors_run.results["eval"])) == "best"
    for system in ("best", "best_nolattice"):
        assert posteriors_run.results["eval"][system]["all"]["atwv"] > 0.9


@pytest.mark.slow
@pytest.mark.long
def test_every_kind_of_query_distance_and_fusion_runs(posteriors_run, tmp_path):
    shutil.copytree(posteriors_run.root, tmp_path / "copy")
    systems = "sdtw_ex_cos_z fastdtw_cd_sig_he segdtw_bindur_asym_kst L+PP_cube L+PP_power"
    experiment = Experiment(posteriors_run.conf, tmp_path / "copy", ("--systems", systems))
    experiment.run("--dev-posteriors", "", "--nj", 1)
    assert list(experiment.results["eval"])[:5] == systems.split()
    assert all(one["all"]["map"] > 0.7 for one in experiment.results["eval"].values())


def test_subword_systems_find_the_keywords(posteriors_run):
    for system in ("onebest", "sublattice", "hybrid", "filler"):
        figures = posteriors_run.results["eval"][system]["all"]
        assert min(figures["otwv"], figures["fom"]) > 0.9, system
        assert figures["occ"] == pytest.approx(
            (figures["n_correct"] - 0.1 * figures["n_false_alarms"]) / figures["n_targets"],
            abs=0.05,
        )


@pytest.mark.slow
@pytest.mark.long
def test_subword_systems_find_words_among_flat_silent_and_empty_utterances(
    posteriors_run, toy, tmp_path
):
    size, systems = len(UNITS), ("onebest", "sublattice", "hybrid", "filler")
    utterances = {
        "empty": np.zeros((0, 0)),
        "frame": np.eye(size)[[3]],
        "silent": np.eye(size)[[0] * 300],
        "flat": np.full((500, size), 1 / size),
        "twice": toy.posteriors(toy.say("", 2 * toy.known[:1]))[20:-20],
    }
    write_ark(tmp_path / "odd.ark", utterances)
    shutil.copytree(posteriors_run.root, tmp_path / "copy")
    experiment = Experiment(posteriors_run.conf, tmp_path / "copy", ("--nj", 1, "--stop-stage", 7))
    odd = "--eval-posteriors", f"ark:{tmp_path}/odd.ark", "--eval-rttm", ""
    experiment.run(*odd, "--systems", " ".join(systems))
    for system in systems:
        # Raw scores, since sum-to-one gives a keyword's only hit a 1 however weak it is.
        hits = HitList.load(experiment.exp / "eval/raw" / system)
        found = [hits.tracks[track].file for track in hits.track[hits.score > 0.1]]
        assert found == ["twice", "twice"], system


@pytest.mark.slow
def test_tied_gmms_serve_every_stage_without_dev(gmm_run):
    assert np.load(gmm_run.exp / "model/tying.npy").max() == 49
    assert all(one["all"]["otwv"] > 0.8 for one in gmm_run.results["eval"].values())


@pytest.mark.slow
@pytest.mark.long
def test_best_weighs_another_system_and_l_fuses_with_it(posteriors_run, tmp_path):
    shutil.copytree(posteriors_run.root, tmp_path / "copy")
    experiment = Experiment(posteriors_run.conf, tmp_path / "copy", ("--best-evidence", "filler"))
    experiment.run("--stage", 9, "--systems", "best L+filler_oov")
    assert '"filler"' in (experiment.exp / "calibration/best/calibration.json").read_text()
    results = experiment.results["eval"]
    assert results["best"]["all"]["atwv"] > 0.9
    assert (
        results["L+filler_oov"]["iv"]["mtwv"] == posteriors_run.results["eval"]["L"]["iv"]["mtwv"]
    )
    assert results["L+filler_oov"]["oov"]["stwv"] > 0.9


def test_unit_tables_are_whole(posteriors_run, tmp_path):
    for name in ("toy_one", "toy_two"):
        for root, own in (("exp", posteriors_run.exp), ("data", posteriors_run.data)):
            (tmp_path / root).mkdir(exist_ok=True)
            (tmp_path / root / name).symlink_to(own)
    page = write_unit_tables(sorted(tmp_path.glob("exp/*")), tmp_path / "data", tmp_path / "units")
    assert [table.count("\n|") - 2 for table in page.split("###")[1:]] == [1, 2, 6, 6]
    accuracies = (tmp_path / "units/table2.csv").read_text().split()[1].split(",")
    assert 95 < float(accuracies[0]) == float(accuracies[1]) <= 100
    assert len(list(tmp_path.glob("units/det_*.pdf"))) == 3
