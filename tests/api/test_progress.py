"""From Python, long work reports, can be searched and cancelled meanwhile, and prints nothing."""

import time
from threading import Event

import numpy as np
import pytest
import soundfile

from postkws import Cancelled, Collection, InputError, index_audio
from postkws.console import FLAGS
from postkws.errors import reworded
from postkws.index.manifest import Manifest
from postkws.model.folder import Model
from postkws.store import Stored
from tests.toy import RATE_HZ


def stored_records(index):
    return [path.read_bytes() for path in index.glob("shards/*/records.u16")]


@pytest.mark.slow
def test_a_run_is_searched_half_way_and_cancelled_and_goes_on(encoder_run, toy, tmp_path, capfd):
    audio, index, word = tmp_path / "in", tmp_path / "index", toy.unknown[0]
    audio.mkdir()
    said = toy.audio(toy.say("", [toy.known[0], word, toy.known[1]]))
    soundfile.write(audio / "a.wav", said, RATE_HZ)
    soundfile.write(audio / "b.wav", np.tile(toy.audio(toy.say("", toy.known)), 30), RATE_HZ)
    cancel, seen, early = Event(), [], []

    def watch(progress):
        seen.append(progress)
        if progress.task == "indexing" and Manifest.load(index).files and not cancel.is_set():
            collection = Collection(index)
            early.extend([collection.search(word), collection.notices(), time.monotonic()])
            cancel.set()

    with pytest.raises(Cancelled):
        index_audio(encoder_run.exp, audio, index, progress=watch, cancel=cancel)
    hits, notices, cancelled_s = early
    assert time.monotonic() - cancelled_s < 2
    assert hits[0].recording == "a"
    assert "b.wav" in notices[0]
    assert {"looking at the files", "indexing"} <= {progress.task for progress in seen}
    assert index_audio(encoder_run.exp, audio, index) == 1
    index_audio(encoder_run.exp, audio, tmp_path / "whole")
    assert Collection(index).search(word) == Collection(tmp_path / "whole").search(word)
    assert len(stored_records(tmp_path / "whole")) == 1
    with pytest.raises(Cancelled):
        Collection(index).search_all([word], cancel=cancel)
    assert capfd.readouterr() == ("", "")


def test_an_error_has_its_cause_and_remedy_as_data(posteriors_run, tmp_path):
    (tmp_path / "words").write_bytes("ž".encode("cp1250"))
    with pytest.raises(InputError) as caught:
        Collection(posteriors_run.exp).search_all(tmp_path / "words")
    (fault,) = caught.value.faults
    assert fault.cause.endswith("words:1: is not valid UTF-8")
    assert fault.arguments == ("encoding",)
    assert "with --encoding" in reworded(fault.remedy, FLAGS)


def test_a_typed_word_reads_nothing_of_the_encoder(encoder_run, monkeypatch):
    read = []
    monkeypatch.setattr(Stored, "is_intact", lambda part: not read.append(part.kind.name))
    model = Model(encoder_run.exp)
    assert model.background.units
    assert model.calibration.names
    assert sorted(read) == ["lang", "unit_stats"]
    assert model.front_end.num_classes == len(model.front_end.units)
    assert read[-1] == "model"
