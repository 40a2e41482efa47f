"""Getting the weights, from a local stand-in for the hub."""

import hashlib
import os
import sys
from dataclasses import replace

import pytest

from postkws.acoustic.encoder import hub
from postkws.acoustic.encoder.registry import WHISPER_BASE, find_encoder
from postkws.errors import InputError
from tests.helpers import run
from tests.mock_server import serving

MODEL = bytes(range(256)) * 400
FILE = hub.HubFile("a/b", "1" * 40, "model.safetensors", 102_400, hashlib.sha256(MODEL).hexdigest())
ADDRESS = f"/a/b/resolve/{FILE.revision}/model.safetensors"


@pytest.fixture
def server():
    with serving({ADDRESS: MODEL}) as server:
        yield server


@pytest.fixture
def fetch(server, tmp_path):
    """The hub's client reads its settings once, so each call has a process of its own."""
    script = (
        "from pathlib import Path; from postkws import console; "
        "from postkws.acoustic.encoder.hub import HubFile, fetch; "
        f"console.run(lambda: print(fetch({FILE!r}, Path({str(tmp_path)!r}))))"
    )
    others = {name: value for name, value in os.environ.items() if not name.startswith("HF_")}
    own = {"HF_HOME": str(tmp_path / "client"), "HF_ENDPOINT": server.url, "no_proxy": "127.0.0.1"}
    return lambda **more: run(sys.executable, "-c", script, env=others | own | more, check=False)


def test_the_pinned_revision_is_downloaded_once_and_again_if_it_is_damaged(server, fetch, tmp_path):
    assert fetch().stdout == fetch().stdout == f"{tmp_path / FILE.name}\n"
    assert server.requests == [(ADDRESS, 0)]
    (tmp_path / FILE.name).write_bytes(MODEL[::-1])
    fetch()
    assert (tmp_path / FILE.name).read_bytes() == MODEL


@pytest.mark.parametrize(("files", "reason"), [({}, "404"), ({ADDRESS: MODEL[::-1]}, "SHA-256")])
def test_with_no_weights_one_line_says_how_to_go_on(server, fetch, tmp_path, files, reason):
    server.files = files
    last_line = fetch().stderr.splitlines()[-1]
    assert reason in last_line
    assert f"save {server.url}{ADDRESS} there" in last_line
    assert not (tmp_path / FILE.name).exists()


def test_offline_only_the_copy_of_the_hubs_own_client_is_used(server, fetch, tmp_path):
    assert "HF_HUB_OFFLINE is set" in fetch(HF_HUB_OFFLINE="1").stderr
    copy = tmp_path / "client/hub/models--a--b/snapshots/5678" / FILE.name
    copy.parent.mkdir(parents=True)
    copy.write_bytes(MODEL)
    assert fetch(HF_HUB_OFFLINE="1").stdout == f"{copy}\n"
    assert not server.requests


def test_a_rate_limit_is_waited_for_and_the_token_is_sent(server, fetch, tmp_path):
    server.faults = [{"status": 429, "rate_limit": '"resolvers";r=0;t=1'}]
    fetched = fetch(HF_TOKEN="hf_secret")
    assert fetched.stdout == f"{tmp_path / FILE.name}\n"
    assert "Rate limited" in fetched.stderr
    assert set(server.tokens) == {"Bearer hf_secret"}


def test_an_endpoint_with_no_scheme_gets_one_line(server, fetch):
    (line,) = fetch(HF_ENDPOINT=server.url.removeprefix("http://")).stderr.splitlines()
    assert "start it with https://" in line


def test_the_converted_file_of_an_older_cache_is_used(tmp_path, monkeypatch):
    monkeypatch.setenv("POSTKWS_CACHE", str(tmp_path))
    spec = replace(WHISPER_BASE, source=FILE, digest=hashlib.sha256(b"converted").hexdigest())
    old = tmp_path / "whisper-base/model.bin"
    old.parent.mkdir()
    old.write_bytes(b"converted")
    assert spec.find_weights() == old


def test_a_folder_without_a_model_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"holds no model\.bin"):
        find_encoder(str(tmp_path))
