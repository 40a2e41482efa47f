import json
import shutil

import numpy as np
import pytest

from postkws.corpus.sets import OwnPosteriors, prepare_data
from postkws.errors import InputError
from postkws.formats.nist.rttm import read_rttm
from postkws.hits import HitList
from postkws.lexicon.keywords import prepare_keywords
from postkws.search.lattice.import_hits import import_hits
from postkws.search.transcript import Transcript
from tests.helpers import hit_list, letter_lang, rows_of, write
from tests.recipe.runs import Experiment

WORDS = [
    (" New", 101.0, 101.2, 0.8),
    (" York,", 101.2, 101.6, 0.6),
    (" new", 103, 103.2, 0.9),
    (" york’s", 104, 104.4, 1),
]
EXPECTED = [
    ("K1", "call", 101.0, 0.6, 0.7),
    ("K2", "call", 103, 0.2, 0.9),
    ("K2", "call", 101, 0.2, 0.8),
    ("K3", "call", 104, 0.4, 1),
]


@pytest.fixture
def imported(tmp_path):
    write(tmp_path / "set/wav.scp", "call audio/My Call.wav\n")
    write(tmp_path / "set/segments", "u call 100 110\n")
    prepare_data(tmp_path / "set", tmp_path / "data", posteriors=OwnPosteriors("", "", dict))
    lang = letter_lang(tmp_path, "new york's")
    keywords = write(tmp_path / "list", "K1 new york\nK2 NEW\nK3 york's\nK4 new york's\n")
    prepare_keywords(keywords, lang, tmp_path / "keywords", num_guesses=1, language="", encoding="")

    def run(source):
        import_hits(
            str(source), tmp_path / "data", tmp_path / "keywords", tmp_path / "hits", lang_dir=lang
        )
        return rows_of(HitList.load(tmp_path / "hits"))

    return run


@pytest.mark.parametrize(("name", "origin_s"), [("call", 0), ("u", 100)])
def test_ctm_by_recording_or_by_utterance(imported, tmp_path, name, origin_s):
    lines = (f"{name} 1 {a - origin_s:.2f} {b - a:.2f} {text} {p}\n" for text, a, b, p in WORDS)
    assert imported(write(tmp_path / "words.ctm", "".join(lines))) == EXPECTED


@pytest.mark.parametrize("name", ["call.json", "My Call.json", "My Call.wav.json"])
@pytest.mark.parametrize(
    ("text_key", "key"), [("word", "probability"), ("word", "score"), ("text", "confidence")]
)
def test_json_of_whisper_and_its_kin(imported, tmp_path, name, text_key, key):
    words = [{text_key: text, "start": a, "end": b, key: p} for text, a, b, p in WORDS]
    write(tmp_path / "whisper" / name, json.dumps({"segments": [{"words": words}, {"text": ""}]}))
    assert imported(tmp_path / "whisper") == EXPECTED


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("call.json", '{"segments": [{"text": "new"}]}', "--word_timestamps True"),
        ("call.json", '{"segments": [', "broken JSON"),
        ("other.ctm", "other 1 0 1 new", "other not in the data"),
    ],
)
def test_an_unusable_transcript_names_its_fault(imported, tmp_path, name, text, message):
    with pytest.raises(InputError, match=message):
        imported(write(tmp_path / name, text))


def test_context_tells_a_near_spelling_from_another_word(imported, tmp_path):
    imported(write(tmp_path / "a.ctm", "call 1 101 0.5 yorks 0.5\ncall 1 105 0.5 new 1\n"))
    hits = hit_list(
        [("K3", "call", at_s, 0.5, 1) for at_s in (101, 105, 108)], ["K1", "K2", "K3", "K4"]
    )
    expected = [[10 / 11, 1, np.log(0.5), 0], [0, 1, 0, 0], [0, 0, 0, 0]]
    np.testing.assert_allclose(Transcript.beside(tmp_path / "hits").context(hits), expected)


@pytest.mark.slow
@pytest.mark.long
def test_best_keeps_what_only_the_transcript_or_only_the_search_finds(
    posteriors_run, toy, tmp_path
):
    words = read_rttm(posteriors_run.conf.parent / "eval.rttm")
    lines = [
        f"{w.track.file} 1 {w.start_s} {w.duration_s} {w.text} 0.9\n"
        for w in words
        if w.text not in toy.unknown
    ]
    ctm = write(tmp_path / "eval.ctm", "".join(lines) + f"eval000 1 0.0 0.1 {toy.known[0]} 0.9\n")
    shutil.copytree(posteriors_run.root, tmp_path / "copy")
    experiment = Experiment(posteriors_run.conf, tmp_path / "copy", ("--systems", "best L"))
    experiment.run("--dev-posteriors", "", "--eval-lattice-hits", ctm)
    results = experiment.results["eval"]
    assert results["L"]["iv"]["stwv"] == 1
    assert results["L"]["oov"]["n_correct"] == 0
    assert results["best"]["oov"]["otwv"] > 0.9
    assert 'file="eval000" channel="1" tbeg="0.000" dur="0.100"' in experiment.kwslist("best")
