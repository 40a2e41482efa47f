"""A real browser on the app, and a small archive for it to show."""

import os
import shutil
from contextlib import contextmanager

import pytest
from selenium import webdriver
from selenium.webdriver.support.wait import WebDriverWait

_FLAGS = """headless disable-gpu disable-quic no-first-run disable-background-networking
    disable-sync disable-component-update window-size=1100,900 use-fake-ui-for-media-stream
    use-fake-device-for-media-stream"""


class Page:
    def __init__(self, driver, downloads):
        self.driver, self.downloads = driver, downloads

    def value(self, expression):
        return self.driver.execute_script(f"return {expression}")

    def until(self, expression):
        return self.wait(lambda: self.value(expression), expression)

    def wait(self, condition, name=""):
        try:
            return WebDriverWait(self.driver, 120, 0.03).until(lambda _: condition())
        except Exception as error:
            error.add_note(f"waited for {name}, and saw:\n{self.text()}")
            raise

    def text(self, selector="body"):
        return self.value(f"document.querySelector({selector!r})?.innerText ?? ''")

    def sees(self, text, selector="body"):
        self.wait(lambda: text in self.text(selector), text)

    def find(self, selector):
        return self.until(f"document.querySelector({selector!r})")

    def count(self, selector):
        return self.value(f"document.querySelectorAll({selector!r}).length")

    def click(self, text):
        controls = "[...document.querySelectorAll('button, a, summary')]"
        self.until(
            f"{controls}.find((one) => one.checkVisibility() && one.innerText === {text!r})"
        ).click()

    def press(self, *keys):
        webdriver.ActionChains(self.driver, duration=0).send_keys(*keys).perform()

    def type(self, selector, *keys):
        box = self.find(selector)
        box.clear()
        box.send_keys(*keys)

    def search(self, word):
        self.type("#word", word, webdriver.Keys.ENTER)
        self.sees(f"Marking {word}", "#bar")

    def saved(self, count):
        self.wait(lambda: self.count("[aria-pressed=true]") == count, f"{count} saved marks")

    def places(self):
        """Return the recording and the time of each row."""
        rows = "[...document.querySelectorAll('#hits .wave')]"
        return self.value(f"{rows}.map((wave) => wave.ariaLabel)")

    def download(self, menu, form, name):
        self.find(f".export-{menu} [value='{form}']").click()
        self.wait((self.downloads / name).exists, name)
        return self.downloads / name

    def errors(self):
        lines = self.driver.get_log("browser")
        return [line for line in lines if line["source"] in ("javascript", "security")]


@contextmanager
def browsing(folder, microphone=None):
    if not (shutil.which("chromium") and shutil.which("chromedriver")):
        pytest.skip("chromium and chromedriver are not installed")
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    flags = [*_FLAGS.split(), f"user-data-dir={folder}/profile"]
    flags += ["no-sandbox"] * (os.geteuid() == 0)
    flags += [f"use-file-for-fake-audio-capture={microphone}%noloop"] * bool(microphone)
    for flag in flags:
        options.add_argument(f"--{flag}")
    options.add_experimental_option("prefs", {"download.default_directory": f"{folder}/downloads"})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield Page(driver, folder / "downloads")
