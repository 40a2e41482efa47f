import json

import pytest

from postkws.errors import InputError
from postkws.formats.nist.kwslist import Detections, write_kwslist
from postkws.lexicon.spelling import TextNormalizer
from postkws.scoring.score import score_kwslist
from tests.helpers import SHARED, hit_list, run, shared, write

CASES = sorted(path.name for path in SHARED.glob("nist/cases/*")) or ["any"]
ECF = '<ecf><excerpt audio_filename="f" channel="1" tbeg="0" dur="10001" source_type="cts"/></ecf>'


def score_case(name):
    case = shared(f"nist/cases/{name}")
    files = {"ecf": case / "ecf.xml", "kwlist": case / "kwlist.xml", "rttm": case / "ref.rttm"}
    return score_kwslist(case / "kwslist.xml", **files)


@pytest.fixture
def files(tmp_path):
    """An IV keyword with a hit above a false alarm, and an OOV one with a hit below both."""
    hits = hit_list([("K1", "f", 1, 0.5, 0.9), ("K1", "f", 50, 0.5, 0.6), ("K2", "f", 9, 0.5, 0.3)])
    detections = Detections.at_threshold(hits, 0.5, {"K1": 0, "K2": 1})
    write_kwslist(tmp_path / "kwslist.xml", detections, "test", "toy")
    words = "LEXEME f 1 1 0.5 ılık lex s <NA>\nLEXEME f 1 9 0.5 two lex s <NA>\n"
    return {
        "kwslist": tmp_path / "kwslist.xml",
        "ecf": write(tmp_path / "ecf.xml", ECF),
        "kwlist": write(tmp_path / "kwlist.txt", "K1 ılık\nK2 two\n"),
        "rttm": write(tmp_path / "ref.rttm", words),
    }


@pytest.mark.parametrize("name", CASES)
def test_gives_the_answer_of_nist(name):
    found = score_case(name)["all"]
    for key, expected in json.loads(shared(f"nist/cases/{name}/expected.json").read_text()).items():
        tolerance = 0.00051 if key in ("map", "mtwv_threshold") else 0.000051
        assert found[key] == (
            expected if expected is None else pytest.approx(expected, abs=tolerance)
        ), key


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("all_negative", "MTWV is negative"),
        ("ecf_overlap", "nests one excerpt"),
        ("file_ids", "outside the ECF"),
        ("map_text_order", "as text"),
        ("rttm_unsorted", "out of time order"),
        ("xml_entities", "escaped form"),
    ],
)
def test_warns_of_the_quirks_that_it_follows(name, warning, caplog):
    score_case(name)
    assert warning in caplog.text


def test_worked_example_by_group_and_keyword(files, caplog):
    metrics = score_kwslist(**files)
    false_alarm = 999.9 / 10_000
    assert metrics["all"]["atwv"] == pytest.approx((1 - false_alarm) / 2)
    assert metrics["all"]["mtwv"] == pytest.approx((2 - false_alarm) / 2)
    assert metrics["iv"]["mtwv"] == 1
    assert metrics["oov"]["mtwv"] == 1
    assert metrics["mtwv_star"] == 1
    assert metrics["keywords"]["K2"]["n_misses"] == 1
    assert not caplog.text


def test_spelling_rules_apply_only_when_given(files):
    write(files["kwlist"], "K1 ILIK\nK2 two\n")
    assert score_kwslist(**files)["all"]["n_keywords_scored"] == 1
    assert (
        score_kwslist(**files, spelling=TextNormalizer({"I": "ı"}))["all"]["n_keywords_scored"] == 2
    )


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("kwslist", '0.300000" decision="NO', '0.950000" decision="NO', "above a YES"),
        ("kwslist", '"K2"', '"K1"', "already has a block"),
        ("kwslist", '"K2"', '"K3"', "K3 not in"),
        ("kwslist", "0.900000", "nan", "not a number"),
        ("kwslist", "</kwslist>", "", "broken XML"),
        ("kwslist", "<kwslist", '<kwslist min_score="0" max_score="0.7"', "outside min_score"),
        ("ecf", "10001", "0.4", "no room"),
        ("ecf", "cts", "radio", "source_type"),
        ("rttm", "<NA>", "<NA> <NA> <NA>", "11 fields"),
        ("rttm", " lex ", " york lex ", "10 fields"),
    ],
)
def test_refuses_what_nist_refuses(files, file, old, new, message):
    write(files[file], files[file].read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        score_kwslist(**files)


def test_step_writes_metrics_or_one_line(files, tmp_path):
    options = [f"--{name}={files[name]}" for name in ("ecf", "kwlist", "rttm")]
    run("steps/score.py", *options, files["kwslist"], tmp_path)
    assert json.loads((tmp_path / "metrics.json").read_text())["all"]["n_correct"] == 1
    failed = run("steps/score.py", *options, tmp_path / "absent.xml", tmp_path, check=False)
    assert failed.returncode
    assert failed.stderr.count("\n") == 1
    assert "absent.xml" in failed.stderr
