"""Let a released commit write experiments, models, indexes, marks and a scan cache, and pack them.

The speech is generated. Usage: python -m tests.released.write_fixture COMMIT
"""

import hashlib
import json
import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np
import soundfile

from tests import speech
from tests.helpers import ROOT, SHARED, write, write_ark, write_phones
from tests.small_whisper import write_model

# Indexes and scan caches store absolute paths, so every fixture is written in this one place.
PLACE = Path("/tmp/postkws-fixture")
FIRST_COMMIT = "7e8fd03"
COMMITS_BEFORE_THE_ENCODER = (FIRST_COMMIT, "4b4fa24")
COMMITS_BEFORE_RESPELLING = (*COMMITS_BEFORE_THE_ENCODER, "d229fe0")
COMMITS_BEFORE_THE_MOVES = (*COMMITS_BEFORE_RESPELLING, "dda97c2")
RATE_HZ = 8000
LETTERS = "aiks"
KNOWN = ("kasi", "sika", "kisa", "saki", "aksi")
UNKNOWN = "iksak"
MAIN = """import importlib, importlib.util
is_older = importlib.util.find_spec("postkws.tool")
importlib.import_module("postkws.tool.command" if is_older else "postkws.commands.main").main()
"""
MARKING = """import sys, pathlib, postkws, postkws.marks.marks as marks
index, word = sys.argv[1:]
for hit, is_right in zip(postkws.Collection(index).search(word, min_probability=0), (True, False)):
    marks.Marks(pathlib.Path(index)).set(word, hit.recording, hit.start_s, hit.end_s, is_right)
"""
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
ENCODER_CONF = FROM_AUDIO + "encoder=whisper\nhead_steps=60\ndev_data=\n"
ENCODER_CONF += 'systems="best_nolattice sdtw_bin_sto L+PP_paper"'
SPOKEN_KEYWORDS = (speech.NEW_WORD, "samaki", "baridi samaki", "piki*")
REAL_CLIP = "faults/clip.wav"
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
    return call(PLACE / ".venv/bin/python", "-c", MAIN, *arguments)


def hits(*arguments):
    return [json.loads(line) for line in postkws(*arguments, "--format", "jsonl").splitlines()]


def fill(commit, source):
    call("bash", "-c", f"git archive {commit} | tar -x -C {source}", cwd=ROOT)
    call(sys.executable, "-c", MAIN, "init", PLACE, cwd=source)
    sizes = {"train": 3 if commit == FIRST_COMMIT else 12, "dev": 3, "eval": 3, "more": 1}
    write_corpus(PLACE / "corpus", sizes)
    if commit in COMMITS_BEFORE_THE_ENCODER:
        expected = run_older_front_ends(commit == FIRST_COMMIT)
    elif commit in COMMITS_BEFORE_RESPELLING:
        expected = run_encoder_experiment() | run_the_command(respells=False)
    elif commit in COMMITS_BEFORE_THE_MOVES:
        expected = run_experiment("imported") | run_encoder_experiment()
        expected |= run_the_command(respells=True)
    else:
        expected = mark_a_small_index()
    write(PLACE / "expected.json", json.dumps(expected))
    modules = (path.relative_to(source) for path in (source / "postkws").rglob("*.py"))
    write(PLACE / "modules.txt", "".join(f"{path}\n" for path in sorted(modules)))
    take_out_links()


def run_older_front_ends(is_first):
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
    return expected


def mark_a_small_index():
    """For a release that changed only the list of an index's files, and its marks."""
    run_experiment("gmm")
    postkws("index", "exp/gmm", "corpus/eval", "index")
    call(".venv/bin/python", "-c", MARKING, "index", UNKNOWN)
    recipe = "exp", "data", "conf", "local", "steps", "utils", "requirements"
    for name in (*recipe, "corpus/train", "corpus/dev"):
        shutil.rmtree(PLACE / name)
    for script in PLACE.glob("*.sh"):
        script.unlink()
    return {"search index": hits("search", "index", *KEYWORDS), "marks": hits("marks", "index")}


def run_experiment(name):
    write(PLACE / f"conf/{name}.conf", f"keywords=corpus/keywords.txt{CONFS[name]}\n")
    call("./run.sh", "--config", f"conf/{name}.conf", "--nj", "1")
    return {f"search {name}": hits("search", f"exp/{name}", *KEYWORDS)}


def run_encoder_experiment():
    write_model(PLACE / "whisper")
    write(PLACE / "conf/encoder.conf", f"keywords=corpus/keywords.txt{ENCODER_CONF}\n")
    call("./run.sh", "--config", "conf/encoder.conf", "--nj", "1")
    return {"search encoder": hits("search", "exp/encoder", *KEYWORDS)}


def run_the_command(respells):
    """Use Whisper's real weights. Their graph is left out, as a test can build it again."""
    texts = [f"baridi samaki {speech.NEW_WORD} {text}" for text in speech.sentences(3, 1, 2)]
    for name, samples in zip(("talks/a", "talks/b", "later/c"), speech.say(texts), strict=True):
        (PLACE / name).parent.mkdir(exist_ok=True)
        soundfile.write(PLACE / f"{name}.ogg", samples, speech.RATE_HZ)
    speech.write_transcribed(PLACE / "transcribed", speech.sentences(12))
    write(PLACE / "text.txt", "\n".join(speech.sentences(120, 2)))
    postkws("train", "transcribed", "trained")
    shutil.rmtree(PLACE / "transcribed")
    language = "--language", speech.LANGUAGE, "--rules", "ch:tʃ"
    postkws("index", "universal", "talks", "universal", *language)
    if respells:
        postkws("index", "universal", "talks", "universal_text")
        postkws("respell", "universal_text", *language, "--text", "text.txt")
    else:
        postkws("index", "universal", "talks", "universal_text", *language, "--text", "text.txt")
    postkws("index", "trained", "talks", "trained_index")
    indexes = "universal", "universal_text", "trained_index"
    expected = {f"search {name}": hits("search", name, *SPOKEN_KEYWORDS) for name in indexes}
    call(".venv/bin/python", "-c", MARKING, "universal", speech.NEW_WORD)
    expected["marks"] = hits("marks", "universal")
    method = "posteriors" if respells else "hear"
    pin = f"""import numpy, pathlib, soundfile
from postkws.acoustic.front_ends import load_model
samples, _ = soundfile.read({str(SHARED / REAL_CLIP)!r}, dtype="float32")
blocks = load_model(pathlib.Path("universal/model")).{method}([samples])
numpy.save("real_clip_posteriors.npy", numpy.concatenate([*blocks]).astype("float16"))"""
    call(".venv/bin/python", "-c", pin)
    graphs = {}
    for path in [PLACE / "trained/encoder.onnx", *PLACE.glob("*/model/encoder.onnx")]:
        graphs[str(path.relative_to(PLACE))] = hashlib.sha256(path.read_bytes()).hexdigest()
        path.unlink()
    return expected | {"graphs": graphs}


def take_out_links():
    """A newer recipe links to the package's scripts. A test links them to today's."""
    links = [path for path in PLACE.glob("[!.]*/*.py") if path.is_symlink()]
    write(PLACE / "links.txt", "".join(f"{path.relative_to(PLACE)}\n" for path in sorted(links)))
    for path in links:
        path.unlink()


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
