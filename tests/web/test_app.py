"""``postkws app``: from an empty home to checked words, with no other command."""

import json
import os
import stat

import pytest
from selenium.webdriver import Keys

from postkws.formats.annotations.elan import ElanFile
from postkws.index.manifest import Manifest
from postkws.web.app import create_app
from postkws.web.desk import MAX_UPLOAD_BYTES
from tests import speech
from tests.helpers import POSTKWS, run, serving, write
from tests.recognisers import write_recogniser, write_words
from tests.web.browsing import browsing

APP = *POSTKWS, "app", "--no-browser"


@pytest.mark.slow
def test_from_an_empty_home_through_a_restart_to_an_elan_tier(tmp_path):
    audio, home = tmp_path / "field work", tmp_path / "home"
    starts_s = write_words(audio / "a.wav", ["nilo", "tomelu", "nilo"])
    for number in range(12):
        write_words(audio / f"b{number}.wav", ["kasi", "menu"] * (150 + number))
    write(audio / "c.wav", "no sound")
    with browsing(tmp_path) as page:
        with serving("--home", home, program=APP) as address:
            assert stat.S_IMODE((home / "open.html").stat().st_mode) == 0o600
            page.driver.get((home / "open.html").as_uri())
            page.sees("Find words in your recordings")
            assert page.driver.current_url == address
            page.click("New collection")
            page.click("Choose…")
            page.sees("This folder itself holds")
            page.type("#path", str(tmp_path), Keys.ENTER)
            page.click("field work")
            page.sees("holds 14 recordings")
            page.click("Choose this folder")
            page.type("[name=language]", "Swahi")
            page.until("document.querySelector('datalist [value$=\"(sw)\"]')")
            page.type("[name=language]", "swahili")
            page.type("[name=tried]", "ng'ombe", Keys.ENTER)
            page.sees("/ŋ o m b e/")
            page.find("[name=language]").clear()
            page.find("[name=kind] [value=recogniser]").click()
            page.type("[name=source]", str(write_recogniser(tmp_path / "ctc")))
            page.click("Start")
            page.wait(lambda: list(home.glob("*/pending/*.json")))
        assert json.loads((home / "collections.json").read_text())["collections"][0]["job"]

        with serving("--home", home, program=APP) as address:
            page.driver.get(address)
            page.find(".cards a").click()
            page.sees("13 recordings")
            page.wait(lambda: not page.count("progress"))
            page.search("tomelu")
            page.press(Keys.DOWN, "y")
            page.saved(1)
            page.click("Recordings")
            page.sees("c.wav", "#failed")
            page.click("Marks")
            (tier,) = ElanFile(page.download("marks", "elan", "a.eaf")).tiers(audio / "a.wav")
        assert not page.errors()
    ((text, start_s, _),) = tier.annotations
    assert (text, start_s) == ("tomelu right", pytest.approx(starts_s[1], abs=0.07))


class Client:
    def __init__(self, home):
        self.app = create_app(None, home=home)
        self.web, self.key = self.app.test_client(), ""

    def get(self, route, **fields):
        return self.web.get(f"/api/{route}", query_string={"c": self.key, **fields}).json

    def post(self, route, **told):
        answer = self.web.post(f"/api/{route}?c={self.key}", json=told)
        assert answer.status_code == 200, answer.json
        self.key = answer.json.get("key", self.key)
        self.app.extensions["desk"].jobs._runs[self.key].thread.join()
        return self.get("index")


@pytest.mark.slow
def test_spelling_transcripts_and_a_trained_model_are_changed_in_the_app(real_weights, tmp_path):
    audio = speech.write_transcribed(tmp_path / "audio", speech.sentences(8))
    client = Client(tmp_path / "home")
    assert client.post("collections", folder=str(audio), language="sw")["files"] == 8
    assert "nothing to learn from" in client.post("job/train")["job"]["error"]
    client.post("job/respell", language="sw", rules="q:k")
    assert client.get("search", word="qitabu")["readings"][0][0] == "k i t a b u"
    client.post("job/update", tiers=[])
    word = speech.sentences(1)[0].split()[0]
    assert client.get("search", word=word)["hits"][0]["source"] == "transcript"
    state = client.post("job/train")
    assert not state["job"]["error"]
    assert state["model"]["kind"] == "universal"
    assert [result["knows_the_text"] for result in state["trial"]["results"]] == [True, False]
    assert client.post("job/accept")["model"]["kind"] == "trained"


def test_a_stopped_job_waits_to_be_asked_and_an_upload_has_a_limit(tmp_path):
    write_words(tmp_path / "audio/a.wav", ["kasi"])
    client, model = Client(tmp_path / "home"), str(write_recogniser(tmp_path / "ctc"))
    jobs = client.app.extensions["desk"].jobs
    with jobs._machine:  # as when another collection is being indexed
        told = {"folder": str(tmp_path / "audio"), "model": model}
        client.key = client.web.post("/api/collections", json=told).json["key"]
        assert client.post("job/stop")["job"]["is_unfinished"]
    jobs.resume_all()
    assert not client.get("job")["is_running"]
    assert client.post("job/resume")["files"] == len(Manifest.load(tmp_path / "home/audio-1").files)
    refused = client.web.post("/api/upload", data=bytes(MAX_UPLOAD_BYTES + 1))
    assert (refused.status_code, refused.json["error"]) == (413, "A file may have at most 50 MB.")


def test_the_launcher_starts_the_app_on_its_home(tmp_path):
    (tmp_path / "Desktop").mkdir()
    run(
        *APP, "--launcher", "--home", tmp_path / "my home", env=os.environ | {"HOME": str(tmp_path)}
    )
    (launcher,) = tmp_path.glob("Desktop/*.desktop")
    assert f'"app" "--home" "{tmp_path}/my home"' in launcher.read_text()
    assert os.access(launcher, os.X_OK)
