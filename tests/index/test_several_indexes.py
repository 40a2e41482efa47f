"""Several indexes are searched as the one that would hold all their files, here or by jobs."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest

from postkws import Collection, InputError, index_audio
from postkws.jobs.launch import Runner
from tests.helpers import POSTKWS, ROOT, InProcess


@pytest.fixture(scope="module")
def built(audio_run, build_once):
    """Two folders of files with the same names, an index of each, and one of both."""

    def fill(root):
        recordings = sorted((audio_run.conf.parent / "eval").glob("*.wav"))
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Runner, "run", InProcess.run)
            for first, name in enumerate(("north", "south")):
                (root / "audio" / name).mkdir(parents=True)
                for number, path in enumerate(recordings[first::2]):
                    shutil.copy(path, root / "audio" / name / f"tape{number}.wav")
                for index in (name, "both"):
                    index_audio(audio_run.exp, root / "audio" / name, root / index)

    return build_once("several_indexes", fill)


@pytest.fixture
def words(toy):
    return [*toy.known[:3], toy.unknown[0], f"{toy.known[3][:4]}*"]


def search(folder, *arguments):
    command = [*POSTKWS, "search", *map(str, arguments), "--format", "jsonl"]
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    return [json.loads(line) for line in result.stdout.splitlines()], result


@pytest.mark.parametrize("names", ["north south", "north both", "both south both"])
@pytest.mark.parametrize("num_jobs", [1, 5])
def test_the_hits_are_those_of_one_index_and_no_file_counts_twice(built, words, names, num_jobs):
    whole = Collection(built / "both")
    joined = Collection([built / name for name in names.split()], num_jobs=num_jobs)
    assert joined.search_all(words) == whole.search_all(words)
    assert joined.hours == pytest.approx(whole.hours, rel=0.01)
    hits = [hit for own in joined.search_all(words).values() for hit in own]
    assert {Path(hit.path).parent.name for hit in hits} == {"north", "south"}
    assert joined.heard(hits[-1]) == whole.heard(hits[-1])


def test_other_contents_at_one_path_are_both_searched(built, audio_run, tmp_path, monkeypatch):
    """As when two memory sticks have been mounted at the same place."""
    monkeypatch.setattr(Runner, "run", InProcess.run)
    for name in ("north", "south"):
        shutil.copy(built / "audio" / name / "tape0.wav", tmp_path / "tape.wav")
        index_audio(audio_run.exp, tmp_path / "tape.wav", tmp_path / name)
    north, south = tmp_path / "north", tmp_path / "south"
    joined = Collection([north, south])
    assert joined.hours == pytest.approx(Collection(north).hours + Collection(south).hours)
    (notice,) = joined.notices()
    assert notice.startswith(f"{north}: not searched, as they have changed since they were indexed")


def test_what_does_not_go_together_is_refused(built, audio_run, gmm_run, tmp_path):
    index_audio(gmm_run.exp, built / "audio/north/tape0.wav", tmp_path / "other")
    with pytest.raises(InputError, match="other: has another model or language than"):
        Collection([built / "north", tmp_path / "other"])
    with pytest.raises(InputError, match="is no index"):
        Collection([built / "north", audio_run.exp])
    with pytest.raises(InputError, match="is no index"):
        Collection(audio_run.exp, command="slurm")
    with pytest.raises(InputError, match="no index is given"):
        Collection([])


def test_the_command_spreads_its_words_over_jobs_and_leaves_nothing(built, words, tmp_path):
    jobs = "--cmd", ROOT / "utils/run.py", "--nj", 3
    hits, result = search(tmp_path, built / "north", built / "south", *words, *jobs)
    assert hits == search(tmp_path, built / "both", *words)[0] != [], result.stderr
    assert not list(tmp_path.iterdir())


def test_a_failed_job_gives_an_error_and_no_hits(built, words, tmp_path):
    hits, result = search(tmp_path, built / "north", words[0], "--cmd", "false")
    assert hits == []
    assert result.returncode == 1
    assert "searching did not finish" in result.stderr


def test_a_name_of_letters_alone_is_a_word_and_the_user_is_told(built, words):
    _, result = search(built, "north", "south", words[0])
    assert "south: is taken as a word; for the index, write ./south" in result.stderr


@pytest.mark.parametrize("name", ["./suoth", "audio/suoth/", "audio/"])
def test_a_mistyped_index_is_refused_and_not_searched_as_a_word(built, words, name):
    hits, result = search(built, "north", name, words[0])
    assert hits == []
    assert result.returncode == 1
    assert "is no index" in result.stderr


def test_a_slash_between_words_makes_no_path(built, words):
    _, result = search(built, "north", f"{words[0]}/{words[1]}")
    assert f"{words[0]}/{words[1]}: searched as" in result.stderr
