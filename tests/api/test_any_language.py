"""The universal head and `postkws train`, on Whisper's real weights and generated speech."""

import json
import shutil
from functools import partial
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile

from postkws import Collection, InputError, compact_index, index_audio, respell_index, train_model
from postkws.acoustic.encoder import training as head_training
from postkws.acoustic.encoder.families import whisper
from postkws.acoustic.encoder.registry import ENCODERS, WHISPER_BASE
from postkws.acoustic.encoder.universal import UNITS, UniversalHead
from postkws.api import indexing, training
from postkws.combine.calibration import Calibration
from postkws.formats.nist.rttm import read_rttm
from postkws.jobs.launch import Runner
from postkws.marks.marks import Marks
from postkws.model.folder import Model
from tests import speech
from tests.helpers import POSTKWS, InProcess, run, shared, write
from tests.recipe.runs import Experiment
from tests.speech import LANGUAGE, NEW_WORD

TEXTS = [f"{text} {NEW_WORD}" for text in speech.sentences(2, seed=1)] + speech.sentences(6, seed=2)


@pytest.fixture(scope="module")
def built(real_weights, build_once):
    def fill(root):
        speech.write_transcribed(root / "audio", TEXTS)
        index_audio("universal", root / "audio", root / "index", language=LANGUAGE)

    return build_once("universal_index", fill)


@pytest.fixture
def folder(built, tmp_path, monkeypatch):
    """A folder with the recordings of TEXTS in ``audio``, and their universal ``index``."""
    monkeypatch.setattr(Runner, "run", InProcess.run)
    shutil.copytree(built, tmp_path, dirs_exist_ok=True)
    return tmp_path


def places(hits):
    return [(hit.recording, hit.start_s, hit.probability) for hit in hits]


@pytest.mark.parametrize("spec", ENCODERS.values(), ids=ENCODERS)
def test_a_shipped_head_is_small_whole_and_names_its_data(spec):
    assert spec.universal.head.stat().st_size < 4e6
    head = UniversalHead.load(spec).head
    posteriors = head.predict(np.zeros((5, len(head.scales["centre"])), np.int8))
    assert posteriors.shape == (10, 3 * len(UNITS))
    for has_text in (False, True):
        assert Calibration.read(spec.universal.calibration(has_text)).judges_guesses
    record = json.loads(spec.universal.head.with_name("universal.json").read_text())
    assert "train_universal.py" in record["heads"][spec.universal.head.name]["command"]
    assert all(source["licence"] for source in record["sources"])


def test_a_folder_without_transcripts_is_pointed_to_the_universal_head(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.zeros(8000), 8000)
    with pytest.raises(InputError, match="postkws index universal"):
        train_model(tmp_path, tmp_path / "model")
    with pytest.raises(InputError, match="'7' is not IPA"):
        index_audio("universal", tmp_path, tmp_path / "index", rules="x:7")


def test_sounds_shows_the_readings_before_any_audio():
    words = "ng'ombe", "ni=ta=kuja", "chakula"
    printed = run(*POSTKWS, "sounds", *words, "--language", LANGUAGE, "--rules", "ch:ʃ").stdout
    firsts = [line.split("/")[1] for line in printed.splitlines()]
    assert firsts == ["ŋ o m b e", "n i t a k u ɟ a", "ʃ a k u l a"]
    assert "sw (Swahili)" in " ".join(run(*POSTKWS, "sounds").stdout.split())
    refused = run(*POSTKWS, "sounds", "--language", "ja", "食べる", "たべる", check=False)
    assert "t a b e" in refused.stdout
    assert refused.returncode == 1
    assert "'食' of '食べる' does not show its sound" in refused.stderr


def test_universal_says_yes_to_the_words_that_are_there(folder):
    collection = Collection(folder / "index")
    yes = [hit for hit in collection.search(NEW_WORD) if hit.decision]
    assert sorted(hit.recording for hit in yes) == ["take000", "take001"]
    assert not any(hit.decision for hit in collection.search("ndizimoto"))
    hits = collection.search("samaki", min_probability=0)
    assert set(collection.reranked(hits[1:], hits[:1], [])) == set(hits[1:])


def test_only_the_standalone_probability_ignores_other_recordings(folder, monkeypatch):
    before = Collection(folder / "index").search(NEW_WORD)[0]
    speech.write_transcribed(folder / "more", [f"{NEW_WORD} kitabu {NEW_WORD}"])
    # As after an upgrade that changes the model, the same command goes on with the index's own.
    monkeypatch.setattr(whisper, "build_graph", partial(whisper.build_graph, is_quantized=False))
    assert index_audio("universal", folder / "more", folder / "index", language=LANGUAGE) == 1
    for standalone in (False, True):
        hits = Collection(folder / "index", standalone=standalone).search(NEW_WORD)
        (same,) = (h for h in hits if (h.path, h.start_s) == (before.path, before.start_s))
        assert same.standalone_probability == pytest.approx(before.standalone_probability, abs=1e-4)
        assert (same.probability == same.standalone_probability) == standalone


def test_another_language_needs_no_audio_and_gives_the_hits_of_a_new_index(folder, monkeypatch):
    told = {"rules": "p:k k:p", "text": write(folder / "text", "\n".join(speech.sentences(120)))}
    index_audio("universal", folder / "audio", folder / "new", language=LANGUAGE, **told)
    as_it_was = places(Collection(folder / "index").search(NEW_WORD))
    shutil.rmtree(folder / "audio")
    monkeypatch.setattr(whisper, "build_graph", None)
    respell_index(folder / "index", **told)
    hits = Collection(folder / "index").search("kipikipi")
    assert hits[0].pronunciation == "p i k i p i k i"
    assert places(hits) == places(Collection(folder / "new").search("kipikipi"))

    with monkeypatch.context() as killed:
        killed.setattr(indexing, "merge_shards", lambda *_: None)
        respell_index(folder / "index", rules="", text="")
    with pytest.raises(InputError, match="has not finished; run 'postkws compact'"):
        Collection(folder / "index")
    compact_index(folder / "index")
    assert places(Collection(folder / "index").search(NEW_WORD)) == as_it_was


def test_respell_brings_the_word_list_which_names_neighbours(folder, built, monkeypatch):
    words = [*speech.WORDS, NEW_WORD, "mapikipikini"]
    rows = "".join(f"{word}\t9\n" for word in words)
    write(folder / "sw.txt", f"Form\tFrequency\nkitabo\t2000\n{rows}")
    before = places(Collection(folder / "index").search(NEW_WORD))
    monkeypatch.setenv("POSTKWS_WORD_LISTS", str(folder))
    assert index_audio(folder / "index", built / "audio", folder / "index") == 0
    assert places(Collection(folder / "index").search(NEW_WORD)) == before
    index_audio("universal", folder / "audio", folder / "new", language=LANGUAGE)
    shutil.rmtree(folder / "audio")
    respell_index(folder / "index")
    collection = Collection(folder / "index")
    assert places(collection.search(NEW_WORD)) == places(
        Collection(folder / "new").search(NEW_WORD)
    )
    assert sum(hit.decision for hit in collection.search(NEW_WORD)) == 2
    assert not any(hit.decision for hit in collection.search("kipiki"))
    assert "kitabo" in "".join(collection.remarks("kitabu"))
    respell_index(folder / "index", word_list=False)
    assert places(Collection(folder / "index").search(NEW_WORD)) == before


def test_respell_keeps_what_an_interrupted_run_has_heard(folder, monkeypatch):
    speech.write_transcribed(folder / "more", [f"kitabu {NEW_WORD}"])
    with monkeypatch.context() as killed:
        killed.setattr(indexing.IndexBuilder, "store", lambda _: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            index_audio(folder / "index", folder / "more", folder / "index")
    respell_index(folder / "index", rules="q:k")
    monkeypatch.setattr(Runner, "run", None)
    index_audio(folder / "index", folder / "more", folder / "index")
    assert sum(hit.decision for hit in Collection(folder / "index").search("piqipiqi")) == 3


def test_the_same_command_repairs_a_universal_model(folder):
    indexing = partial(index_audio, "universal", folder / "audio", folder / "index")
    indexing(language=LANGUAGE, rules="q:k")
    expected = places(Collection(folder / "index").search(NEW_WORD))
    (folder / "index/model/encoder.npz").write_bytes(b"")
    with pytest.raises(InputError, match="is not known to be the same"):
        indexing()
    indexing(language=LANGUAGE, rules="q:k")
    assert places(Collection(folder / "index").search(NEW_WORD)) == expected


def test_cores_that_share_a_recording_give_the_same_records(folder, monkeypatch):
    speech.write_transcribed(folder / "long", [" ".join(TEXTS)])
    monkeypatch.setattr("postkws.index.building.num_cores", lambda: 3)
    for num_jobs in (1, 3):
        index_audio(folder / "index", folder / "long", folder / str(num_jobs), num_jobs=num_jobs)
    one, three = ((folder / name / "shards/1/records.u16").read_bytes() for name in "13")
    assert len(one) > 48 * 25 / 0.03  # three windows
    assert one == three


def test_a_table_shows_the_best_few_and_a_kwslist_decides_for_twv(folder):
    search = *POSTKWS, "search", folder / "index"
    unlikely = run(*search, "pikibaka")
    assert "no hit reaches probability 0.05" in unlikely.stderr
    assert 1 <= unlikely.stdout.count("NO") <= 5
    assert "NO" not in run(*search, "pikibaka", "--min-probability", "0.05").stdout
    listed = ElementTree.fromstring(run(*search, NEW_WORD, "--format", "kwslist").stdout)
    # In half a minute, one false alarm costs more than all that a word's hits can gain.
    scores = [float(hit.get("score")) for hit in listed.iter("kw")]
    assert scores
    assert max(scores) < Collection(folder / "index").search(NEW_WORD)[0].probability


@pytest.mark.slow
@pytest.mark.long
def test_marks_teach_the_model_words_that_were_never_marked(folder):
    """By these rules, every word with an a is searched with the wrong vowel."""
    respell_index(folder / "index", rules="a:o")
    collection, marks = Collection(folder / "index"), Marks(folder / "index")
    with pytest.raises(InputError, match="0 right marks can be learnt from"):
        train_model(None, folder / "model", marks=folder / "index")
    unmarked = [word for word in speech.WORDS[::3] if "a" in word and word in " ".join(TEXTS)]
    for word in set(speech.WORDS) - set(unmarked):
        for hit in collection.search(word, pronunciation=" ".join(word), min_probability=0.01):
            is_right = word in TEXTS[int(hit.recording[-3:])]
            marks.set(word, hit.recording, hit.start_s, hit.end_s, is_right)
    marks.set("piki*", "take000", 0.1, 0.2, True)
    printed = run(*POSTKWS, "train", "--marks", folder / "index", folder / "model").stdout
    assert f"has learnt from {len(marks.of()) - 1} marks" in printed
    assert "piki*" in (folder / "model/left_out.txt").read_text()
    index_audio(folder / "model", folder / "audio", folder / "taught")
    before, after = (
        sum(hit.standalone_probability for word in unmarked for hit in one.search(word)[:1])
        for one in (collection, Collection(folder / "taught"))
    )
    assert after > 1.1 * before


@pytest.mark.slow
def test_training_calibrates_on_speech_that_it_sets_aside(real_weights, tmp_path, monkeypatch):
    speech.write_transcribed(tmp_path / "in", speech.sentences(20))
    monkeypatch.setattr(Runner, "run", InProcess.run)
    monkeypatch.setattr(head_training, "keep_freed_memory", lambda: None)
    monkeypatch.setattr(head_training, "_ALTERED_COPIES", (0, 0))
    monkeypatch.setattr(head_training, "_STEPS_FOR_AN_HOUR", 0)
    monkeypatch.setattr(training, "_ASIDE_SHARE", 0.4)
    quality = train_model(tmp_path / "in", tmp_path / "model")
    assert quality.minutes_aside == pytest.approx(quality.minutes * 2 / 3, rel=0.25)
    assert quality.num_occurrences >= 25
    assert min(quality.found, quality.right) > 0.7
    assert f"found {quality.found:.0%} of {quality.num_occurrences} words" in str(quality)
    own = Calibration.read(tmp_path / "model/calibration.json")
    assert not np.allclose(own.weights, Calibration.default(with_lattice=False).weights)


@pytest.mark.slow
@pytest.mark.long
def test_the_universal_trainer_writes_the_files_that_ship(real_weights, tmp_path):
    sources = [tmp_path / "train/sw-a", tmp_path / "dev/id-b"]
    speech.write_transcribed(sources[0], speech.sentences(3))
    speech.write_transcribed(sources[1], speech.sentences(4, seed=1), voice="id")
    printed = run("lab/train_universal.py", "--steps", 60, *sources, tmp_path / "out").stdout
    assert printed.splitlines()[-1].startswith("| id-b ")
    files = WHISPER_BASE.universal
    for shipped in set(vars(files).values()) - {files.calibration_with_list}:
        assert (tmp_path / "out" / shipped.name).stat().st_size > 1000
    first = np.load(tmp_path / "out/left_out.npz")["frame_counts"]
    final = np.load(tmp_path / "out/universal.npz")["frame_counts"]
    assert final.sum() > 1.8 * first.sum() > 0


@pytest.mark.slow
@pytest.mark.long
def test_the_recipe_runs_with_no_training_audio(folder):
    keywords = write(folder / "keywords", "\n".join(speech.WORDS))
    settings = f"front_end=universal\nlanguage_code={LANGUAGE}\nkeywords={keywords}\n"
    conf = write(folder / "a.conf", f"{settings}eval_data={folder}/audio\n")
    experiment = Experiment(conf, folder, ("--systems", "best_nolattice", "--nj", 1))
    experiment.run()
    assert not (experiment.data / "train/text").exists()
    assert experiment.results["eval"]["best_nolattice"]["all"]["map"] > 0.8


def share_found(index, words):
    """How many long words have their best hit where one of their occurrences is."""
    collection, long_words = Collection(index), {word.text for word in words if len(word.text) > 5}
    best = {text: collection.search(text, min_probability=0)[:1] for text in long_words}
    right = {
        w.text for w in words for hit in best.get(w.text, ()) if abs(hit.start_s - w.start_s) < 0.3
    }
    return len(right) / len(long_words)


@pytest.mark.slow
@pytest.mark.long
def test_real_speech_with_no_transcript_and_then_with_one_that_has_no_times(tmp_path, monkeypatch):
    corpus, audio = shared("corpora/mboshi"), tmp_path / "in"
    samples, rate_hz = soundfile.read(corpus / "dev/b-dev1.opus", frames=90 * 16000)
    audio.mkdir()
    soundfile.write(audio / "talk.flac", samples, rate_hz)
    words = [w for w in read_rttm(corpus / "ref.rttm") if w.track.file == "b-dev1" and w.end_s < 90]
    index_audio("universal", audio, tmp_path / "universal", language="mdw", rules="bh:β")
    assert share_found(tmp_path / "universal", words) > 0.6
    hits = Collection(tmp_path / "universal").search("ngá", min_probability=0)[:30]
    with_audio = Collection(tmp_path / "universal").reranked(hits[1:], hits[:1], [])
    away = (audio / "talk.flac").rename(audio / "away")
    assert Collection(tmp_path / "universal").reranked(hits[1:], hits[:1], []) != with_audio
    away.rename(audio / "talk.flac")

    write(audio / "talk.txt", " ".join(word.text for word in words if word.start_s > 15))
    quality = train_model(audio, tmp_path / "model")
    assert 1 < quality.minutes < 1.35
    assert "too little to tell" in str(quality)
    assert (tmp_path / "model/left_out.txt").read_text().startswith("talk\t0.00")
    monkeypatch.setattr(head_training, "run_training", None)
    assert train_model(audio, tmp_path / "model") == quality
    index_audio(shutil.move(tmp_path / "model", tmp_path / "moved"), audio, tmp_path / "index")
    assert share_found(tmp_path / "index", words) > 0.8


def test_what_is_not_given_again_is_kept(folder, tmp_path):
    def told():
        model = Model(folder / "index")
        return model.language_code, model.lang.pronouncer.rules, len(model.lang.sentences())

    text = write(tmp_path / "text.txt", "mama anapika\nsiku nzuri\n")
    respell_index(folder / "index", rules="ch:tʃ", text=text)
    assert told() == (speech.LANGUAGE, {"ch": "tʃ"}, 2)
    index_audio("universal", folder / "audio", folder / "index", language=speech.LANGUAGE)
    assert told() == (speech.LANGUAGE, {"ch": "tʃ"}, 2)
    respell_index(folder / "index", rules="ny:ɲ")
    assert told() == (speech.LANGUAGE, {"ny": "ɲ"}, 2)
    respell_index(folder / "index", rules="", text="")
    assert told() == (speech.LANGUAGE, {}, 0)
