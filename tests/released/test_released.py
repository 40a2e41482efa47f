"""What released commits stored and offered still works. write_fixture.py made the archives."""

import os
import re
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path

import pytest

from postkws import Collection, compact_index, index_audio
from postkws.commands.init import init_recipe
from postkws.formats.nist.kwlist import read_kwlist
from postkws.marks.marks import Marks
from postkws.search.filler.loops import FillerOptions
from postkws.spotting.scanning import scan_recording
from postkws.spotting.spotter import Spotter
from postkws.systems import Catalogue
from tests.helpers import POSTKWS, ROOT, long, run, write
from tests.manual import check_commands
from tests.released.fixtures import assert_same, expected
from tests.released.write_fixture import COMMITS_BEFORE_THE_ENCODER, KEYWORDS

EXPERIMENTS = [
    *(("4b4fa24", name) for name in ("network", "tied", "gmm", "imported")),
    ("7e8fd03", "network"),
    ("d229fe0", "encoder"),
    ("dda97c2", "encoder"),
    ("dda97c2", "imported"),
]
RESUMED_IN_CI = [("dda97c2", "encoder")]
# A resumed run makes these again with today's methods: the symbolic N-best was corrected, and
# best has a newer search and calibration.
CORRECTED = ("sym", "L+PP", "best")
RELEASED_PAGES = """babel best cluster command encoder fusion inputs languages page recipe results
    scoring speed spotter subword walkthrough""".split()  # noqa: SIM905
ALONE = {name: value for name, value in os.environ.items() if "POSTKWS" not in name}


def searched(directory):
    collection = Collection(directory)
    return [asdict(hit) for word in KEYWORDS for hit in collection.search(word, max_hits=20)]


def upgrade(folder):
    init_recipe(folder, upgrades=True)
    (folder / ".venv/numba").symlink_to(Path(sys.prefix, "numba"))


def run_command(name):
    return "./run.sh", "--config", f"conf/{name}.conf", "--nj", "1"


def in_recipe(folder, *command):
    result = subprocess.run(command, cwd=folder, env=ALONE, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout + result.stderr


def hit_lists(exp_dir):
    """Return each kwslist with its scores rounded, as processors differ in the last digits."""
    return {
        path.relative_to(exp_dir): (
            re.sub(r'score="[^"]*"', "", text := path.read_text()),
            [float(score) for score in re.findall(r'score="([^"]*)"', text)],
        )
        for path in exp_dir.glob("*/*/kwslist.xml")
        if not path.parent.name.startswith(CORRECTED)
    }


def assert_hit_lists_stay(exp_dir, before):
    assert any(scores for _, scores in before.values())
    after = hit_lists(exp_dir)
    for path, (text, scores) in before.items():
        assert after[path] == (text, pytest.approx(scores, abs=2e-3)), path


@pytest.mark.parametrize(("commit", "name"), EXPERIMENTS)
def test_experiment_gives_the_same_hits(unpack, commit, name):
    folder = unpack(commit)
    assert_same(searched(folder / "exp" / name), expected(folder, f"search {name}"))


@pytest.mark.parametrize("commit", COMMITS_BEFORE_THE_ENCODER)
def test_index_gives_the_same_hits_and_takes_more_audio(unpack, commit, monkeypatch):
    folder = unpack(commit)
    assert_same(searched(folder / "index"), expected(folder, "search index"))
    monkeypatch.undo()  # the audio has now moved
    assert index_audio(folder / "exp/network", folder / "corpus/eval", folder / "index") == 0
    before = searched(folder / "index")
    assert_same(before, expected(folder, "search index"), ("decision", "path"))
    assert not any(hit["is_missing"] for hit in before)
    assert index_audio(folder / "exp/network", folder / "corpus/more", folder / "index") == 1
    after = searched(folder / "index")
    assert [hit for hit in after if hit["recording"] != "more0"] == before
    assert len(after) > len(before)
    compact_index(folder / "index")
    assert not list(folder.glob("index/shards/*/posteriors.ark"))
    old, new = (
        {(h["keyword"], h["recording"], h["start_s"]): h["probability"] for h in hits}
        for hits in (after, searched(folder / "index"))
    )
    best = sorted(old, key=old.get)[-5:]
    assert [new[place] for place in best] == pytest.approx([old[place] for place in best], abs=0.05)


@pytest.mark.parametrize("name", ["network", "tied", "gmm"])
def test_model_and_its_scan_cache_give_the_same_hits(unpack, name, monkeypatch):
    folder = unpack("4b4fa24")
    keywords = read_kwlist(folder / "corpus/keywords.txt").keywords
    spotter = Spotter(folder / "exp" / name / "model", keywords, FillerOptions(20, 0.1), False)
    for cache in (None, folder / "cache"):
        spots = scan_recording(spotter, folder / "corpus/eval/eval0.ogg", cache)
        assert_same([spot._asdict() for spot in spots], expected(folder, f"scan {name}"), ["path"])
        monkeypatch.setattr(Spotter, "values", None)  # the cache must do without the audio


@pytest.mark.parametrize(
    ("commit", "name"), [one if one in RESUMED_IN_CI else long(*one) for one in EXPERIMENTS]
)
@pytest.mark.slow
def test_experiment_resumes_without_retraining(unpack, commit, name):
    folder = unpack(commit)
    upgrade(folder)
    exp_dir, command = folder / "exp" / name, run_command(name)

    def written():
        weights = (exp_dir / kind for kind in ("network", "gmm", "encoder"))
        files = (path for one in weights for path in one.glob("[!.]*") if path.is_file())
        return {path: path.stat().st_ino for path in files if ".info" not in path.suffixes}

    before, trained = hit_lists(exp_dir), written()
    late = subprocess.run([*command, "--stage", "9"], cwd=folder, env=ALONE, capture_output=True)
    assert b"run again from stage 1" in late.stderr
    systems = "best_nolattice" if name in ("tied", "gmm") else "best_nolattice sdtw_bin_sto"
    is_reported = (commit, name) == ("dda97c2", "encoder")
    in_recipe(folder, *command, "--systems", systems, "--stop-stage", "11" if is_reported else "9")
    if is_reported:
        assert "was trained by postkws 0." in (exp_dir / "RESULTS.md").read_text()
    assert trained or name == "imported"
    assert written() == trained
    assert_hit_lists_stay(exp_dir, before)
    assert searched(exp_dir)


def test_an_earlier_recipe_names_its_upgrade_which_keeps_the_users_files(unpack):
    folder = unpack("dda97c2")
    (folder / ".venv").symlink_to(sys.prefix)
    conf, script = ((folder / name).read_text() for name in ("conf/czech.conf", "run.sh"))
    asked = [sys.executable, "utils/plan.py", "--stage", "0", "--resumed-set", "", "best"]
    assert (
        b"postkws init --upgrade" in subprocess.run(asked, cwd=folder, capture_output=True).stderr
    )
    run(*POSTKWS, "init", "--upgrade", folder)
    assert (folder / "conf/czech.conf").read_text() == conf
    assert [path.read_text() for path in folder.glob("before_upgrade/*/run.sh")] == [script]
    assert (folder / "run.sh").resolve() == ROOT / "run.sh"


def test_every_released_system_name_is_still_one():
    kinds = [
        k + d for k in ("bin", "avg", "bindur", "ex", "cd") for d in ("", "_cos", "_euc", "_sig")
    ]
    searches = [
        f"{s}_{q}"
        for s in ("sdtw", "fastdtw", "segdtw")
        for q in [*kinds, "bin_asym", "bindur_asym"]
    ]
    searches += [f"{search}_{kind}" for search in ("sym", "symsup") for kind in ("bin", "avg")]
    plain = ["onebest", "sublattice", "hybrid", "filler"]
    names = [
        f"{s}_{norm}" for s in searches + plain for norm in ("sto", "lin", "he", "kst", "z", "b")
    ]
    names += [f"L+PP{end}" for end in ("", "_oov", "_sum", "_mnz", "_vote", "_power", "_cube")]
    names += [f"L+{name}{end}" for name in plain for end in ("", "_oov")]
    catalogue = Catalogue()
    for name in [*names, *plain, "L", "best", "best_nolattice"]:
        assert name in catalogue


def test_new_recipe_holds_no_copy_of_a_script(tmp_path):
    init_recipe(tmp_path)
    scripts = [
        path for name in ("local", "steps", "utils") for path in (tmp_path / name).rglob("*.*")
    ]
    assert len(scripts) > 60
    assert all(path.resolve() == ROOT / path.relative_to(tmp_path) for path in scripts)


@pytest.mark.slow
def test_the_commands_of_the_released_manual_are_still_taken(tmp_path):
    pages = (f"dda97c2:docs/{name}.md" for name in RELEASED_PAGES)
    shown = run("git", "show", "dda97c2:README.md", *pages, check=False)
    if shown.returncode:
        pytest.skip("the checkout has no history")
    assert shown.stdout.count("```sh") > 25
    check_commands(write(tmp_path / "manual.md", shown.stdout))


def test_an_index_and_its_marks_from_before_the_app_open_and_grow(unpack):
    folder = unpack("49c7018")
    index, fields = folder / "index", ("decision", "path")
    marks = [asdict(hit) for hit in Marks(index).as_hits()]
    assert_same(searched(index), expected(folder, "search index"), fields)
    assert_same(marks, expected(folder, "marks"), fields)
    assert index_audio(index, folder / "corpus/more", index) == 1
    Marks(index).set("kasi", "more0", 0, 1, True, note="new")
    assert [asdict(hit) for hit in Marks(index).as_hits() if not hit.note] == marks
