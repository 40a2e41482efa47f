import errno
import fcntl
import json

import pytest

from postkws.errors import InputError
from postkws.locking import locked
from postkws.store import Kind, Output
from tests.helpers import write

THING = Kind("thing", version=1, stage="3")


def build(directory, options=None, inputs=(), name="a.txt"):
    output = Output(directory, THING, options or {}, inputs)
    if output.is_current():
        return False
    with output.writing() as work_dir:
        write(work_dir / name, "made")
    return True


def test_rebuilds_only_for_new_options_new_contents_or_damage(tmp_path):
    out, source = tmp_path / "out", write(tmp_path / "in", "one")
    assert build(out, {"x": 1}, [source])
    write(source, "one")
    assert not build(out, {"x": 1}, [source])
    assert build(out, {"x": 2}, [source])
    write(source, "two")
    assert build(out, {"x": 2}, [source])
    write(out / "a.txt", "m")
    assert build(out, {"x": 2}, [source])


def test_replaces_its_own_files_and_leaves_the_users(tmp_path):
    build(tmp_path)
    write(tmp_path / "notes.txt", "mine")
    build(tmp_path, {"x": 1}, name="b.txt")
    assert sorted(path.name for path in tmp_path.glob("*.txt")) == ["b.txt", "notes.txt"]


def test_a_failed_rebuild_keeps_the_old_output(tmp_path):
    build(tmp_path)
    with pytest.raises(RuntimeError), Output(tmp_path, THING, {"x": 1}, []).writing() as work_dir:
        write(work_dir / "a.txt", "half")
        raise RuntimeError
    assert (THING.open(tmp_path).path / "a.txt").read_text() == "made"
    assert not list(tmp_path.glob(".work-*"))


def test_a_second_writer_is_refused(tmp_path):
    with Output(tmp_path, THING, {}, []).writing(), pytest.raises(InputError, match="another run"):
        build(tmp_path)


def test_missing_output_names_its_stage(tmp_path):
    with pytest.raises(InputError, match="run stage 3"):
        THING.open(tmp_path)


def test_a_newer_format_is_neither_read_nor_overwritten(tmp_path):
    build(tmp_path)
    marker = json.loads(THING.marker(tmp_path).read_text())
    write(THING.marker(tmp_path), json.dumps({**marker, "format_version": 2}))
    for attempt in (THING.open, build):
        with pytest.raises(InputError, match="upgrade postkws"):
            attempt(tmp_path)


def test_a_directory_is_stale_once_anything_behind_it_changes(tmp_path):
    first, second, third = (tmp_path / "exp" / name for name in "abc")
    build(first)
    build(second, inputs=[THING.open(first)])
    build(third, inputs=[THING.open(second)])
    moved = (tmp_path / "exp").rename(tmp_path / "moved")
    assert not build(moved / "c", inputs=[THING.open(moved / "b")])
    build(moved / "a", {"x": 1}, name="other.txt")
    with pytest.raises(InputError, match=r"b: is older than .*a, .* stage 3"):
        THING.open(moved / "c")


def test_a_second_run_stays_out_where_there_are_no_locks(tmp_path, monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", no_locks)
    with locked(tmp_path), pytest.raises(InputError, match="another run"), locked(tmp_path):
        pass
    with locked(tmp_path):
        pass
