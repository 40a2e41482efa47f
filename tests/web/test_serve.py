"""The page and its server, on an index of generated speech."""

import io
import os
import shutil
import sqlite3
import zipfile
from urllib.error import HTTPError

import pytest
import soundfile

from postkws import Collection, InputError, index_audio
from postkws.index.compact.shard import Shard
from postkws.marks.learning import words_of
from postkws.marks.marks import Marks
from postkws.model.folder import Model
from postkws.web.app import create_app
from tests.helpers import POSTKWS, ask, run, serving
from tests.media import save
from tests.toy import RATE_HZ, Toy

NASTY = "<img src=x onerror=alert(1)>"


@pytest.fixture
def index(audio_run, build_once, tmp_path):
    def fill(root):
        toy = Toy()
        for name in (f"{NASTY}.m4a", "b.wma", "c.aiff"):
            words = [*toy.known[:2], toy.unknown[0], toy.known[3]]
            save(root / "audio" / name, toy.audio(toy.say("", words)), RATE_HZ)
        index_audio(audio_run.exp, root / "audio", root / "index")

    return shutil.copytree(build_once("served", fill) / "index", tmp_path / "index")


def mark(client, word, hit, is_right):
    assert (
        client.post("/api/mark", json={**hit, "word": word, "is_right": is_right}).status_code
        == 200
    )


def test_only_its_own_page_is_answered_and_only_indexed_audio_served(index, audio_run):
    client = create_app(index).test_client()
    assert (
        client.get(
            "/", headers={"Host": "127.0.0.1:8765", "Origin": "http://127.0.0.1:8765"}
        ).status_code
        == 200
    )
    for header in (
        {"Host": "other.example"},
        {"Host": "localhost.other.example"},
        {"Origin": "http://localhost:1"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Referer": "http://localhost.other.example/"},
    ):
        assert client.get("/api/index", headers=header).status_code == 403, header
    assert client.post("/api/mark", data="{}", content_type="text/plain").status_code == 415
    outside = str(audio_run.conf.parent / "eval/eval000.wav")
    for url, query in (
        ("clip", {"recording": outside, "start_s": 0, "end_s": 1}),
        ("clip", {"recording": "b", "start_s": 0, "end_s": "nan"}),
        ("search", {"word": "a", "example": outside}),
        ("search", {"word": "a", "example": f"{outside}@0-1"}),
    ):
        assert client.get(f"/api/{url}", query_string=query).status_code == 400
    assert client.get("/../app.py").status_code == 404
    clip = client.get("/api/clip", query_string={"recording": "b", "start_s": 0.5, "end_s": 1.25})
    assert soundfile.info(io.BytesIO(clip.data)).duration == pytest.approx(0.75)


def test_every_route_needs_the_secret_of_this_start(index):
    with serving(index) as earlier:
        old_secret = earlier.split("/")[3]
    with serving(index) as address:
        assert ask(address, "api/index")[0] == "application/json"
        assert ask(address.removesuffix("/"), "")[0] == "text/html"
        host = address.rsplit("/", 2)[0]
        routes = "", "page.js", "api/index", "api/clip?recording=b&start_s=0&end_s=1"
        routes += "api/home", "api/folders"
        for stranger in (f"{host}/", f"{host}/{old_secret}/", f"{host}/%C3%A9/"):
            for route in (*routes, "api/export/csv"):
                with pytest.raises(HTTPError, match="403"):
                    ask(stranger, route)
            with pytest.raises(HTTPError, match="403"):
                ask(
                    stranger, "api/mark", word="a", recording="b", start_s=0, end_s=1, is_right=True
                )
    assert not Marks(index).of()


def test_marks_outlive_the_index_and_are_exported(index, audio_run, toy, tmp_path):
    client, word = create_app(index).test_client(), toy.unknown[0]
    hits = {
        hit["recording"]: hit for hit in client.get(f"/api/search?word={word}").json["hits"][:3]
    }
    mark(client, word.upper(), hits["b"], False)
    mark(client, word, hits["b"], True)
    mark(client, word, hits["c"], False)
    audio = shutil.copytree(os.path.dirname(Marks(index).as_hits()[0].path), tmp_path / "moved")  # noqa: PTH120
    (audio / "b.wma").rename(audio / "renamed.wma")
    shutil.rmtree(index)
    index_audio(audio_run.exp, audio, index)
    marked = client.get(f"/api/search?word={word}").json["marked"]
    assert [(one["recording"], one["is_right"]) for one in marked] == [
        ("renamed", True),
        ("c", False),
    ]
    for form, name in (("elan", "renamed.eaf"), ("textgrid", "renamed.TextGrid")):
        archive = zipfile.ZipFile(io.BytesIO(client.get(f"/api/export/{form}").data))
        assert f"{word} right" in archive.read(name).decode()
    assert [row.split(",")[-1] for row in run(*POSTKWS, "marks", index).stdout.split()] == [
        "mark",
        "right",
        "wrong",
    ]
    sqlite3.connect(Marks(index).path).execute("PRAGMA user_version = 99")
    with pytest.raises(InputError, match="upgrade"):
        Marks(index)


def test_a_mark_is_learnt_with_the_sounds_that_were_typed(index, toy):
    client, word = create_app(index).test_client(), toy.unknown[0]
    hit = client.get("/api/search", query_string={"word": word}).json["hits"][0]
    client.post(
        "/api/mark", json=hit | {"word": "lulu", "sounds": " ".join(word), "is_right": True}
    )
    lang = Model(index).lang
    ((units,),) = words_of(Marks(index).of()[0], lang)
    assert "".join(lang.units[unit] for unit in units) == word


def test_the_page_scans_a_hundred_hours_whole_and_more_when_asked(index, toy, monkeypatch):
    shares, stretches = [], Shard.stretches

    def counted(shard, queries, share):
        shares.append(share)
        return stretches(shard, queries, share)

    monkeypatch.setattr(Shard, "stretches", counted)
    for is_exhaustive in (False, True):
        client = create_app(index, is_exhaustive=is_exhaustive).test_client()
        client.get("/api/search", query_string={"word": toy.unknown[0]})
        scanned_hours = shares[-1] * Collection(index).hours
        assert scanned_hours == pytest.approx(float("inf") if is_exhaustive else 100)
