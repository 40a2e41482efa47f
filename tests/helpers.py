"""Small things that many tests need."""

import json
import re
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager
from pathlib import Path

import kaldi_native_io
import numpy as np
import pytest

from postkws.acoustic.importing.posteriors import import_posteriors
from postkws.acoustic.importing.source import PosteriorSource
from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.corpus.sets import OwnPosteriors, prepare_data
from postkws.hits import HitList, Track
from postkws.jobs.launch import Runner
from postkws.jobs.worker import Job
from postkws.lexicon.lang import UnitNames
from postkws.lexicon.preparing import prepare_lang
from postkws.lexicon.spelling import TextNormalizer
from postkws.search.lattice import lattices

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
POSTKWS = sys.executable, "-c", "from postkws.commands.main import main; main()"


class InProcess(Runner):
    def run(self, function, work_dir, title, **arguments):
        job = Job.alone(work_dir)
        job.file("done").write_text(json.dumps(function(job, **arguments)))
        return [job]


def long(*values):
    """Return a test's parameters, marked as too long for CI."""
    return pytest.param(*values, marks=pytest.mark.long)


def shared(name):
    if not (SHARED / name).exists():
        pytest.skip(f"../shared/{name} is absent")
    return SHARED / name


def run(*command, check=True, **options):
    result = subprocess.run(
        [str(word) for word in command], cwd=ROOT, capture_output=True, text=True, **options
    )
    assert not check or result.returncode == 0, result.stdout + result.stderr
    return result


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path


def write_ark(path, matrices, options="ark"):
    with kaldi_native_io.FloatMatrixWriter(f"{options}:{path}") as writer:
        for key, values in matrices.items():
            writer.write(key, np.ascontiguousarray(values, np.float32))
    return path


def write_alignments(path, vectors):
    with kaldi_native_io.Int32VectorWriter(f"ark:{path}") as writer:
        for key, values in vectors.items():
            writer.write(key, [int(value) for value in values])
    return path


def write_phones(path, units):
    return write(path, "".join(f"{unit} {i}\n" for i, unit in enumerate(["<eps>", *units])))


def letter_lang(directory, text="a b c", spelling=None, rules=None, names=None):
    prepare_lang(
        directory / "lang",
        lexicon=None,
        text=write(directory / "lang.text", f"u {text}\n"),
        spelling=spelling or TextNormalizer(),
        unit_names=names or UnitNames(),
        grapheme_rules=rules or {},
    )
    return directory / "lang"


def own_posteriors(source):
    return OwnPosteriors(source.specifier, source.fingerprint(), source.durations_s)


def store_posteriors(
    directory, matrices, units=("SIL", "a", "b", "c"), data=None, lang=None, **source
):
    """Take matrices through the real import, into ``directory/posteriors``."""
    directory.mkdir(parents=True, exist_ok=True)
    posteriors = PosteriorSource(str(write_ark(directory / "in.ark", matrices)), **source)
    prepare_data(data, directory / "data", posteriors=own_posteriors(posteriors))
    import_posteriors(
        posteriors,
        directory / "data",
        lang or letter_lang(directory),
        directory / "posteriors",
        InProcess(),
        phones=write_phones(directory / "phones.txt", units),
    )
    return Posteriorgrams(directory / "posteriors")


def spoken(letters, frames=7, units="_abc"):
    """Return clean posteriors of a string of units, in which _ is silence."""
    rows = np.repeat([units.index(letter) for letter in letters], frames)
    return np.eye(len(units), dtype=np.float32)[rows]


def hit_list(rows, kwids=None):
    """Build hits from (kwid, file, start, duration, score) rows."""
    kwids = kwids or sorted({row[0] for row in rows})
    return HitList.from_rows(kwids, [(kwid, Track(file, "1"), *rest) for kwid, file, *rest in rows])


def rows_of(hits):
    columns = hits.keyword, hits.track, hits.start_s, hits.duration_s, hits.score
    return [
        (
            hits.kwids[keyword],
            hits.tracks[track].file,
            round(start, 3),
            round(duration, 3),
            round(score, 6),
        )
        for keyword, track, start, duration, score in zip(
            *(c.tolist() for c in columns), strict=True
        )
    ]


def sausage(slots, frames=10):
    """Build a lattice with the given (word, cost) arcs between each two nodes."""
    arcs = [
        (at, at + 1, word, at * frames, (at + 1) * frames, cost, 0)
        for at, slot in enumerate(slots)
        for word, cost in slot
    ]
    return np.array(arcs, lattices.ARC)


def best_path(arcs, acoustic_scale):
    """Return the word arcs of a lattice's cheapest path."""
    path = lattices.best_path(arcs, lattices.path_costs(arcs, acoustic_scale))
    return path[path["word"] >= 0]


@contextmanager
def serving(*arguments, program=(*POSTKWS, "serve"), **options):
    """Start `postkws serve` on a free port, and yield its address."""
    command = [*program, *map(str, arguments), "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, **{"text": True} | options) as server:
        try:
            yield re.search(r"http://\S+", server.stdout.readline())[0]
        finally:
            server.kill()


def ask(address, route, **sent):
    """Return the content type and body of the answer of `postkws serve`."""
    request = urllib.request.Request(address + route)
    if sent:
        request.data = json.dumps(sent).encode()
        request.add_header("Content-Type", "application/json")
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as answer:
        return answer.headers.get_content_type(), answer.read()


def collect(address, **told):
    """Have the app index a new collection, and return its key."""
    key = json.loads(ask(address, "api/collections", **told)[1])["key"]
    while (job := json.loads(ask(address, f"api/job?c={key}")[1]))["is_running"]:
        time.sleep(0.2)
    assert not job["error"]
    return key
