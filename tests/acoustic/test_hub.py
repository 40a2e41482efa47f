"""Getting the weights, from a local stand-in for the hub."""

import hashlib
import time
from dataclasses import replace
from email.utils import formatdate

import pytest

from postkws.acoustic.encoder import hub
from postkws.acoustic.encoder.registry import WHISPER_BASE, find_encoder
from postkws.errors import InputError
from tests.mock_server import serving

MODEL = bytes(range(256)) * 400
FILE = hub.HubFile("a/b", "1234", "model.safetensors", 102_400, hashlib.sha256(MODEL).hexdigest())
ADDRESS = "/a/b/resolve/1234/model.safetensors"


@pytest.fixture
def server(tmp_path, monkeypatch):
    for name in ("HF_HUB_OFFLINE", "HF_HUB_CACHE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("HF_HOME", str(tmp_path / "client"))
    monkeypatch.setenv("POSTKWS_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with serving({ADDRESS: MODEL}) as server:
        monkeypatch.setenv("HF_ENDPOINT", server.url)
        server.waits_s = []
        monkeypatch.setattr(time, "sleep", server.waits_s.append)
        yield server


def kept(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name != ".lock"}


def test_the_pinned_revision_is_downloaded_once(server, tmp_path):
    (tmp_path / ".download-old").mkdir()
    assert hub.fetch(FILE, tmp_path) == hub.fetch(FILE, tmp_path) == tmp_path / FILE.name
    assert kept(tmp_path) == {FILE.name: MODEL}
    assert server.requests == [(ADDRESS, 0)]


def test_a_cut_download_goes_on_however_often_it_is_cut(server, tmp_path):
    cuts = list(range(10_000, 102_400, 10_000))
    server.faults += [{"cut_at": cut} for cut in cuts]
    assert hub.fetch(FILE, tmp_path).read_bytes() == MODEL
    assert [first for _, first in server.requests] == [0, *cuts]


@pytest.mark.parametrize("knows_ranges", [True, False])
@pytest.mark.parametrize("left", [MODEL[:5000], b"x" * 5000, MODEL, MODEL + b"x"], ids=len)
def test_whatever_a_killed_run_left_is_used_or_replaced(server, tmp_path, left, knows_ranges):
    server.knows_ranges = knows_ranges
    (tmp_path / f"{FILE.name}.part").write_bytes(left)
    hub.fetch(FILE, tmp_path)
    assert kept(tmp_path) == {FILE.name: MODEL}


def test_a_busy_server_is_waited_for_as_long_as_it_asks(server, tmp_path):
    in_a_minute = formatdate(time.time() + 60, usegmt=True)
    server.faults += [
        {"status": 429, "retry_after": "7"},
        {"status": 503},
        {"status": 429, "retry_after": in_a_minute},
    ]
    assert hub.fetch(FILE, tmp_path).read_bytes() == MODEL
    assert server.waits_s == pytest.approx([7, 2, 60], rel=0.3)


def test_a_download_that_fails_keeps_its_part_for_the_next_run(server, tmp_path):
    server.faults += [{"cut_at": 101_000}] + [{"status": 503}] * 5
    with pytest.raises(InputError, match=r"503.*run again to go on"):
        hub.fetch(FILE, tmp_path)
    assert hub.fetch(FILE, tmp_path).read_bytes() == MODEL
    assert server.requests[-1] == (ADDRESS, 101_000)


@pytest.mark.parametrize(("files", "reason"), [({}, "404"), ({ADDRESS: MODEL[::-1]}, "SHA-256")])
def test_with_no_weights_one_line_says_how_to_go_on(server, tmp_path, files, reason):
    server.files = files
    with pytest.raises(InputError, match=f"{reason}.*save {server.url}{ADDRESS} there") as error:
        hub.fetch(FILE, tmp_path)
    assert "\n" not in str(error.value)
    assert kept(tmp_path) == {}
    assert server.waits_s == []


def test_offline_only_the_copy_of_the_hubs_own_client_is_used(server, tmp_path, monkeypatch):
    monkeypatch.setenv("HF_HUB_OFFLINE", "1")
    with pytest.raises(InputError, match="HF_HUB_OFFLINE is set"):
        hub.fetch(FILE, tmp_path)
    copy = tmp_path / "client/hub/models--a--b/snapshots/5678" / FILE.name
    copy.parent.mkdir(parents=True)
    copy.write_bytes(MODEL)
    assert hub.fetch(FILE, tmp_path) == copy
    assert not server.requests


def test_the_converted_file_of_an_older_cache_is_used_while_it_is_whole(server, tmp_path):
    spec = replace(WHISPER_BASE, source=FILE, digest=hashlib.sha256(b"converted").hexdigest())
    old = tmp_path / "cache/whisper-base/model.bin"
    old.parent.mkdir(parents=True)
    old.write_bytes(b"converted")
    assert spec.find_weights() == old
    assert server.requests == []
    old.write_bytes(b"convert")
    assert spec.find_weights().read_bytes() == MODEL


def test_a_folder_without_a_model_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"holds no model\.bin"):
        find_encoder(str(tmp_path))
