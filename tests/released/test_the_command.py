"""The indexes, model and marks that the released commands wrote, on the real encoder."""

import hashlib
import json
from dataclasses import asdict

import numpy as np
import pytest
import soundfile

from postkws import Collection, InputError, compact_index, index_audio
from postkws.acoustic.encoder.registry import WHISPER_BASE
from postkws.acoustic.front_ends import load_model
from tests.helpers import POSTKWS, run, shared
from tests.released.fixtures import assert_same, expected
from tests.released.write_fixture import REAL_CLIP, SPOKEN_KEYWORDS
from tests.speech import LANGUAGE, NEW_WORD

PLACE_FIELDS = ("decision", "path")


@pytest.fixture(scope="module")
def graph(real_weights):
    return WHISPER_BASE.build_graph()


@pytest.fixture(params=["d229fe0", "dda97c2"])
def folder(request, unpack, graph):
    """The fixture lacks its copies of Whisper's graph, which today's code must build again."""
    folder = unpack(request.param)
    for name, digest in expected(folder, "graphs").items():
        assert hashlib.sha256(graph).hexdigest() == digest
        (folder / name).write_bytes(graph)
    return folder


def searched(index):
    collection = Collection(index)
    return [asdict(hit) for word in SPOKEN_KEYWORDS for hit in collection.search(word, max_hits=20)]


def places(hits):
    return {(hit["keyword"], hit["recording"], hit["start_s"], hit["end_s"]) for hit in hits}


def test_each_index_gives_the_same_hits_and_takes_more_audio(folder):
    told = {"language": LANGUAGE, "rules": "ch:tʃ"}
    for name, model, options in (
        ("universal", "universal", told),
        ("universal_text", "universal", told | {"text": folder / "text.txt"}),
        ("trained_index", folder / "trained", {}),
    ):
        before = searched(folder / name)
        assert_same(before, expected(folder, f"search {name}"), PLACE_FIELDS)
        assert index_audio(model, folder / "later", folder / name, **options) == 1
        compact_index(folder / name)
        after = searched(folder / name)
        # A word's hits are judged together, so new ones move the probabilities of the old.
        assert places(hit for hit in before if hit["probability"] > 0.5) <= places(after)
        assert any(hit["recording"] == "c" and hit["keyword"] == NEW_WORD for hit in after)


@pytest.mark.parametrize("folder", ["d229fe0"], indirect=True)
def test_an_older_universal_index_says_that_it_cannot_change_its_language(folder):
    with pytest.raises(InputError, match=r"by postkws 0\.1, and cannot change its language"):
        index_audio("universal", folder / "later", folder / "universal", language="id")
    assert_same(searched(folder / "universal"), expected(folder, "search universal"), PLACE_FIELDS)


def test_marks_are_as_they_were(folder):
    printed = run(*POSTKWS, "marks", folder / "universal", "--format", "jsonl").stdout
    assert_same([*map(json.loads, printed.splitlines())], expected(folder, "marks"), ["path"])


def test_the_released_head_gives_the_same_posteriors_of_real_speech(folder):
    samples, _ = soundfile.read(shared(REAL_CLIP), dtype="float32")
    found = np.concatenate([*load_model(folder / "universal/model").posteriors([samples])])
    # Rounding to 8 bits makes the last digits of another processor's floats show.
    difference = np.abs(found - np.load(folder / "real_clip_posteriors.npy")).sum(axis=1)
    assert difference.mean() < 0.05
