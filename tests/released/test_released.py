"""What released commits stored and offered still works. write_fixture.py made the archives."""

import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import asdict
from importlib import import_module
from pathlib import Path

import pytest

from postkws import Collection, compact_index, index_audio
from postkws.api.filler import Spotter
from postkws.api.scanning import scan_recording
from postkws.commands.init import init_recipe
from postkws.formats.kwlist import read_kwlist
from postkws.search.filler.loops import FillerOptions
from postkws.systems import plan
from tests.helpers import ROOT, run
from tests.released.fixtures import assert_same, expected
from tests.released.write_fixture import COMMITS_BEFORE_THE_ENCODER, CONFS, KEYWORDS

HERE = Path(__file__).parent
COMMITS = ("d229fe0", *COMMITS_BEFORE_THE_ENCODER)
EXPERIMENTS = [
    *(("4b4fa24", name) for name in ("network", "tied", "gmm", "imported")),
    ("7e8fd03", "network"),
    ("d229fe0", "encoder"),
    ("dda97c2", "encoder"),
    ("dda97c2", "imported"),
]
# A resumed run makes these again with today's methods: the symbolic N-best was corrected, and
# best has a newer search and calibration.
CORRECTED = ("sym", "L+PP", "best")


def searched(directory):
    collection = Collection(directory)
    return [asdict(hit) for word in KEYWORDS for hit in collection.search(word, max_hits=20)]


def upgrade(folder, parts):
    """Give a fixture some parts of a recipe that today's package lays out."""
    init_recipe(today := folder.with_name("today"))
    (today / ".venv/numba").symlink_to(Path(sys.prefix, "numba"))
    for name in (".venv", *parts):
        shutil.rmtree(folder / name, ignore_errors=True)
        (today / name).replace(folder / name)


def run_command(name):
    return "./run.sh", "--config", f"conf/{name}.conf", "--nj", "1"


def in_recipe(folder, *command):
    environment = {name: value for name, value in os.environ.items() if "POSTKWS" not in name}
    result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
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


@pytest.mark.parametrize(("commit", "name"), EXPERIMENTS)
@pytest.mark.slow
def test_experiment_resumes_without_retraining(unpack, commit, name):
    folder = unpack(commit)
    upgrade(folder, ("run.sh", "path.sh", "steps", "utils", "requirements", "conf/defaults.conf"))
    exp_dir, command = folder / "exp" / name, run_command(name)

    def written():
        markers = ("network/*.info.json", "gmm/*.info.json", "*/posteriors/*.info.json")
        return {path: path.stat().st_ino for one in markers for path in exp_dir.glob(one)}

    before, trained = hit_lists(exp_dir), written()
    if name == "imported":  # it ran the default systems, which are now more
        assert "L+PP_paper has no hits yet" in in_recipe(folder, *command, "--stage", "11")
    if name == "gmm":  # today's calibration takes the evidence that the release stored
        in_recipe(folder, *command, "--stage", "9", "--stop-stage", "9")
    fewer = {"imported": "best sdtw_bin_sto onebest", "network": "best_nolattice sdtw_bin_sto"}
    if name == "encoder":  # its _paper fusion lacks the search that the corrected one needs
        assert "run from stage 5" in in_recipe(folder, *command, "--stage", "9")
    some = ("--systems", fewer[name]) if name in fewer else ()
    in_recipe(folder, *command, *some, "--stop-stage", "9")
    assert trained
    assert written() == trained
    assert_hit_lists_stay(exp_dir, before)
    assert searched(exp_dir)


@pytest.mark.parametrize(
    ("commit", "name", "systems"),
    [
        ("4b4fa24", "imported", ("best", "L", "sdtw_bin_sto", "hybrid")),
        ("d229fe0", "encoder", ("best_nolattice", "sdtw_bin_sto", "L+PP_paper")),
    ],
)
@pytest.mark.slow
def test_recipe_that_the_release_laid_out_runs_on_this_package(unpack, commit, name, systems):
    folder = unpack(commit)
    upgrade(folder, ())
    exp_dir = folder / "exp" / name
    before = {path: one for path, one in hit_lists(exp_dir).items() if path.parent.name in systems}
    shutil.rmtree(folder / "data")
    for made in exp_dir.iterdir():
        if made.is_dir() and made.name != "encoder":  # training differs between processors
            shutil.rmtree(made)
    in_recipe(folder, *run_command(name), "--systems", " ".join(systems))
    assert_hit_lists_stay(exp_dir, before)


@pytest.mark.parametrize("commit", COMMITS)
def test_released_scripts_still_import_what_they_need(unpack, commit):
    folder = unpack(commit)
    printed = in_recipe(folder, sys.executable, HERE / "interface.py")
    released = json.loads((folder / "interface.json").read_text())
    assert json.loads(printed)["scripts"].keys() == released["scripts"].keys()
    if (folder / "links.txt").exists():  # its scripts are links to today's
        return
    for path in map(Path, (folder / "modules.txt").read_text().split()):
        import_module(".".join(path.with_suffix("").parts).removesuffix(".__init__"))


def assert_offers(today, released, place=""):
    """Tables may gain entries, and lists may gain items; ordered ones only at their end."""
    if isinstance(released, dict):
        for key, value in released.items():
            assert key in today, f"{place} {key}"
            assert_offers(today[key], value, f"{place} {key}")
    elif "positional" in place or "api" in place:
        assert today[: len(released)] == released, place
    elif released:
        assert set(released) <= set(today), place


@pytest.mark.parametrize("commit", COMMITS)
def test_released_scripts_flags_settings_stages_and_api_are_all_there(unpack, commit):
    released = json.loads((unpack(commit) / "interface.json").read_text())
    today = json.loads(run(sys.executable, HERE / "interface.py").stdout)
    assert len(released["scripts"]) > 40
    own_confs = (*CONFS, "encoder")
    released["confs"] = [name for name in released["confs"] if Path(name).stem not in own_confs]
    assert_offers(today, released)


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
    for name in [*names, *plain, "L", "best", "best_nolattice"]:
        assert plan([name])[-1] == name


def test_new_recipe_holds_no_copy_of_a_python_script(tmp_path):
    init_recipe(tmp_path)
    scripts = [
        path for name in ("local", "steps", "utils") for path in (tmp_path / name).glob("*.py")
    ]
    assert len(scripts) > 60
    assert all(path.resolve() == ROOT / path.relative_to(tmp_path) for path in scripts)
