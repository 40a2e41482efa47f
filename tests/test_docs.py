"""The manual's commands, settings, links, figures and Python stay true."""

import re
import shutil
import tomllib

import pytest

from lab.benchmark.figures import FigureTable, read_figures, with_figures
from postkws.errors import InputError
from tests.helpers import ROOT
from tests.manual import SETTINGS, blocks, check_command, check_commands

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
FIGURES_FILE = ROOT / "docs/figures.toml"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_take_the_flags_shown(page):
    check_commands(page)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_table_of_figures_is_that_of_the_data_file(page):
    text = page.read_text()
    assert with_figures(text, read_figures(FIGURES_FILE)) == text, "run lab/write_figures.py"
    for line_above, table in re.findall(r"^([^|\n].*|)\n((?:\|.*\n)+)", text, re.M):
        rows = [line.split("|")[2:-1] for line in table.splitlines()[2:]]  # less their labels
        cells = [cell.strip() for row in rows for cell in row]
        num_figures = sum(bool(re.fullmatch(r"[-+]?\d[\d.,/% ]*", cell)) for cell in cells)
        if num_figures > len(cells) / 2:  # else it is a table of settings, or of words
            assert line_above.startswith("<!-- figures:"), table


def test_each_measured_table_stands_once_and_has_its_commands_and_machine():
    tables, machines = (
        read_figures(FIGURES_FILE),
        tomllib.loads(FIGURES_FILE.read_text())["machines"],
    )
    shown = re.findall(r"^<!-- figures: (\w+) -->$", "".join(p.read_text() for p in PAGES), re.M)
    assert sorted(shown) == sorted(tables)
    for name, table in tables.items():
        figures = [cell for row in table.rows for cell in row[table.num_labels :] if cell]
        if not all("{" in cell for cell in figures):
            assert (bool(table.commands), table.machine in machines) == (True, True), name
        for line in table.commands:
            check_command(line)


def test_a_table_is_written_with_the_figures_that_it_quotes():
    tables = {
        "full": FigureTable(["Data", "System", "MAP"], [["a", "x", "0.126"]], num_labels=2),
        "short": FigureTable(["Data", "MAP"], [["a", "{full|a, x|MAP|.2f}"], ["a", ""]]),
    }
    expected = "<!-- figures: short -->\n| Data | MAP |\n|---|--:|\n| a | 0.13 |\n| | |\n\nMore"
    assert with_figures("<!-- figures: short -->\n| stale |\n\nMore", tables) == expected
    with pytest.raises(InputError, match="no table, row or column 'gone'"):
        with_figures("<!-- figures: gone -->\n", tables)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_conf_examples_and_links_name_real_things(page):
    for block in blocks(page, "bash"):
        assert all(
            name in SETTINGS or f"${name}/" in block for name in re.findall(r"^(\w+)=", block, re.M)
        )
    for path, anchor in re.findall(r"\]\(([\w./]*)#?([\w-]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w ]", "", h).lower().replace(" ", "-") for h in headings]


def test_python_example_runs(audio_run, toy, tmp_path, monkeypatch, capsys):
    (example,) = blocks(ROOT / "docs/command.md", "python")
    shutil.copytree(audio_run.exp / "model", tmp_path / "exp/czech/model")
    shutil.copytree(audio_run.conf.parent / "eval", tmp_path / "my_audio")
    monkeypatch.chdir(tmp_path)
    exec(example.replace("ponorka", toy.sets["eval"][0].words[0]), {})
    assert "my_audio/eval000.wav" in capsys.readouterr().out
