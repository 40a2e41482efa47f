"""Let a released commit write experiments, models, an index and a scan cache, and pack them.

The speech is generated. Usage: python -m tests.released.write_fixture COMMIT
"""

import json
import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np
import soundfile

from tests.helpers import ROOT, write, write_ark, write_phones

# Indexes and scan caches store absolute paths, so every fixture is written in this one place.
PLACE = Path("/tmp/postkws-fixture")
FIRST_COMMIT = "7e8fd03"
RATE_HZ = 8000
LETTERS = "aiks"
KNOWN, UNKNOWN = ("kasi", "sika", "kisa", "saki", "aksi"), "iksak"
KEYWORDS = (*KNOWN[:2], UNKNOWN)
FROM_AUDIO = """
train_data=corpus/train
dev_data=corpus/dev
eval_data=corpus/eval
sample_rate=8000
epochs=200
network_width=12
systems="best sdtw_bin_sto"
"""
CONFS = {
    "network": FROM_AUDIO,
    "tied": FROM_AUDIO + 'tied_states=20\ndev_data=\nsystems="best_nolattice filler"',
    "gmm": FROM_AUDIO + 'front_end=gmm\ngaussians=2\ndev_data=\nsystems="best_nolattice filler"',
    "imported": """
train_posteriors=ark:corpus/train.ark
dev_posteriors=ark:corpus/dev.ark
eval_posteriors=ark:corpus/eval.ark
train_data=corpus/train
dev_data=corpus/dev
eval_data=corpus/eval
phones=corpus/phones.txt
lexicon=corpus/lexicon.txt
""",
}
LEFT_OUT = {".venv", ".venv.lock", "docs", "log", "report", "__pycache__"}


def write_corpus(folder, sizes):
    """Each letter is a chord. The folder ``more`` is for adding to the index later."""
    rng = np.random.default_rng(0)
    for name, size in sizes.items():
        lines, posteriors = [], {}
        (folder / name).mkdir(parents=True)
        for key in (f"{name}{number}" for number in range(size)):
            words = rng.permutation(KNOWN if name == "train" else KEYWORDS).tolist()
            units = [0] * 15
            for word in words:
                for letter in word:
                    units += [1 + LETTERS.index(letter)] * rng.integers(7, 12)
                units += [0] * 12
            unit = np.repeat(units, RATE_HZ // 100)
            chord = 300 + 230 * unit, 3300 - 400 * unit
            tones = sum(np.sin(2 * np.pi * np.cumsum(hz) / RATE_HZ) for hz in chord)
            samples = 0.2 * tones * (unit > 0) + rng.normal(0, 0.005, len(unit))
            soundfile.write(folder / name / f"{key}.ogg", samples, RATE_HZ)
            odds = np.exp(6 * np.eye(5)[units] + rng.integers(0, 3, (len(units), 5)))
            posteriors[key] = odds / odds.sum(axis=1, keepdims=True)
            lines.append(f"{key} {' '.join(words)}\n")
        write(folder / name / "text", "".join(lines))
        write_ark(folder / f"{name}.ark", posteriors)
    write_phones(folder / "phones.txt", ["SIL", *LETTERS.upper()])
    write(folder / "lexicon.txt", "".join(f"{w} {' '.join(w.upper())}\n" for w in KNOWN))
    write(folder / "keywords.txt", "\n".join(KEYWORDS) + "\n")


def call(*command, **options):
    return subprocess.check_output(command, text=True, **{"cwd": PLACE, **options})


def postkws(*arguments):
    main = "from postkws.tool.command import main; main()"
    return call(PLACE / ".venv/bin/python", "-c", main, *arguments)


def hits(*arguments):
    return [json.loads(line) for line in postkws(*arguments, "--format", "jsonl").splitlines()]


def fill(commit, source):
    call("bash", "-c", f"git archive {commit} | tar -x -C {source}", cwd=ROOT)
    init = "from postkws.tool.command import main; main()"
    call(sys.executable, "-c", init, "init", PLACE, cwd=source)
    is_first = commit == FIRST_COMMIT
    sizes = {"train": 3 if is_first else 12, "dev": 3, "eval": 3, "more": 1}
    write_corpus(PLACE / "corpus", sizes)
    expected = {}
    for name in ["network"] if is_first else CONFS:
        more = "\ndev_data=\nepochs=800" if is_first else ""
        write(PLACE / f"conf/{name}.conf", f"keywords=corpus/keywords.txt{CONFS[name]}{more}\n")
        call("./run.sh", "--config", f"conf/{name}.conf", "--nj", "1")
        expected[f"search {name}"] = hits("search", f"exp/{name}", *KEYWORDS)
        if not is_first and name != "imported":
            scan = "scan", f"exp/{name}", "corpus/keywords.txt", "corpus/eval/eval0.ogg"
            expected[f"scan {name}"] = hits(*scan, "--screen", "false", "--cache", "cache")
    postkws("index", "exp/network", "corpus/eval", "index")
    expected["search index"] = hits("search", "index", *KEYWORDS)
    write(PLACE / "expected.json", json.dumps(expected))
    write(PLACE / "interface.json", call(".venv/bin/python", ROOT / "tests/released/interface.py"))
    modules = (path.relative_to(source) for path in (source / "postkws").rglob("*.py"))
    write(PLACE / "modules.txt", "".join(f"{path}\n" for path in sorted(modules)))


def anonymous(member):
    # The tiny network's lattices would be a third of the archive; the imported ones stay.
    if LEFT_OUT & set(Path(member.name).parts) or Path(member.name).match("network/*/lattices"):
        return None
    return member.replace(mtime=0, uid=0, gid=0, uname="", gname="", deep=False)


def main(commit):
    for name in [name for name in os.environ if name.startswith("POSTKWS")]:
        del os.environ[name]
    source = PLACE.with_name("postkws-fixture-source")
    source.mkdir()
    try:
        fill(commit, source)
        with tarfile.open(
            Path(__file__).with_name(f"{commit}.tar.xz"), "w:xz", preset=9
        ) as archive:
            archive.add(PLACE, ".", filter=anonymous)
    finally:
        shutil.rmtree(source)
        shutil.rmtree(PLACE, ignore_errors=True)


if __name__ == "__main__":
    main(sys.argv[1])
