"""A linguist's whole round on Windows's Python, under Wine. tests/install_wine.sh sets that up."""

import json
import os
import re
import shutil
import subprocess
import time
from pathlib import Path
from urllib.parse import urlencode

import numpy as np
import psutil
import pytest
import soundfile

from postkws import Collection, index_audio
from postkws.formats.annotations.elan import ElanFile, elan_text
from postkws.formats.annotations.tiers import Annotation, Tier
from postkws.locking import locked
from tests import speech
from tests.helpers import ask, collect, write
from tests.recognisers import write_recogniser, write_words
from tests.speech import NEW_WORD, RATE_HZ
from tests.toy import RATE_HZ as TOY_RATE_HZ

ROOT = Path(__file__).parents[1]
MAIN = "from postkws.commands.main import main; main()"
pytestmark = pytest.mark.slow


class Windows:
    """Runs ``postkws`` in a folder, which is the drive D: while the package is on Z:."""

    def __init__(self, wine_dir, folder):
        self.folder, self.python = folder, wine_dir / "py/python.exe"
        self.environment = os.environ | {
            "WINEPREFIX": str(wine_dir / "prefix"),
            "WINEDEBUG": "-all",
            "WINEDLLOVERRIDES": "mscoree,mshtml,winemenubuilder.exe,winedbg.exe,wbemprox=;"
            "ucrtbase=n,b",
            "POSTKWS_HOME": "D:\\home",
            "POSTKWS_WORD_LISTS": "D:\\",
            "LC_ALL": "C.UTF-8",
            "PYTHONPATH": f"Z:{ROOT}",
            "NUMBA_CACHE_DIR": f"Z:{wine_dir}/numba",
            "XDG_CACHE_HOME": "Z:" + os.environ.get("XDG_CACHE_HOME", f"{Path.home()}/.cache"),
        }
        for name in ("PYTHONUTF8", "PYTHONIOENCODING"):
            self.environment.pop(name, None)
        drive = wine_dir / "prefix/dosdevices/d:"
        drive.unlink(missing_ok=True)
        drive.symlink_to(folder)

    def start(self, *words):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        command = ["wine", self.python, "-c", MAIN, *map(str, words)]
        return subprocess.Popen(command, cwd=self.folder, env=self.environment, **pipes)

    def run(self, *words, status=0, given=b""):
        process = self.start(*words)
        printed, said = process.communicate(given, timeout=400)
        assert process.returncode == status, said.decode(errors="replace")
        return (said if status else printed).decode()

    def hits(self, index):
        printed = self.run("search", index, NEW_WORD, "--format", "jsonl")
        return [hit for hit in map(json.loads, printed.splitlines()) if hit["decision"] == "YES"]

    def kill(self, word):
        """End the commands that have this word, as the task manager would."""
        for process in psutil.process_iter(["cmdline"]):
            if {MAIN, word} <= set(process.info["cmdline"] or ()):
                process.kill()


@pytest.fixture
def windows(real_weights, tmp_path):
    if not os.environ.get("POSTKWS_WINE_DIR"):
        pytest.skip("run tests/install_wine.sh DIRECTORY, and set POSTKWS_WINE_DIR to it")
    wine_dir = Path(os.environ["POSTKWS_WINE_DIR"])
    with locked(wine_dir, waits=True):  # tests take turns, as they share its drives
        system = Windows(wine_dir, tmp_path)
        yield system
        subprocess.run(["wineserver", "-k"], env=system.environment, check=False)


def test_from_transcripts_to_marks_for_elan(windows, tmp_path):
    taught, texts = tmp_path / "записи ŋ", speech.sentences(7)
    for number, (text, samples) in enumerate(zip(texts, speech.say(texts), strict=True)):
        audio = speech.write_wav(taught / f"сказка é{number}.wav", samples)
        tier = Tier("tx", [Annotation(text, 0, len(samples) / RATE_HZ)])
        write(audio.with_suffix(".eaf"), elan_text([tier], audio, taught))
    windows.run("train", taught.name, "модель")
    assert not (tmp_path / "модель/.training").exists()

    (said,) = speech.say([f"kitabu {NEW_WORD} safari"])
    tape = speech.write_wav(tmp_path / "архив/กข.wav", said)
    (other,) = speech.say([" ".join(speech.WORDS)])
    speech.write_wav(tmp_path / "архив/长.wav", np.tile(other, 6))
    indexing = "index", "модель", "архив", "índice", "--nj", 1
    killed, pending = windows.start(*indexing), tmp_path / "índice/pending"
    while not list(pending.glob("*.json")):
        assert killed.poll() is None, killed.communicate()
        time.sleep(0.02)
    windows.kill("index")
    killed.communicate()
    assert not (tmp_path / "índice/last_run.tsv").exists()
    assert "1 files to index" in windows.run(*indexing)

    server = windows.start("serve", "índice", "--port", 0)
    address = re.search(r"http://\S+", server.stdout.readline().decode())[0]
    assert ask(address, "page.js")[0] == "text/javascript"
    hit = json.loads(ask(address, f"api/search?word={NEW_WORD}")[1])["hits"][0]
    place = {name: hit[name] for name in ("recording", "start_s", "end_s")}
    assert hit["recording"] == "กข"
    assert hit["probability"] > 0.5
    assert ask(address, f"api/clip?{urlencode(place)}")[1].startswith(b"RIFF")
    ask(address, "api/mark", **place, word=NEW_WORD, is_right=True)
    windows.run("compact", "índice")  # while the server has the old shard mapped
    assert json.loads(ask(address, f"api/search?word={NEW_WORD}")[1])["marked"]
    windows.kill("serve")
    server.communicate()

    windows.run("marks", "índice", "--format", "elan", "--output", "C:\\marks")
    exported = windows.python.parents[1] / "prefix/drive_c/marks"
    (tier,) = ElanFile(exported / "กข.eaf").tiers(tape)
    shutil.rmtree(exported)
    assert tier.annotations == [(f"{NEW_WORD} right", hit["start_s"], hit["end_s"])]

    # Each system opens the other's index, and finds the audio.
    here = Collection(tmp_path / "índice").search(NEW_WORD)[0]
    assert here.start_s == hit["start_s"]
    assert here.path == str(tape)
    speech.write_wav(tmp_path / "made/กข.wav", said)
    index_audio(tmp_path / "модель", tmp_path / "made/กข.wav", tmp_path / "made/index")
    (tmp_path / "made").rename(tmp_path / "carried")
    assert [one["path"] for one in windows.hits("carried/index")] == ["D:\\carried\\กข.wav"]


def test_the_app_indexes_and_searches(windows, tmp_path):
    starts_s = write_words(tmp_path / "архив/é.wav", ["nilo", "tomelu"])
    write_recogniser(tmp_path / "ctc")
    server = windows.start("app", "--no-browser", "--port", 0)
    address = re.search(r"http://\S+", server.stdout.readline().decode())[0]

    def answer(route, **sent):
        return json.loads(ask(address, f"api/{route}", **sent)[1])

    assert ["архив", "D:\\архив"] in answer("folders?path=D:%5C")["folders"]
    key = collect(address, folder="D:\\архив", model="D:\\ctc")
    hit = answer(f"search?c={key}&word=tomelu")["hits"][0]
    assert (hit["recording"], hit["start_s"]) == ("é", pytest.approx(starts_s[1], abs=0.07))
    answer("quit", now=True)
    server.communicate(timeout=60)
    assert server.returncode == 0


@pytest.mark.long
def test_the_other_commands(windows, tmp_path, audio_run, toy):
    assert "/ŋ o m b e/" in windows.run("sounds", "ng'ombe", "--language", speech.LANGUAGE)
    assert "the recipe needs Linux" in windows.run("init", "recipe", status=1)
    word = toy.known[0]
    samples = toy.audio(toy.say("", [toy.known[1], word, toy.known[2]]))
    soundfile.write(tmp_path / "é.wav", samples, TOY_RATE_HZ)
    spotting = f"Z:{audio_run.exp}", write(tmp_path / "words", word).name, "--screen", "false"
    scanned = windows.run("scan", *spotting[:2], "é.wav", *spotting[2:])
    heard = windows.run("listen", *spotting, given=(tmp_path / "é.wav").read_bytes())
    assert word in scanned
    assert word in heard
