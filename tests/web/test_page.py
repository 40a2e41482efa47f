"""What a week's work in the page must survive, in a real browser."""

import shutil
import threading
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from selenium.webdriver import ActionChains, Keys
from werkzeug.serving import make_server

from postkws import index_audio
from postkws.formats.annotations.elan import ElanFile
from postkws.marks.marks import Marks
from postkws.web.app import create_app
from tests.helpers import write
from tests.recognisers import write_recogniser, write_words
from tests.toy import RATE_HZ
from tests.web.browsing import browsing

pytestmark = pytest.mark.slow
NASTY = "<img_src=x_onerror=alert(1)>"


class Server:
    def __init__(self, index):
        self.index, self.port = index, 0

    def start(self):
        self._server = make_server("127.0.0.1", self.port, create_app(self.index), threaded=True)
        self.port = self._server.server_port
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()

    def stop(self):
        self._server.shutdown()
        self._server.server_close()


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    folder = tmp_path_factory.mktemp("browser")
    write_words(folder / "said.wav", ["tomelu"])
    with browsing(folder, microphone=folder / "said.wav") as page:
        yield page


@pytest.fixture
def site(browser, tmp_path):
    audio, index = tmp_path / "audio", tmp_path / "index"
    write_words(audio / "a.wav", ["kasi", "tomelu", "kasimo"] * 3)
    write_words(audio / f"{NASTY}.wav", ["nilo", "sulate"])
    write_words(audio / "long.wav", ["menu", "nilo"] * 45)
    write(audio / f"{NASTY}.srt", "1\n00:00:00,100 --> 00:00:01,300\nnilo sulate &lt;b&gt;\n")
    index_audio(write_recogniser(tmp_path / "ctc"), audio, index, transcripts=True)
    server = Server(index)
    server.start()
    browser.driver.get(f"http://127.0.0.1:{server.port}/")

    def marks():
        return [(hit.keyword, round(hit.start_s, 1), hit.mark) for hit in Marks(index).as_hits()]

    yield SimpleNamespace(audio=audio, index=index, server=server, marks=marks)
    assert not browser.errors()
    browser.driver.get("about:blank")
    server.stop()


def test_hits_are_played_marked_and_undone_by_keys_also_with_caps_lock(browser, site):
    browser.search("kasi")
    assert browser.find("#sounds").get_property("value") == "k a s i"
    browser.press(Keys.DOWN)
    browser.until("player.currentTime > 0.2 && player.webkitAudioDecodedByteCount > 0")
    canvas = "document.querySelector('canvas').getContext('2d')"
    browser.until(f"{canvas}.getImageData(0, 0, 720, 96).data.some(Boolean)")
    browser.press("YNy")
    browser.saved(3)
    browser.press("uU")
    browser.saved(1)
    browser.wait(lambda: len(site.marks()) == 1)
    browser.press(Keys.UP, Keys.RIGHT * 3, "c", "<i>loud", Keys.ENTER)
    browser.wait(lambda: Marks(site.index).as_hits()[0].note == "<i>loud")
    (marked,) = Marks(site.index).as_hits()
    assert marked.end_s - marked.start_s == pytest.approx(0.32 - 0.06, abs=0.04)
    browser.search("Kasi?")
    browser.saved(1)


def test_marks_wait_in_view_while_the_server_is_away(browser, site):
    browser.search("kasi")
    browser.press(Keys.DOWN)
    site.server.stop()
    browser.press("yn")
    browser.sees("2 marks are not saved yet", "#unsent")
    assert browser.value("unsent.getBoundingClientRect().bottom <= innerHeight")
    assert not browser.count("[aria-pressed=true]")
    browser.driver.get("about:blank")
    site.server.start()
    browser.driver.get(f"http://127.0.0.1:{site.server.port}/")
    browser.wait(lambda: sorted(mark for *_, mark in site.marks()) == ["right", "wrong"])


def test_the_mouse_deletes_no_mark_and_moves_no_row(browser, site):
    browser.search("kasi")
    places = browser.places()
    browser.type("#word", "another")
    browser.find("#hits li:nth-child(2) .right").click()
    browser.press(Keys.SPACE)
    ActionChains(browser.driver).double_click(
        browser.find("#hits li:nth-child(3) .wrong")
    ).perform()
    browser.saved(2)
    assert browser.places() == places
    assert browser.find("#word").get_property("value") == "kasi"
    assert sorted((word, mark) for word, _, mark in site.marks()) == [
        ("kasi", "right"),
        ("kasi", "wrong"),
    ]


def test_quick_marks_all_land_on_their_rows(browser, site):
    browser.search("menu")
    browser.press(Keys.DOWN)
    for _ in range(14):
        browser.until("document.querySelector('[aria-current=true] + li + li + li')")
        browser.press("yyn")
    browser.saved(42)
    told = dict(zip(browser.places(), ["right", "right", "wrong"] * 14, strict=False))
    stored = {f"Play long, 00:{start_s:04.1f}": mark for _, start_s, mark in site.marks()}
    assert stored == told


def test_a_mark_stays_with_the_audio_that_it_was_made_on(browser, site, tmp_path):
    browser.search("kasi")
    browser.press(Keys.DOWN, "y")
    browser.saved(1)
    write_words(site.audio / "a.wav", ["kasi", "nilo"])
    browser.press(Keys.SPACE)
    browser.sees("the file has changed", "#hits")
    browser.until("player.paused")
    (site.audio / "long.wav").rename(tmp_path / "long.wav")
    browser.click("Recordings")
    browser.sees("choose Update")
    assert "postkws index" not in browser.text()
    index_audio(site.index, site.audio, site.index)
    browser.click("Search")
    browser.search("kasi")
    browser.sees("on audio that has changed")
    assert not browser.count("[aria-pressed=true]")
    browser.search("menu")
    browser.sees("the file has moved", "#hits")
    browser.click("Marks")
    browser.sees("on audio that has changed since", "table")


def test_the_page_says_what_it_searched_and_keeps_it(browser, site):
    browser.search("kasi")
    as_a_word = browser.text("#bar [role=status]")
    browser.type("#sounds", "k a s ī", Keys.ENTER)
    browser.sees("Only these sounds")
    assert browser.find("#sounds").get_property("value") == "k a s i"
    assert browser.text("#bar [role=status]") == as_a_word
    browser.search("kasi*")
    browser.sees("also finds longer words")
    browser.driver.back()
    browser.driver.refresh()
    browser.sees("Only these sounds")
    browser.search("tome*")
    browser.click("More like it")
    browser.sees("Searched by 1 spoken example")
    assert browser.find("#sounds").get_property("value") == "t o m e"  # with no *
    browser.search("taxi")
    browser.sees("nothing like 'x'")
    browser.type("#word", "ta?i", Keys.ENTER)
    browser.sees("is not understood")
    assert "--" not in browser.text()


def test_names_and_transcripts_stay_text_and_a_hit_opens_in_its_recording(browser, site):
    browser.search("sulate")
    assert NASTY in browser.text("#hits")
    assert browser.text(".context") == "nilo sulate <b>"
    assert not browser.count("img, b")
    browser.press(Keys.DOWN, "o")
    browser.sees("/ 00:01.2", "dialog")


def test_a_word_is_said_or_brought_as_a_file(browser, site, tmp_path):
    browser.click("Say it")
    browser.sees("Stop recording")
    browser.sees("Searched by 1 spoken example")
    assert sorted(place[-4:] for place in browser.places()[:3]) == ["00.6", "02.3", "03.9"]
    write_words(tmp_path / "kasimo.wav", ["kasimo"])
    browser.find("#word").clear()
    browser.find("#example").send_keys(str(tmp_path / "kasimo.wav"))
    browser.sees("Marking kasimo", "#bar")
    browser.sees("3 likely hits")


def test_a_word_list_is_worked_through_and_taken_up_again(browser, site):
    browser.click("Word list")
    browser.type("#pasted", "tomelu\ntaxi\nsulate\nkasi")
    browser.click("Use these words")
    browser.sees("cannot be searched", "#entries")
    browser.sees("Marking tomelu", "#bar")
    browser.press(Keys.DOWN, "yy", Keys.ENTER)
    browser.sees("Marking sulate", "#bar")
    browser.wait(lambda: '"at": 2' in next(site.index.parent.glob("*.words.json")).read_text())
    site.server.stop()
    site.server.start()
    browser.driver.get(f"http://127.0.0.1:{site.server.port}/")
    browser.click("Word list")
    browser.sees("Marking sulate", "#bar")
    browser.sees("✓ checked · 3 likely · 2 right", "#entries")
    assert "taxi" in browser.download("list", "summary", "summary.csv").read_text()


def test_a_stereo_recording_gives_one_elan_file_that_finds_it(browser, site, tmp_path):
    channels = []
    for words in (["nilo", "lomi", "nilo"], ["lomi", "nilo", "kasi"]):
        write_words(tmp_path / "side.wav", words)
        channels.append(soundfile.read(tmp_path / "side.wav")[0])
    left, right = np.pad(channels[0], (0, 2 * RATE_HZ)), np.pad(channels[1], (2 * RATE_HZ, 0))
    soundfile.write(site.audio / "call.wav", np.stack([left, right], axis=1), RATE_HZ)
    index_audio(site.index, site.audio, site.index)
    browser.search("lomi")
    browser.press(Keys.DOWN, "yy")
    browser.saved(2)
    browser.click("Marks")
    saved = shutil.move(browser.download("marks", "elan", "call.eaf"), site.audio)
    assert (site.audio / "call.wav").as_uri() in (site.audio / "call.eaf").read_text()
    assert 'RELATIVE_MEDIA_URL="./call.wav"' in (site.audio / "call.eaf").read_text()
    (tier,) = ElanFile(site.audio / saved).tiers(site.audio / "call.wav")
    assert [one.text for one in tier.annotations] == [f"lomi right (channel {n})" for n in "12"]
