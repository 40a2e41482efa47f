"""The report, in headless Chromium."""

import html
import json
import os
import re
import shutil
from urllib.parse import unquote

import pytest

from postkws.report.tables import Table, as_latex
from tests.helpers import run, write
from tests.recipe.runs import Experiment

NASTY = "</script><img src=x onerror=alert(1)> $x"
CLICK_THROUGH = """
const seen = {};
const texts = (selector) => [...document.querySelectorAll(selector)].map((e) => e.textContent);
const type = (text) => { byId("filter").value = text; byId("filter").oninput(); };
document.querySelector("#columns button").click();
seen.sorted = texts(".keyword button");
type("onerror");
document.querySelector(".keyword").click();
seen.nasty = [texts(".keyword button"), texts(".details"), document.images.length];
type(WORD);
document.querySelector(".keyword").click();
seen.kinds = texts(".details .hit, .details .miss");
seen.said = texts(".details mark");
seen.pictures = document.querySelectorAll("canvas").length;
document.querySelector(".play").click();
seen.audio = player.src;
document.body.replaceChildren(make("pre", { id: "seen" }, JSON.stringify(seen)));
"""


@pytest.mark.slow
def test_keywords_sort_filter_open_and_play(audio_run, toy, tmp_path):
    if not shutil.which("chromium"):
        pytest.skip("chromium is not installed")
    shutil.copytree(audio_run.root, tmp_path / "copy")
    word = toy.sets["eval"][0].words[0]
    keywords = write(tmp_path / "keywords.txt", f"zzz\n{NASTY}\n{word}\n")
    experiment = Experiment(audio_run.conf, tmp_path / "copy", ("--systems", "sdtw_bin_lin"))
    experiment.run("--keywords", keywords)
    report = experiment.exp / "report"
    script = f"<script>const WORD = {json.dumps(word)};{CLICK_THROUGH}</script>"
    page = write(report / "test.html", (report / "index.html").read_text() + script)
    flags = ["--headless", "--disable-gpu", "--no-first-run", "--disable-background-networking"]
    flags += [
        "--disable-component-update",
        "--disable-sync",
        "--disable-quic",
        f"--user-data-dir={tmp_path}/profile",
    ]
    flags += ["--no-sandbox"] if os.geteuid() == 0 else []
    dom = run("chromium", *flags, "--dump-dom", page.as_uri(), timeout=120).stdout
    seen = json.loads(html.unescape(re.search(r'<pre id="seen">(.*?)</pre>', dom)[1]))
    assert seen["sorted"] == [NASTY, word, "zzz"]
    assert seen["nasty"][0::2] == [[NASTY], 0]
    assert "Not searched" in seen["nasty"][1][0]
    assert len(seen["kinds"]) == experiment.results["eval"]["sdtw_bin_lin"]["all"]["n_targets"]
    assert seen["said"].count(word) >= len(seen["kinds"])
    assert seen["pictures"] == 2
    assert unquote(seen["audio"]).startswith(f"file://{audio_run.conf.parent}/eval/eval")


def test_page_needs_no_network_and_comes_with_its_tables_and_plots(posteriors_run):
    report = posteriors_run.exp / "report"
    page = (report / "index.html").read_text()
    links = re.findall(r'(?:<a href|src)="([^#"][^"]*)"', page)
    assert {"table1.tex", "table2.csv", "det.pdf"} <= set(links)
    assert all((report / link).stat().st_size for link in links)
    assert (report / "det.pdf").read_bytes().startswith(b"%PDF")


def test_latex_has_readable_names_and_escapes_text():
    latex = as_latex(Table("t", "", ["System", "Note"], [["L+PP_oov", "a_b & 5%"]]))
    assert r"L+PP (OOV) & a\_b \& 5\% \\" in latex
