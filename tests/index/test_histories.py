"""Whatever has happened to an archive, one more run gives the hits of a fresh index.

POSTKWS_HISTORIES says how many seeded histories are tried.
"""

import contextlib
import os
import random
import shutil
import signal
import sys
from pathlib import Path

import pytest

from postkws import Collection, InputError, compact_index, index_audio
from postkws.index.entries import fingerprint_file
from postkws.index.manifest import is_index
from postkws.jobs.launch import Runner
from postkws.marks.marks import Marks
from tests.helpers import InProcess
from tests.recognisers import write_recogniser, write_words

WORDS = ["kasi", "tomelu", "nilo", "sulate", "menu", "tikaso", "lomi"]
KEYWORDS = ["tomelu", "sulate"]
NUM_EVENTS = 14
_WRITES = ("os.rename", "os.remove", "os.mkdir", "os.rmdir", "shutil.copyfile")


class Archive:
    def __init__(self, root, seed):
        self.root, self.rng = root, random.Random(seed)
        self.audio, self.index = root / "audio", root / "index"
        self.model = write_recogniser(root / "ctc")
        self.words_of = {}  # by the fingerprint of a file, its words with their starts
        self.marked = set()

    def a_file(self):
        return self.rng.choice(sorted(self.audio.rglob("*.wav")))

    def a_name(self):
        path = self.audio / self.rng.choice(["", "old", "é 2"]) / f"{self.rng.choice('abcde')}.wav"
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def record(self, path, words):
        starts_s = write_words(path, words)
        self.words_of[fingerprint_file(path)] = list(zip(words, starts_s, strict=True))

    def add(self):
        self.record(self.a_name(), self.rng.choices(WORDS, k=self.rng.randint(2, 9)))

    def edit(self):
        """The size and the date stay."""
        status = (path := self.a_file()).stat()
        words = [word for word, _ in self.words_of[fingerprint_file(path)]]
        self.record(path, self.rng.sample(words, len(words)))
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))

    def copy(self):
        with contextlib.suppress(shutil.SameFileError):
            shutil.copy2(self.a_file(), self.a_name())

    def move(self):
        self.a_file().replace(self.a_name())

    def delete(self):
        if len(list(self.audio.rglob("*.wav"))) > 1:
            self.a_file().unlink()

    def damage(self):
        path = self.rng.choice(sorted(path for path in self.index.rglob("*") if path.is_file()))
        contents = path.read_bytes()
        path.write_bytes(self.rng.choice([b"", contents[: len(contents) // 2], contents[::-1]]))
        if self.rng.random() < 0.3:
            path.unlink()

    def back_up(self):
        shutil.rmtree(self.root / "earlier", ignore_errors=True)
        shutil.copytree(self.index, self.root / "earlier")

    def swap(self):
        """A sync service brings back some files of an earlier state."""
        part = self.rng.choice(["shards", "pending", "collection.info.json"])
        if (earlier := self.root / "earlier" / part).is_dir():
            shutil.copytree(earlier, self.index / part, dirs_exist_ok=True)
        elif earlier.exists():
            shutil.copyfile(earlier, self.index / part)

    def run(self, index=None):
        index_audio(self.model, self.audio, index or self.index, prune=True)

    def kill(self):
        """A run dies, with no cleaning up, just before one of its changes to the disk."""
        num_left, compacts = self.rng.randint(1, 40), self.rng.random() < 0.2
        if child := os.fork():
            os.waitpid(child, 0)
            return

        def count(event, _):
            nonlocal num_left
            if event in _WRITES and (num_left := num_left - 1) == 0:
                os.kill(os.getpid(), signal.SIGKILL)

        try:
            sys.addaudithook(count)
            compact_index(self.index) if compacts else self.run()
        finally:
            os._exit(0)

    def mark(self):
        for hit in self.search()[:1]:
            Marks(self.index).set(hit.keyword, hit.recording, hit.start_s, hit.end_s, True)
            self.marked.add((hit.keyword, fingerprint_file(Path(hit.path)), hit.start_s))

    def search(self):
        """Return the YES hits in files that are there, each of which must be true today."""
        try:
            collection = Collection(self.index)
            hits_of = collection.search_all(KEYWORDS, min_probability=0.5)
        except InputError as error:
            assert "'postkws index'" in str(error)
            return []
        hits = [hit for own in hits_of.values() for hit in own if not hit.is_missing]
        for hit in hits:
            words = self.words_of[fingerprint_file(Path(hit.path))]
            assert (hit.keyword, pytest.approx(hit.start_s, abs=0.07)) in words
        return hits


def all_hits(index):
    hits_of = Collection(index).search_all(KEYWORDS, min_probability=1e-4)
    hits = [hit for own in hits_of.values() for hit in own]
    return {(h.keyword, h.path, h.start_s, h.end_s): h.probability for h in hits}


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("seed", range(int(os.environ.get("POSTKWS_HISTORIES", 4))))
def test_a_random_history_ends_in_the_hits_of_a_fresh_index(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(Runner, "run", InProcess.run)
    archive = Archive(tmp_path, seed)
    events = "add add edit copy move delete damage back_up swap run run kill kill mark mark"
    for name in [
        "add",
        "add",
        "run",
        "back_up",
        *archive.rng.choices(events.split(), k=NUM_EVENTS),
    ]:
        print(name)
        getattr(archive, name)()
        if is_index(archive.index):
            archive.search()
    archive.run()
    archive.run(tmp_path / "fresh")
    assert all_hits(archive.index) == pytest.approx(all_hits(tmp_path / "fresh"), abs=2e-4)
    marks = Marks(archive.index).of()
    assert {(one.hit.keyword, one.contents, one.hit.start_s) for one in marks} == archive.marked
    present = set(map(fingerprint_file, archive.audio.rglob("*.wav")))
    for hit, _, _, contents in marks:
        is_placed = not (hit.is_changed or hit.is_missing)
        assert is_placed == (contents in present)
        assert not is_placed or fingerprint_file(Path(hit.path)) == contents
