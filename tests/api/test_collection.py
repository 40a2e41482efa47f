import csv
import io
import json
import os
import shutil
import sys
from dataclasses import replace

import numpy as np
import pympi
import pytest
import soundfile
import soxr
from praatio import textgrid

import postkws
from postkws import Collection, Hit, InputError, index_audio
from postkws.api import collection as collection_module
from postkws.combine.calibration import Calibration
from postkws.combine.derived import select_columns
from postkws.commands.main import _dispatch
from postkws.formats.exports import write_exports
from postkws.index.compact.shard import Shard
from postkws.retrieval.outputs import FORMATS, by_recording, files_of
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
    stretch = "{}-{}".format(*library[1]["c.flac"])
    for said in (
        {"pronunciation": " ".join(toy.unknown[0])},
        {"example": tmp_path / "example.wav"},
        {"example": [f"c@{stretch}", f"{library[0]}/audio/c.flac@{stretch}"]},
    ):
        best = collection.search("Xerxes", **said)[:5]
        found = {os.path.relpath(hit.path, library[0] / "audio"): hit.start_s for hit in best}
        assert found == pytest.approx({name: span[0] for name, span in library[1].items()}, abs=0.1)


def test_command_searches_an_experiment_and_reports_a_skipped_word(posteriors_run, toy):
    sentence = toy.sets["eval"][0]
    result = command(
        "search",
        posteriors_run.exp,
        " ".join(sentence.words[:2]),
        "qq",
        "食",
        "--format",
        "jsonl",
        check=False,
    )
    best = json.loads(result.stdout.splitlines()[0])
    assert best["recording"] == sentence.name
    assert best["decision"] == "YES"
    assert result.returncode
    assert "qq: searched as /K K/" in result.stderr
    assert "食: not searched" in result.stderr


def test_labels_need_a_folder_and_replace_no_transcript(library, toy, tmp_path):
    arguments = "search", library[0] / "index", toy.unknown[0], "--format", "textgrid"
    assert "--output FOLDER" in command(*arguments, check=False).stderr
    mine = write(tmp_path / "deep-d.TextGrid", "my transcript")
    assert "add --overwrite" in command(*arguments, "--output", tmp_path, check=False).stderr
    assert mine.read_text() == "my transcript"
    assert len(list(tmp_path.iterdir())) == 1
    command(*arguments, "--output", tmp_path, "--overwrite")
    length_s = soundfile.info(library[0] / "audio/deep/d.ogg").duration
    assert textgrid.openTextgrid(str(mine), False).maxTimestamp == pytest.approx(length_s, abs=0.01)


def test_only_our_own_unchanged_export_is_replaced(tmp_path):
    path = tmp_path / "hits.csv"
    for contents in (b"first", b"second"):
        write_exports({path: contents})
    assert path.read_bytes() == b"second"
    path.write_bytes(b"second, with my notes")
    with pytest.raises(InputError, match="has been changed since"):
        write_exports({path: b"third"})


def test_hits_become_elan_tiers_and_clips(library, toy, tmp_path):
    hit = Collection(library[0] / "index").search(toy.unknown[0])[0]
    write_exports(files_of([hit, replace(hit, keyword="<a & b>")], "elan", tmp_path))
    eaf = pympi.Elan.Eaf(str(tmp_path / f"{hit.recording}.eaf"))
    assert list(eaf.get_tier_names()) == [hit.keyword, "<a & b>"]
    assert eaf.get_annotation_data_for_tier(hit.keyword)[0][0] == round(1000 * hit.start_s)
    assert os.path.samefile(tmp_path / eaf.media_descriptors[0]["RELATIVE_MEDIA_URL"], hit.path)  # noqa: PTH121
    (_, clip), _ = files_of([hit], "clips", tmp_path, context_s=0.25).items()
    assert soundfile.info(io.BytesIO(clip)).duration == pytest.approx(
        hit.end_s - hit.start_s + 0.5, abs=0.01
    )


def test_stems_and_endings_are_open_on_their_own_side(library, toy, monkeypatch):
    # The shipped calibration has never heard chords, so the search's own posterior judges here.
    def own_posterior(_, names, table):
        return select_columns(names, table, ["word_posterior"])[:, 0]

    monkeypatch.setattr(Calibration, "judge", own_posterior)
    collection, word = Collection(library[0] / "index"), toy.unknown[0]

    def there(keyword):
        hits = collection.search(keyword, min_probability=0)[:5]
        return {hit.recording: hit.probability for hit in hits if 1 < hit.end_s < 1.9}

    assert len(there(f"*{word[1:5]}*")) == 5
    for right, wrong in ((f"{word[:4]}*", f"*{word[:4]}"), (f"*{word[2:]}", f"{word[2:]}*")):
        assert len(there(right)) == 5
        for rival in (wrong, right.strip("*")):
            assert sum(there(right).values()) > 2 * sum(there(rival).values())
    assert len(there(f"{word[:2]}*{word[4:]}")) == 5


def test_lists_of_keywords(library, toy, tmp_path):
    collection, word = Collection(library[0] / "index"), toy.unknown[0]
    listed = write(tmp_path / "list", f"{word}\nXerxes /{' '.join(word)}/\n")
    assert [sum(h.decision for h in hits) for hits in collection.search_all(listed).values()] == [
        5,
        5,
    ]
    assert command("search", library[0] / "index", "--keywords", listed).stdout.count("YES") == 10


def test_a_list_takes_one_pass_a_core_and_gives_the_hits_of_single_searches(
    library, toy, monkeypatch
):
    collection, words = Collection(library[0] / "index"), [*toy.keywords[:8], toy.unknown[0]]
    singly = {word: collection.search(word, min_probability=0) for word in words}
    assert sum(map(bool, singly.values())) > 1
    passes, stretches = [], Shard.stretches
    monkeypatch.setattr(Shard, "stretches", lambda *a: passes.append(a[0]) or stretches(*a))
    for num_cores in (1, 3):
        passes.clear()
        monkeypatch.setattr(collection_module, "num_cores", lambda cores=num_cores: cores)
        assert Collection(library[0] / "index").search_all(words, min_probability=0) == singly
        assert len(passes) == num_cores


def test_a_large_index_is_scanned_in_part_unless_that_is_turned_off(
    library, toy, monkeypatch, capsys
):
    """What the sketch then leaves out is tested with it, in tests/index/test_compact.py."""
    index, word, scanned, stretches = library[0] / "index", toy.unknown[0], [], Shard.stretches

    def counted(shard, queries, share):
        scanned.append(min(1, share))
        return stretches(shard, queries, share)

    monkeypatch.setattr(Shard, "stretches", counted)
    whole, pruned = (Collection(index, scanned_hours=hours).search(word)[:5] for hours in (1, 1e-6))
    assert [(hit.path, hit.start_s) for hit in pruned] == [(hit.path, hit.start_s) for hit in whole]
    assert scanned[0] == 1 > 2 * scanned[1]
    monkeypatch.setattr(collection_module, "SCANNED_HOURS", 1e-6)
    for flags, share in (([], scanned[1]), (["--exhaustive"], scanned[0])):
        monkeypatch.setattr(sys, "argv", ["postkws", "search", str(index), word, *flags])
        _dispatch()
        assert scanned[-1] == share
        assert capsys.readouterr().out.count("YES") == 5


def test_a_model_of_imported_posteriors_cannot_index(posteriors_run, library, tmp_path):
    with pytest.raises(InputError, match="has no network"):
        index_audio(posteriors_run.exp, library[0] / "audio", tmp_path)


def test_output_formats_keep_text_as_text():
    assert next(csv.DictReader(io.StringIO(FORMATS["csv"](HITS))))["keyword"] == '\'=a "b"'
    assert 'kwid="=a &quot;b&quot;"' in FORMATS["kwslist"](HITS)
    assert FORMATS["audacity"](HITS).splitlines()[0] == '1.000\t1.500\t=a "b" 0.90'
    assert FORMATS["table"](HITS).splitlines()[2].split()[-4:] == ["1.25", "2.00", "0.20", "NO"]
    lines = FORMATS["textgrid"](HITS).splitlines()
    assert lines[15:18] == ["1.0", "1.5", '"=a ""b"" 0.90"']
    assert lines[-3:] == ["1.25", "2.0", '"=a ""b"" 0.20"']  # on a tier of its own, as it overlaps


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
