"""Size, query time and memory of an index that is grown to a thousand hours.

The index holds a set's own recordings, and then generated speech. Copies of the set at other
speeds, in generated rooms, noise and telephone lines, are indexed as any audio is. Their records
are cut where the model is sure of a word boundary, and the pieces are joined in random order. So
the speech is varied, and a word is about as frequent in it as in the set.
"""

import math
import multiprocessing
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import soundfile
import soxr

from lab.benchmark.machine import keep_to_one_core
from lab.benchmark.trial import Trial, link_recordings
from postkws.acoustic.ctc_records import transcript
from postkws.acoustic.encoder.channels import any_channel
from postkws.acoustic.encoder.mels import RATE_HZ
from postkws.acoustic.recogniser.labels import DELIMITER
from postkws.api.collection import SCANNED_HOURS, Collection
from postkws.api.indexing import index_audio
from postkws.corpus.sets import read_samples
from postkws.errors import InputError
from postkws.index.compact.records import decode_steps
from postkws.index.manifest import FileEntry, Manifest
from postkws.index.method import Recorded
from postkws.index.shards import MAX_SHARD_S, add_shard, method_of, shard_dir
from postkws.machine import num_cores
from postkws.model.folder import Model
from postkws.report.tables import Cell, Table
from postkws.search.word_odds.model import AFTER, BEFORE
from postkws.search.word_odds.speech import joined_ranges

_SURE_BOUNDARY = 0.7
_MAX_SPEED_CHANGE = 0.15
_NUM_TIMED_WORDS = 40
_PRUNED_HOURS = 1000
_BLOCK_BYTES = 1 << 20


def archive_tables(
    trial: Trial, model: Path, hours: Sequence[int], varied_minutes: float, scratch: Path
) -> tuple[Table, Table]:
    """Return the figures at each size, and the sketch's cost in accuracy at 1,000 hours."""
    index, words = scratch / "index", list(trial.words.values())
    link_recordings(trial.utterances, scratch / "audio")
    index_audio(model, scratch / "audio", index, num_jobs=num_cores())
    accuracy = _pruning_table(trial, index)
    _write_altered(trial, 60 * varied_minutes, scratch / "audio/altered")
    index_audio(model, scratch / "audio", index, num_jobs=num_cores())
    return size_table(index, words, hours), accuracy


def size_table(index: Path, words: Sequence[str], hours: Sequence[int]) -> Table:
    """Time some of the words in an index as it is, and as it is grown to each size."""
    words = [words[at] for at in np.random.default_rng(0).permutation(len(words))]
    splicer, rows = _Splicer(index), [_row(index, words)]
    for size in hours:
        splicer.grow_to(size)
        rows.append(_row(index, words))
    header = ["Hours", "MB an hour", "Median word (s)", "Slowest word (s)", "Median hits"]
    return Table("archive", "", [*header, "Command (s)", "Memory (MB)"], rows)


def _pruning_table(trial: Trial, index: Path) -> Table:
    """Scan the set's own recordings whole, and then as little as a very large index would."""
    rows: list[list[Cell]] = []
    for title, share in (("Whole", math.inf), ("By the sketch", SCANNED_HOURS / _PRUNED_HOURS)):
        collection = Collection(index, scanned_hours=share * Manifest.load(index).hours)
        found = trial.search(collection)
        figures = trial.figures(found)
        num_yes = sum(hit.decision for hits in found.values() for hit in hits)
        rows.append([title, figures["atwv"], figures["map"], num_yes])
    return Table("pruning", "", ["Scan", "ATWV", "MAP", "YES hits"], rows)


def _write_altered(trial: Trial, wanted_s: float, folder: Path) -> None:
    rng, written_s = np.random.default_rng(0), 0.0
    folder.mkdir()
    while written_s < wanted_s:
        with soundfile.SoundFile(folder / f"{written_s:.0f}.wav", "w", RATE_HZ, 1) as file:
            for _, samples in read_samples(trial.utterances, trial.utterances, RATE_HZ):
                speed = 1 + rng.uniform(-_MAX_SPEED_CHANGE, _MAX_SPEED_CHANGE)
                file.write(
                    any_channel(soxr.resample(samples, RATE_HZ * speed, RATE_HZ), RATE_HZ, rng)
                )
                if (written_s := written_s + len(samples) / RATE_HZ / speed) >= wanted_s:
                    break


class _Splicer:
    def __init__(self, index: Path) -> None:
        self._manifest = Manifest.load(index)
        model = Model(index)
        self._method = method_of(model)
        blocks: list[np.ndarray] = []
        for number in sorted({entry.shard for entry in self._manifest.files.values()}):
            shard = self._method.open_shard(shard_dir(index, number))
            for segment in range(len(shard.keys)):
                blocks += shard.current_records(segment)
        self._records = np.concatenate(blocks)
        if model.is_recogniser:
            labels, frames = transcript(self._records)
            self._cuts = frames[labels == DELIMITER].astype(int)
        else:
            steps = decode_steps(self._records, model.background).astype(float)
            self._cuts = 1 + np.flatnonzero(steps[1:, BEFORE] * steps[:-1, AFTER] > _SURE_BOUNDARY)
        self._rng = np.random.default_rng(0)

    def grow_to(self, hours: int) -> None:
        """Add recordings of an hour, in shards as large as indexing would make them."""
        files, per_shard = self._manifest.files, MAX_SHARD_S // 3600
        while (missing := hours - round(self._manifest.hours)) > 0:
            names = [f"generated{len(files) + at}" for at in range(min(missing, per_shard))]
            recordings = (Recorded(name, self._an_hour()) for name in names)
            shard = add_shard(self._manifest.index, recordings, self._method)
            for name in names:
                files[f"/{name}"] = FileEntry(name, name, duration_s=3600, shard=shard, key=name)
        self._manifest.save()

    def _an_hour(self) -> Iterator[np.ndarray]:
        size = round(3600 / self._method.step_s)
        lengths = np.diff(self._cuts)
        drawn = self._rng.integers(0, len(lengths), int(1.5 * size / lengths.mean()))
        rows = np.resize(joined_ranges(self._cuts[drawn], lengths[drawn]), size)
        yield self._records.take(rows, axis=0)


def _row(index: Path, words: Sequence[str]) -> list[Cell]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        timed, own_mb = pool.submit(_time_words, index, words).result()
    word = sorted(timed, key=timed.__getitem__)[len(timed) // 2]
    command = "from postkws.commands.main import main; main()"
    started_s = time.perf_counter()
    subprocess.run(
        [sys.executable, "-Pc", command, "search", index, word], check=True, capture_output=True
    )
    command_s = time.perf_counter() - started_s
    (median_s, num_hits), (slow_s, _) = np.percentile(list(timed.values()), [50, 100], axis=0)
    hours = Manifest.load(index).hours
    paths = [*index.glob("shards/*/*"), *index.glob("*.json")]
    megabytes = sum(path.stat().st_size for path in paths) / 1e6
    figures = [f"{megabytes / hours:.1f}", f"{median_s:.3f}", f"{slow_s:.3f}", round(num_hits)]
    return [round(hours), *figures, f"{command_s:.2f}", own_mb]


def _time_words(index: Path, words: Sequence[str]) -> tuple[dict[str, tuple[float, int]], int]:
    """Return each word's seconds and hits, and the memory that maps no file."""
    keep_to_one_core()
    _read_into_file_cache(index)
    collection, timed = Collection(index), {}
    collection.warm_up()
    for word in words:
        started_s = time.perf_counter()
        try:
            num_hits = len(collection.search(word))
        except InputError:
            continue
        timed[word] = time.perf_counter() - started_s, num_hits
        if len(timed) == _NUM_TIMED_WORDS:
            break
    status = dict(
        line.split()[:2]
        for line in Path("/proc/self/status").read_text().splitlines()
        if "kB" in line
    )
    return timed, int(status["RssAnon:"]) // 1024


def _read_into_file_cache(index: Path) -> None:
    """Otherwise the first word waits for the disk, wherever the system has dropped the pages."""
    for path in index.glob("shards/*/*"):
        with path.open("rb") as stream:
            while stream.read(_BLOCK_BYTES):
                pass
