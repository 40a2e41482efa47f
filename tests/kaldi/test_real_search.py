"""``L`` against a keyword search that real Kaldi made, and the faults of a Kaldi experiment."""

import gzip
import json
import random
import shutil

import numpy as np
import pytest

from postkws import score_kwslist
from postkws.acoustic.importing.converting import Converter
from postkws.acoustic.importing.inventory import Inventory
from postkws.acoustic.importing.priors import were_priors_removed
from postkws.acoustic.importing.source import PosteriorSource
from postkws.errors import InputError
from postkws.formats.kaldi.ark import read_matrices
from postkws.formats.nist.kwslist import read_kwslist
from postkws.formats.text import read_text
from postkws.hits import HitList
from postkws.lexicon.keywords import load_keywords
from postkws.lexicon.lang import UnitNames
from tests.helpers import rows_of, run, shared, write, write_ark
from tests.kaldi.mboshi import DECODE, kaldis_hits, lay_out, share_that_are_ours
from tests.recipe.runs import Experiment


@pytest.fixture(scope="module")
def files():
    return shared("kaldi/files/mboshi_kws")


@pytest.fixture
def finished(files, build_once):
    def fill(root):
        printed = Experiment(lay_out(root / "s5"), root).run("--max-hits", 3).stdout
        write(root / "printed.txt", printed)

    root = build_once("mboshi_kws", fill)
    return Experiment(root / "s5/kaldi.conf", root, ("--max-hits", 3))


@pytest.fixture
def experiment(finished, tmp_path):
    """A copy whose Kaldi files can be changed."""
    for name in ("data", "exp"):
        shutil.copytree(finished.root / name, tmp_path / name)
    return Experiment(lay_out(tmp_path / "s5"), tmp_path)


def reference(files):
    kws = files / "data/kws"
    return {"ecf": kws / "ecf.xml", "kwlist": kws / "kwlist.xml", "rttm": kws / "rttm"}


def assert_is_kaldis(experiment, files):
    kaldis = kaldis_hits(files / "nnet2/result.1.gz", files / "data")
    assert len(kaldis) == 447
    assert share_that_are_ours(kaldis, experiment.exp / "eval/L/kwslist.unnormalized.xml") == 1


def test_raw_lattices_give_all_of_kaldis_hits_and_its_atwv_whatever_max_hits_is(finished, files):
    assert_is_kaldis(finished, files)
    theirs = score_kwslist(files / "nnet2/kwslist.xml", **reference(files))["all"]
    ours = finished.results["eval"]["L"]
    assert ours["all"]["atwv"] == pytest.approx(theirs["atwv"], abs=1e-9)
    assert ours["all"]["n_false_alarms"] == theirs["n_false_alarms"] > 0
    assert ours["oov"]["n_keywords_scored"] == 75
    assert f"lattice_model={finished.root}/s5/exp/nnet2/final.mdl" in finished.printed


def test_normalised_scores_are_kaldis_with_its_duplicates_gone(finished, files):
    def scores(kwslist):
        return {(row[0], round(row[2], 2)): row[4] for row in rows_of(read_kwslist(kwslist).hits)}

    theirs, ours = scores(files / "nnet2/kwslist.xml"), scores(finished.exp / "eval/L/kwslist.xml")
    known = {one.kwid for one in load_keywords(finished.data / "keywords") if not one.oov_count}
    assert {key: one for key, one in ours.items() if key[0] in known} == pytest.approx(
        theirs, abs=2e-3
    )


@pytest.mark.slow
@pytest.mark.parametrize("way", ["aligned", "tags", "other model"])
@pytest.mark.long
def test_other_ways_to_name_the_lattices_give_the_same(experiment, files, tmp_path, way):
    conf = (
        experiment.conf.read_text().partition(" ")[2]
        + f"""
        k='{files}' train_data=$k/data/train20 eval_data=$k/data lexicon=$k/lang/lexicon.txt
        keywords=$k/data/kws/kwlist.xml phones=$k/lang/phones.txt model=$k/nnet2/final.mdl
        silence_phones="SIL <oov> <sss> <vns>" pool_phone_tags=true
        eval_lattices=ark:$k/nnet2/lat.1.gz lattice_words=$k/lang/words.txt
    """
    )
    if way == "aligned":
        conf += "eval_lattices=ark:$k/nnet2/aligned.1.gz lattices_are_aligned=true"
    if way == "other model":
        width = Inventory(files / "lang/phones.txt", files / "tri/final.mdl", str).model.num_pdfs
        for path in (tmp_path / "s5").glob("*.ark"):
            rows = {key: matrix.num_rows for key, matrix in read_matrices(str(path))}
            write_ark(path, {key: np.full((n, width), 1 / width) for key, n in rows.items()})
        conf += "model=$k/tri/final.mdl lattice_model=$k/nnet2/final.mdl"
    write(experiment.conf, conf)
    experiment.run("--stop-stage", 8)
    assert_is_kaldis(experiment, files)


def only_error(experiment, *flags):
    result = experiment.run(*flags, check=False)
    (line,) = [line for line in result.stderr.splitlines() if "warning" not in line]
    assert result.returncode
    return line


def check_lattices(finished, files, **changed):
    options = {
        "words": files / "lang/words.txt",
        "model": files / "nnet2/final.mdl",
        "phones": files / "lang/phones.txt",
    } | changed
    flags = [f"--{name}={value}" for name, value in options.items()]
    lattices = files / "nnet2/lat.1.gz"
    return run("steps/check_lattices.py", *flags, lattices, finished.data / "lang", check=False)


def test_tables_that_are_not_the_lattices_own_are_named(finished, files, tmp_path):
    assert check_lattices(finished, files).returncode == 0
    words = (files / "lang/words.txt").read_text().split()[::2]
    shuffled = words[:1] + random.Random(0).sample(words[1:-3], len(words) - 4) + words[-3:]
    shifted = [words[0], "zzz", *words[1:]]
    for name, table in (("shuffled", shuffled), ("shifted", shifted), ("short", words[:900])):
        path = write(tmp_path / name, "".join(f"{word} {n}\n" for n, word in enumerate(table)))
        (line,) = check_lattices(finished, files, words=path).stderr.splitlines()
        assert f"{path}: is not the word table of" in line
    other = shared("kaldi/files/digits_mono/final.mdl")
    (line,) = check_lattices(finished, files, model=other).stderr.splitlines()
    assert "digits_mono/final.mdl: did not decode" in line
    assert (
        "nothing tells where its words begin" in check_lattices(finished, files, phones="").stderr
    )


@pytest.mark.slow
@pytest.mark.long
def test_a_cut_archive_stops_the_run_with_one_line(experiment, tmp_path):
    lattices = tmp_path / "s5" / DECODE / "lat.1.gz"
    whole = lattices.read_bytes()
    lattices.chmod(0o644)
    lattices.write_bytes(whole[:-2000])
    assert "lat.1.gz: the gzip data is cut" in only_error(experiment)
    plain = gzip.decompress(whole)
    lattices.write_bytes(gzip.compress(plain[: plain.index(b"b-dev1-110 ")]))
    assert "lat.*.gz: lacks b-dev1-110" in only_error(experiment)


def test_what_an_experiment_lacks_is_named(files, tmp_path):
    experiment = Experiment(lay_out(tmp_path / "s5"), tmp_path)
    (tmp_path / "s5/exp/nnet2/final.mdl").unlink()
    (tmp_path / "s5/data/dev/kws/kwlist.xml").unlink()
    printed = experiment.run(check=False).stderr
    assert "nnet2/final.mdl: is missing from the Kaldi experiment; set lattice_model" in printed
    assert "kws/kwlist.xml: is missing from the Kaldi experiment; set keywords" in printed


@pytest.mark.slow
@pytest.mark.long
def test_kaldis_oov_hits_join_its_lattices_or_its_list_and_are_never_just_left_out(
    experiment, files, tmp_path
):
    decode = tmp_path / "s5" / DECODE
    (decode / "kws_10").mkdir()
    shutil.copy(files / "nnet2/result.1.gz", decode / "kws_10")
    own_list = "--eval-lattice-hits", decode / "kws_10/result.*.gz"
    assert "no hit of any of the 245 OOV keywords" in only_error(experiment, *own_list)
    experiment.run(*own_list, "--allow-no-oov-hits", "true", "--stop-stage", 6)
    oov = next(one.kwid for one in load_keywords(experiment.data / "keywords") if one.oov_count)
    write(decode / "oov_kws_10/result.1.gz", f"{oov} 2 10 50 0.693147\n")
    for flags in (own_list, ()):
        experiment.run(*flags, "--stop-stage", 8)
        assert_is_kaldis(experiment, files)
        rows = rows_of(HitList.load(experiment.exp / "eval/raw/L"))
        assert len(rows) == 448
        assert (oov, "b-dev1", 2.21, 0.4, 0.5) in rows


@pytest.mark.slow
@pytest.mark.long
def test_dev_chooses_the_lmwt_and_the_penalty_and_says_so(experiment, tmp_path):
    dev = (
        "--kaldi-dev-decode",
        tmp_path / "s5" / DECODE,
        "--dev-posteriors",
        tmp_path / "s5/dev.ark",
    )
    printed = experiment.run(*dev, "--lattice-lm-weights", "2 10 40", "--nj", 2).stdout
    tried = dict(line.split(": MTWV ") for line in (experiment.exp / "kst/tried.txt").open())
    chosen = max(tried, key=lambda trial: float(tried[trial]))
    assert len(tried) == 9
    assert len(set(tried.values())) > 3
    assert f"dev chose {chosen}" in printed
    assert experiment.results["eval"]["L"]["all"]["mtwv"] == pytest.approx(
        float(tried[chosen]), abs=1e-4
    )


def test_a_list_that_names_utterances_is_mapped_or_refused(files, tmp_path):
    kwslist, known = files / "nnet2/kwslist.xml", reference(files)
    assert score_kwslist(kwslist, **known)["all"]["n_false_alarms"] > 0
    known["ecf"] = shutil.copy(known["ecf"], tmp_path / "ecf.xml")
    with pytest.raises(InputError, match="Kaldi's utterances, the set's `segments`"):
        score_kwslist(kwslist, **known)
    assert score_kwslist(kwslist, **known, segments=files / "data/segments")["all"]["n_correct"]


def test_our_hits_go_back_as_kaldis_results(finished, files, tmp_path):
    directories = finished.exp / "eval/raw/L", finished.data / "eval", tmp_path
    run("steps/export_results.py", "--utterance-map", files / "data/kws/utter_id", *directories)

    def costs(lines):
        return {tuple(row[:4]): float(row[4]) for row in map(str.split, lines)}

    theirs, ours = (
        costs(read_text(files / "nnet2/result.1.gz").splitlines()),
        costs((tmp_path / "results").open()),
    )
    assert {key: ours[key] for key in theirs} == pytest.approx(theirs, abs=2e-3)
    scores = costs((tmp_path / "details/results").open())
    assert scores == pytest.approx({key: np.exp(-cost) for key, cost in ours.items()}, rel=1e-4)


@pytest.mark.parametrize("form", ["divided", "log of divided", "subtracted"])
def test_priors_that_were_taken_out_are_put_back(files, tmp_path, form):
    names = UnitNames(("SIL", "<oov>", "<sss>", "<vns>"), True)
    inventory = Inventory(files / "lang/phones.txt", files / "nnet2/final.mdl", names.unit)
    plain = PosteriorSource(str(files / "post/nnet2_dev4.ark.gz"))
    assert not were_priors_removed(plain, inventory.priors)
    changed = {key: matrix.read() / inventory.priors for key, matrix in plain.records()}
    for key, values in changed.items():
        if form != "subtracted":
            values = values / values.sum(axis=1, keepdims=True)
        changed[key] = values if form == "divided" else np.log(values)
    source = PosteriorSource(str(write_ark(tmp_path / "a.ark", changed)), priors="removed")
    assert were_priors_removed(source, inventory.priors)
    found, expected = (
        np.concatenate([Converter(one, inventory).convert(*pair).read() for pair in one.records()])
        for one in (source, plain)
    )
    assert found == pytest.approx(expected, abs=1e-4)


def test_categories_of_the_kwlist_are_scored_as_lists_of_their_own(files, tmp_path):
    known, text = reference(files), reference(files)["kwlist"].read_text()
    head, *entries = text.split("</kwtext>")
    info = "</kwtext><kwinfo><attr><name>Half</name><value>{}</value></attr></kwinfo>"
    marked = head + "".join(info.format(1 + (n >= 271)) + one for n, one in enumerate(entries))
    known["kwlist"] = write(tmp_path / "kwlist.xml", marked)
    metrics = json.loads(json.dumps(score_kwslist(files / "nnet2/kwslist.xml", **known)))
    second = [one["atwv"] for kwid, one in metrics["keywords"].items() if kwid > "KW999-0271"]
    assert list(metrics["categories"]) == ["Half: 1", "Half: 2"]
    assert metrics["categories"]["Half: 2"]["atwv"] == pytest.approx(np.mean(second))
