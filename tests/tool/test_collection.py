import csv
import io
import json
import os
import shutil

import numpy as np
import pytest
import soundfile
import soxr

import postkws
from postkws import Collection, Hit, InputError, index_audio
from postkws.tool.outputs import FORMATS, by_recording
from tests.helpers import POSTKWS, run, write
from tests.toy import RATE_HZ

HITS = [Hit('=a "b"', "r", "1", 1.0, 1.5, 0.9), Hit('=a "b"', "r", "1", 1.25, 2.0, 0.2)]


def command(*arguments, **options):
    return run(*POSTKWS, *arguments, **options)


def record(toy, path, words, rate_hz=RATE_HZ, **layout):
    """Write new speech, and return the times of its words."""
    sentence = toy.say(path.stem, words)
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, soxr.resample(toy.audio(sentence), RATE_HZ, rate_hz), rate_hz, **layout)
    return sentence.spans


@pytest.fixture(scope="module")
def library(toy, audio_run, tmp_path_factory):
    """An index of one OOV word in five formats, made with a copy of the model alone."""
    root = tmp_path_factory.mktemp("library")
    shutil.copytree(audio_run.exp / "model", root / "model")
    words = [*toy.known[:2], toy.unknown[0], *toy.known[2:4]]
    files = {"a b.wav": 44100, "c.flac": 16000, "deep/d.ogg": 22050, "e.mp3": 16000, "f.sph": 8000}
    times = {
        name: record(
            toy, root / "audio" / name, words, rate_hz, format="NIST" if "sph" in name else None
        )[2]
        for name, rate_hz in files.items()
    }
    command("index", root / "model", root / "audio", root / "index")
    return root, times


def test_public_names_exist():
    assert all(getattr(postkws, name) for name in postkws.__all__)


def test_new_word_is_found_in_every_format_at_its_time(library, toy):
    root, times = library
    hits = [
        hit for hit in Collection(root / "index").search(toy.unknown[0].upper()) if hit.decision
    ]
    found = {os.path.relpath(hit.path, root / "audio"): (hit.start_s, hit.end_s) for hit in hits}
    assert found.keys() == times.keys()
    np.testing.assert_allclose([found[name] for name in times], list(times.values()), atol=0.1)


def test_only_new_and_changed_files_are_indexed_and_old_hits_keep_their_probability(
    library, toy, tmp_path
):
    root, _ = library
    index = shutil.copytree(root / "index", tmp_path / "index")
    before = Collection(index).search(toy.unknown[0])
    assert index_audio(index, root / "audio", index) == 0
    record(toy, tmp_path / "more/new.wav", toy.unknown[:2] + toy.known[:3])
    write(tmp_path / "more/broken.wav", "not audio")
    with pytest.raises(InputError, match=r"broken\.wav: cannot be read"):
        index_audio(index, tmp_path / "more", index)
    after = Collection(index).search(toy.unknown[0])
    assert [hit for hit in after if hit.recording != "new"] == before != after
    (tmp_path / "more/broken.wav").unlink()
    record(toy, tmp_path / "more/new.wav", toy.known[:5])
    assert index_audio(index, tmp_path / "more", index) == 1
    assert Collection(index).search(toy.unknown[0]) == before


def test_pronunciation_or_spoken_example_stands_for_a_name(library, toy, tmp_path):
    collection = Collection(library[0] / "index")
    record(toy, tmp_path / "example.wav", toy.unknown[:1])
    for said in (
        {"pronunciation": " ".join(toy.unknown[0])},
        {"example": tmp_path / "example.wav"},
    ):
        best = collection.search("Xerxes", **said)[:5]
        found = {os.path.relpath(hit.path, library[0] / "audio"): hit.start_s for hit in best}
        assert found == pytest.approx({name: span[0] for name, span in library[1].items()}, abs=0.1)


def test_command_searches_an_experiment_and_reports_a_skipped_word(posteriors_run, toy):
    sentence = toy.sets["eval"][0]
    result = command(
        "search",
        posteriors_run.exp,
        "qq",
        " ".join(sentence.words[:2]),
        "--format",
        "jsonl",
        check=False,
    )
    best = json.loads(result.stdout.splitlines()[0])
    assert (best["recording"], best["decision"]) == (sentence.name, "YES")
    assert result.returncode
    assert "qq: not searched, as 'q' of 'qq' is not in the training lexicon" in result.stderr


def test_labels_need_a_folder_for_several_recordings(library, toy, tmp_path):
    arguments = "search", library[0] / "index", toy.unknown[0], "--format", "textgrid"
    assert "--output FOLDER" in command(*arguments, check=False).stderr
    command(*arguments, "--output", tmp_path)
    assert (tmp_path / "deep-d.TextGrid").exists()


def test_a_model_of_imported_posteriors_cannot_index(posteriors_run, library, tmp_path):
    with pytest.raises(InputError, match="has no network"):
        index_audio(posteriors_run.exp, library[0] / "audio", tmp_path)


def test_output_formats_keep_text_as_text():
    assert next(csv.DictReader(io.StringIO(FORMATS["csv"](HITS))))["keyword"] == '\'=a "b"'
    assert 'kwid="=a &quot;b&quot;"' in FORMATS["kwslist"](HITS)
    assert FORMATS["audacity"](HITS).splitlines()[0] == '1.000\t1.500\t=a "b" 0.90'
    assert FORMATS["table"](HITS).splitlines()[2].split()[-4:] == ["1.25", "2.00", "0.20", "NO"]
    intervals = FORMATS["textgrid"](HITS).splitlines()[11:]
    assert intervals == [
        "3",
        "0.0",
        "1.0",
        '""',
        "1.0",
        "1.5",
        '"=a ""b"" 0.90"',
        "1.5",
        "2.0",
        '"=a ""b"" 0.20"',
    ]


def test_recordings_of_one_name_get_their_own_label_files():
    assert (
        len(by_recording([Hit("k", "r", "1", 0, 1, 1, path) for path in ("a/r.wav", "b/r.wav")]))
        == 2
    )


def test_search_shows_the_guesses_and_the_one_that_each_hit_used(posteriors_run, toy):
    word, collection = toy.unknown[0], Collection(posteriors_run.exp)
    guesses, said = collection.pronunciations(word), " ".join(word.upper())
    assert sum(guesses.values()) == pytest.approx(1)
    assert collection.search(word)[0].pronunciation == said
    assert collection.pronunciations(word, pronunciation=said) == {said: 1}
    assert (
        f"{word}: searched as /{said}/" in run(*POSTKWS, "search", posteriors_run.exp, word).stderr
    )
