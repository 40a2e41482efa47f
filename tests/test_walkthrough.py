"""The commands of docs/walkthrough.md, as they are printed there.

The corpus's address is swapped for a repository of generated speech under the same file names, or
for the real corpus if ``$POSTKWS_CORPORA`` is a folder of OWNER/NAME clones.
"""

import os
import re
import shlex
import subprocess
from pathlib import Path

import pytest
from selenium.webdriver import Keys

from tests import speech
from tests.helpers import POSTKWS, ROOT, run, serving
from tests.web.browsing import browsing

PAGE = (ROOT / "docs/walkthrough.md").read_text()
ORIGIN = "https://github.com"
CORPUS = "sarahjuan/sarawakmalay"
COMMIT = "4caa110"
SENTENCE = "permainan kita, macam anaknya, satu permainan"


def stand_in(origin):
    (samples,) = speech.say([SENTENCE], voice="ms")
    for number, name in enumerate(re.findall(r"wav/\w+\.wav", PAGE)):
        speech.write_wav(origin / CORPUS / name, samples * (1 - number / 10))
    git = "git", "-C", origin / CORPUS, "-c", "user.name=test", "-c", "user.email=test@invalid"
    for words in (["init"], ["add", "."], ["commit", "--message", "Add"], ["tag", COMMIT]):
        run(*git, *words)
    return origin


def follow_in_the_app(folder):
    """The steps of the page, with any hit taken as right."""
    with (
        browsing(folder) as page,
        serving("--home", folder / "home", program=(*POSTKWS, "app", "--no-browser")) as address,
    ):
        page.driver.get(address)
        page.click("New collection")
        page.type("[name=folder]", str(folder / "sarawakmalay/wav"))
        page.type("[name=language]", "Malay")
        page.type("[name=tried]", "anaknya", Keys.ENTER)
        page.sees("anaknya /a n a k ɲ ə/")
        page.type("[name=rules]", "a$:a")
        page.click("Start")
        page.sees("4 recordings")
        page.wait(lambda: not page.count("progress"))
        page.click("Word list")
        page.type("#pasted", "permainan\nanaknya")
        page.click("Use these words")
        page.sees("Marking permainan")
        page.press(Keys.DOWN, "y", Keys.ENTER)
        page.sees("Marking anaknya")
        page.click("Marks")
        page.sees("1 mark")
        page.find(".export-marks [value=elan]").click()
        (saved,) = page.wait(lambda: list(page.downloads.glob("*.eaf")))
        page.click("Quit")
        page.sees("postkws has ended")
    return saved


@pytest.mark.slow
def test_the_steps_lead_from_a_corpus_to_words_in_elan(real_weights, tmp_path):
    origin = Path(os.environ.get("POSTKWS_CORPORA") or stand_in(tmp_path / "origin"))
    printed = {}
    for line in "".join(re.findall(r"^```sh\n(.*?)^```", PAGE, re.M | re.S)).splitlines():
        program, *words = shlex.split(line.replace(ORIGIN, shlex.quote(str(origin))))
        command = [*POSTKWS, *words] if program == "postkws" else [program, *words]
        if words[0] == "app":
            assert "permainan right" in follow_in_the_app(tmp_path).read_text()
        else:
            printed[line] = subprocess.check_output(
                command, cwd=tmp_path, stderr=subprocess.STDOUT, text=True
            )

    assert "anaknya\t/a n a k ɲ ə/" in printed["postkws sounds --language ms permainan anaknya"]
    assert "YES" in printed["postkws search my_index permainan anaknya"]
    assert "searched as /a n a k ɲ a/" in [*printed.values()][-1]
    assert any("anaknya 0." in path.read_text() for path in tmp_path.glob("found/*.eaf"))
