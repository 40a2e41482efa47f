"""An index of someone else's CTC model works as any other."""

import shutil
import sys

import pytest

import postkws
from tests.helpers import POSTKWS, ROOT, run
from tests.mock_server import serving
from tests.recipe.runs import Experiment
from tests.recognisers import write_recogniser, write_words
from tests.toy import LETTERS, Toy

WORDS = ["kasi", "tomelu", "kasimo", "nilo"]
CYRILLIC = "аеиоуклмнст"


@pytest.fixture(scope="module")
def indexed(tmp_path_factory):
    """Three minutes, which are heard in many windows, by a model that is then deleted."""
    root = tmp_path_factory.mktemp("ctc")
    starts_s = write_words(root / "audio/long.wav", [*WORDS * 90, "sulate"])
    postkws.index_audio(write_recogniser(root / "ctc"), root / "audio", root / "index")
    shutil.rmtree(root / "ctc")
    return root / "index", starts_s


def yes_starts_s(collection, word, **options):
    return sorted(hit.start_s for hit in collection.search(word, **options) if hit.decision)


@pytest.mark.parametrize("scanned_hours", [100, 0.001])
def test_words_stems_and_phrases_are_found_on_time_without_the_weights(indexed, scanned_hours):
    index, starts_s = indexed
    collection = postkws.Collection(index, scanned_hours=scanned_hours)
    for word, expected in {
        "Tomelu": starts_s[1::4],
        "kasi*": starts_s[0:-1:2],
        "kasimo nilo": starts_s[2::4],
        "súlate": starts_s[-1:],
        "sutena": [],
    }.items():
        assert yes_starts_s(collection, word) == pytest.approx(expected, abs=0.07), word
    whole_words = sorted(hit.start_s for hit in collection.search("kasi")[:90])
    assert whole_words == pytest.approx(starts_s[0:-1:4], abs=0.07)
    (hit, *_) = collection.search("sulate")
    assert "".join(collection.heard(hit)).strip("_") == "sulate"
    example = f"long@{hit.start_s}-{hit.end_s}"
    assert yes_starts_s(collection, "it", example=example) == [hit.start_s]


def test_a_letter_that_the_model_lacks_is_shown_or_refused(indexed):
    collection = postkws.Collection(indexed[0])
    assert list(collection.pronunciations("sūłate")) == ["s u l a t e"]
    with pytest.raises(postkws.InputError, match="nothing like 'x'"):
        collection.search("taxi")


def test_a_search_imports_no_network_and_runs_as_jobs(indexed, monkeypatch, tmp_path):
    code = (
        "import postkws, sys; postkws.Collection(sys.argv[1]).search('kasi'); print(*sys.modules)"
    )
    assert not {"torch", "onnxruntime"} & set(
        run(sys.executable, "-c", code, indexed[0]).stdout.split()
    )
    monkeypatch.chdir(tmp_path)
    queued = postkws.Collection(indexed[0], command=str(ROOT / "utils/run.py"), num_jobs=1)
    assert queued.search_all(WORDS) == postkws.Collection(indexed[0]).search_all(WORDS)


def test_another_alphabet_among_ten_thousand_classes_is_as_small_and_heals(tmp_path):
    starts_s = write_words(tmp_path / "audio/a.wav", WORDS * 3)
    model, index = (
        write_recogniser(tmp_path / "ctc", CYRILLIC, num_unused=10_000),
        tmp_path / "index",
    )
    postkws.index_audio(model, tmp_path / "audio", index)
    (records,) = index.glob("shards/*/records.u8")
    collection, word = (
        postkws.Collection(index),
        "tomelu".translate(str.maketrans(LETTERS, CYRILLIC)),
    )
    assert records.stat().st_size / collection.hours < 4.1e6
    records.write_bytes(records.read_bytes()[::-1])
    assert postkws.index_audio(model, tmp_path / "audio", index) == 1
    assert yes_starts_s(postkws.Collection(index), word) == pytest.approx(starts_s[1::4], abs=0.07)
    with pytest.raises(postkws.InputError, match="other weights"):
        postkws.index_audio(write_recogniser(tmp_path / "other"), tmp_path / "audio", index)


def test_a_wrong_id_and_a_missing_gpu_get_one_line(tmp_path, monkeypatch):
    write_words(tmp_path / "audio/a.wav", WORDS)
    places = tmp_path / "audio", tmp_path / "index"
    with serving({}) as hub:
        monkeypatch.setenv("HF_ENDPOINT", hub.url)
        (line,) = run(*POSTKWS, "index", "nobody/nothing", *places, check=False).stderr.splitlines()
    assert "check the id" in line
    model = write_recogniser(tmp_path / "ctc")
    (line,) = run(
        *POSTKWS, "index", model, *places, "--device", "cuda", check=False
    ).stderr.splitlines()
    assert "--device" in line


@pytest.mark.slow
def test_the_recipe_runs_on_a_recogniser(build_once, tmp_path):
    conf = build_once("audio", Toy().write_audio) / "toy.conf"
    model = write_recogniser(tmp_path / "ctc", has_delimiter=False)
    experiment = Experiment(conf, tmp_path, ("--dev-data", ""))
    systems = "best", "best_nolattice", "L", "sdtw_bin_sto"
    experiment.run("--front-end", "ctc", "--recogniser", model, "--systems", " ".join(systems))
    for system in systems:
        assert experiment.results["eval"][system]["all"]["map"] > 0.5, system
