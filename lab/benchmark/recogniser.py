"""A CTC recogniser's index against a search of its transcript, and against its bare network."""

import resource
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile

from lab.benchmark.transcribed import measure_set, read_transcribed
from postkws.acoustic.ctc_records import transcript
from postkws.acoustic.recogniser.labels import DELIMITER
from postkws.acoustic.recogniser.model import load_network
from postkws.api.collection import Collection
from postkws.corpus.reading import read_source
from postkws.corpus.sets import read_samples
from postkws.index.reader import IndexReader
from postkws.index.shards import method_of, open_shard
from postkws.model.folder import Model
from postkws.report.tables import Cell, Table, percent
from postkws.retrieval.hit import Hit
from postkws.scoring.transcribed import figures_of

_PAUSE_S = 0.6
_LEAST_LIKENESS = 0.3
_BARE_WINDOW_S = 20
_MAIN = "from postkws.commands.main import main; main()"


def accuracy_table(index: Path, source: Path) -> Table:
    """Judge the index, and an exact and a fuzzy search of the greedy transcript that it holds."""
    transcribed, written = read_transcribed(source), list(_written_words(index))
    exact, fuzzy = [], []
    for word in transcribed.drawn():
        likeness = {other: _likeness(word, other) for other in {one.keyword for one in written}}
        hits = [
            Hit(word, "", "1", one.start_s, one.end_s, likeness[one.keyword], one.path)
            for one in written
            if likeness[one.keyword] >= _LEAST_LIKENESS
        ]
        hits.sort(key=lambda hit: -hit.probability)
        exact.append(transcribed.judge(word, [hit for hit in hits if hit.probability == 1]))
        fuzzy.append(transcribed.judge(word, hits))
    own, text = measure_set(transcribed, Collection(index)), figures_of(exact)
    text_right = percent(text.right.value) if text.right else None
    rows: list[list[Cell]] = [
        ["postkws", own.mean_average_precision, percent(own.found), percent(own.yes_right or 0)],
        ["Exact text", text.mean_average_precision.value, percent(text.found.value), text_right],
        ["Fuzzy text", figures_of(fuzzy).mean_average_precision.value, None, None],
    ]
    return Table("recogniser", "", ["Search", "MAP", "Found (%)", "Right (%)"], rows)


def cost_table(index: Path, source: Path, minutes: float, scratch: Path) -> Table:
    """Time the bare network and the command on one recording, and on a tenth of it."""
    recogniser, utterances = Model(index).recogniser, read_source(source)
    parts = [samples for _, samples in read_samples(utterances, utterances, recogniser.rate_hz)]
    whole = np.resize(np.concatenate(parts), round(60 * minutes * recogniser.rate_hz))
    network, size = load_network(recogniser.files(), "cpu"), _BARE_WINDOW_S * recogniser.rate_hz
    rows: list[list[Cell]] = []
    for samples in (whole[: len(whole) // 10], whole):
        started_s = time.process_time()
        for start in range(0, len(samples), size):
            network.logits([samples[start : start + size]])
        bare_s, audio = time.process_time() - started_s, scratch / f"{len(samples)}.wav"
        soundfile.write(audio, samples, recogniser.rate_hz)
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        words = "index", index, audio, audio.with_suffix(""), "--nj", "1"
        subprocess.run([sys.executable, "-Pc", _MAIN, *words], check=True, capture_output=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        own_s = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
        (log,) = audio.with_suffix("").glob("log/*.log")
        memory_mb = log.read_text().rpartition("memory_mb=")[2].split()[0]
        rows.append([len(samples) / recogniser.rate_hz / 60, bare_s, own_s, memory_mb])
    return Table("cost", "", ["Minutes", "Bare network (s)", "Command (s)", "Job (MB)"], rows)


def _written_words(index: Path) -> Iterator[Hit]:
    model = Model(index)
    names, shift_s = model.recogniser.labels.names, model.recogniser.frame_shift_s
    method = method_of(model)
    for part in IndexReader([index], method).parts:
        shard = open_shard(index, part.shard, method)
        for segment, places in enumerate(part.places):
            labels, frames = transcript(np.concatenate([*shard.current_records(segment)]))
            is_letter = labels != DELIMITER
            goes_on = is_letter[1:] & is_letter[:-1] & (np.diff(frames) * shift_s <= _PAUSE_S)
            for word in np.split(np.arange(len(labels)), np.flatnonzero(~goes_on) + 1):
                if len(word) and is_letter[word[0]]:
                    text = "".join(names[label] for label in labels[word])
                    start_s, end_s = frames[word[[0, -1]]] * shift_s
                    yield Hit(text, "", "1", start_s, end_s, 1, places[0].path)


def _likeness(first: str, second: str) -> float:
    """Return 1 less the edits between two words, as a share of the longer."""
    edits = list(range(len(second) + 1))
    for number, letter in enumerate(first, start=1):
        above, edits = edits, [number]
        for at, other in enumerate(second):
            edits.append(min(above[at] + (letter != other), above[at + 1] + 1, edits[-1] + 1))
    return 1 - edits[-1] / max(len(first), len(second))
