"""The universal head and `postkws train`, on Whisper's real weights and real speech."""

import json
import shutil
from functools import partial

import numpy as np
import pytest
import soundfile

from postkws import Collection, InputError, index_audio, train_model
from postkws.acoustic.encoder import training
from postkws.acoustic.encoder.families import whisper
from postkws.acoustic.encoder.registry import WHISPER_BASE
from postkws.acoustic.encoder.universal import UNITS, UniversalHead
from postkws.formats.rttm import read_rttm
from tests.helpers import shared, write
from tests.recipe.runs import Experiment


def test_the_shipped_head_is_small_whole_and_names_its_data():
    assert WHISPER_BASE.universal.head.stat().st_size < 3e6
    posteriors = UniversalHead.load(WHISPER_BASE).head.predict(np.zeros((5, 1536), np.int8))
    assert posteriors.shape == (10, 3 * len(UNITS))
    record = json.loads(WHISPER_BASE.universal.head.with_suffix(".json").read_text())
    assert all(source["licence"] for source in record["sources"])


def test_a_folder_without_transcripts_is_pointed_to_the_universal_head(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.zeros(8000), 8000)
    with pytest.raises(InputError, match="postkws index universal"):
        train_model(tmp_path, tmp_path / "model")
    with pytest.raises(InputError, match="'7' is not IPA"):
        index_audio("universal", tmp_path, tmp_path / "index", rules="x:7")


@pytest.fixture
def mboshi(tmp_path):
    """Return a minute and a half of a language that the head has not heard, and its words."""
    corpus = shared("corpora/mboshi")
    samples, rate_hz = soundfile.read(corpus / "dev/b-dev1.opus", frames=90 * 16000)
    (tmp_path / "in").mkdir()
    soundfile.write(tmp_path / "in/talk.flac", samples, rate_hz)
    words = [w for w in read_rttm(corpus / "ref.rttm") if w.track.file == "b-dev1" and w.end_s < 90]
    return tmp_path / "in", words


def share_found(index, words):
    """How many long words have their best hit where one of their occurrences is."""
    collection, long_words = Collection(index), {word.text for word in words if len(word.text) > 5}
    best = {text: collection.search(text, min_probability=0)[:1] for text in long_words}
    right = {
        w.text for w in words for hit in best.get(w.text, ()) if abs(hit.start_s - w.start_s) < 0.3
    }
    return len(right) / len(long_words)


def assert_marks_use_the_audio_if_it_is_there(index, audio):
    hits = Collection(index).search("ngá", min_probability=0)[:30]
    with_audio = Collection(index).reranked(hits[1:], hits[:1], [])
    away = audio.rename(audio.with_name("away"))
    without = Collection(index).reranked(hits[1:], hits[:1], [])
    away.rename(audio)
    assert with_audio != without
    assert set(with_audio) == set(without) == set(hits[1:])


@pytest.mark.slow
def test_universal_finds_words_with_no_transcript_at_all(mboshi, tmp_path, monkeypatch):
    folder, words = mboshi
    index_audio("universal", folder, tmp_path / "index", language="mdw", rules="bh:β")
    assert Collection(tmp_path / "index").pronunciations("ibhá") == {"i v a": 1}
    assert share_found(tmp_path / "index", words) > 0.5
    assert_marks_use_the_audio_if_it_is_there(tmp_path / "index", folder / "talk.flac")
    assert index_audio("universal", folder, tmp_path / "index") == 0
    # As after an upgrade that changes the model, the same command goes on with the index's own.
    monkeypatch.setattr(whisper, "build_graph", partial(whisper.build_graph, is_quantized=False))
    assert index_audio("universal", folder, tmp_path / "index", language="mdw", rules="bh:β") == 0
    with pytest.raises(InputError, match="was made with another model"):
        index_audio("universal", folder, tmp_path / "index", language="mdw", rules="bh:b")


@pytest.mark.slow
def test_training_on_a_transcript_with_no_times(mboshi, tmp_path, monkeypatch):
    folder, words = mboshi
    write(folder / "talk.txt", " ".join(word.text for word in words if word.start_s > 15))
    quality = train_model(folder, tmp_path / "model")
    assert 1 < quality.minutes < 1.35
    assert "too little to tell" in str(quality)
    assert (tmp_path / "model/left_out.txt").read_text().startswith("talk\t0.00")
    monkeypatch.setattr(training, "run_training", None)
    assert train_model(folder, tmp_path / "model") == quality
    index_audio(shutil.move(tmp_path / "model", tmp_path / "moved"), folder, tmp_path / "index")
    assert share_found(tmp_path / "index", words) > 0.8


@pytest.mark.slow
def test_the_recipe_runs_with_no_training_audio(mboshi, tmp_path):
    folder, words = mboshi
    write(folder / "talk.txt", " ".join(word.text for word in words))
    keywords = write(
        tmp_path / "keywords", "\n".join(sorted({w.text for w in words if len(w.text) > 5}))
    )
    conf = write(
        tmp_path / "a.conf", f"front_end=universal\neval_data={folder}\nkeywords={keywords}\n"
    )
    experiment = Experiment(conf, tmp_path, ("--systems", "best_nolattice", "--nj", 1))
    experiment.run()
    assert not (experiment.data / "train/text").exists()
    assert experiment.results["eval"]["best_nolattice"]["all"]["map"] > 0.5
