"""The small form of an index, against the whole posteriors and a slow Viterbi."""

import numpy as np
import pytest

from postkws.acoustic.posteriorgrams import Posteriorgrams
from postkws.index.compact import records, sketch
from postkws.index.compact.shard import Recorded, Shard, write_shard
from postkws.search.feedback import embedded_scores, feedback_scores
from postkws.search.word_odds import examples
from postkws.search.word_odds.first_pass import find_candidates
from postkws.search.word_odds.model import OddsModel
from postkws.search.word_odds.variants import OddsQuery, Variant
from tests.toy import UNITS


@pytest.fixture(scope="module")
def model(posteriors_run):
    return OddsModel(posteriors_run.data / "lang", posteriors_run.exp / "unit_stats")


@pytest.fixture(scope="module")
def utterances(posteriors_run):
    stored = Posteriorgrams(posteriors_run.exp / "eval/posteriors")
    return [stored.read(segment) for segment in stored.segments]


def test_records_keep_the_likely_units_and_the_steps(model, utterances):
    frames = utterances[0][:201]
    stored = records.encode(frames, model)
    kept = records.decode_frames(stored, model)
    assert stored.nbytes == 48 * 67
    np.testing.assert_allclose(kept, frames, atol=0.03)
    np.testing.assert_allclose(records.decode_steps(stored, model), model.steps(kept), rtol=0.01)


def test_stored_sounds_give_the_steps_of_their_mapped_frames(model, monkeypatch):
    rng = np.random.default_rng(0)
    sound_map = rng.dirichlet(np.full(len(UNITS), 0.05), 20).astype(np.float32)
    monkeypatch.setattr(model, "sound_map", sound_map)
    monkeypatch.setattr(model, "num_stored_classes", 20)
    sounds = rng.dirichlet(np.full(20, 0.03), 30).repeat(7, axis=0)
    stored = records.encode(sounds, model)
    kept = records.decode_frames(stored, model)
    np.testing.assert_allclose(kept, sounds @ sound_map, atol=0.05)
    np.testing.assert_allclose(records.decode_steps(stored, model), model.steps(kept), rtol=0.01)


@pytest.mark.parametrize("num_steps", [8, 50, 1024, 3100])
def test_the_sketchs_costs_equal_a_slow_viterbi(num_steps):
    costs = np.random.default_rng(num_steps).integers(0, 4, (num_steps, 3))
    costs[:, 2] = 0  # always the likeliest
    steps = np.ones((num_steps, 8), np.float32)
    steps[:, :3] = np.exp(-np.array([0.5, 2, 4, 6]))[costs] / np.exp(-0.5)
    drawn, pattern = sketch.empty_sketch(4, num_steps), [0, 1, 0, 0, 1, 1]
    sketch.draw(drawn, 0, steps, np.arange(3))
    cells = np.full((drawn.shape[1] * 4 // sketch.CELL_STEPS, drawn.shape[2]), 255, np.uint8)
    sketch.lower_costs(drawn, np.array(pattern), 7, cells)
    totals, ends = np.array([7] + [999] * len(pattern)), []
    for row in costs:
        totals[1:] = np.minimum(totals[1:], totals[:-1]) + row[pattern]
        ends.append(totals[-1])
    whole_cells = num_steps // sketch.CELL_STEPS
    expected = np.reshape(ends[: whole_cells * sketch.CELL_STEPS], (-1, sketch.CELL_STEPS)).min(
        axis=1
    )
    assert cells.T.ravel()[:whole_cells].tolist() == expected.tolist()


def test_the_sketch_finds_what_a_full_scan_does_in_a_sixth_of_the_speech(
    model, utterances, toy, tmp_path
):
    recorded = [
        Recorded(str(at), [records.encode(one, model)]) for at, one in enumerate(utterances)
    ]
    write_shard(tmp_path, [*recorded, Recorded("empty", [])] * 2, model)
    shard, shares = Shard(tmp_path, model), []
    for word in toy.keywords[:18] + toy.keywords[-1:]:
        units = np.array([model.units.index(c) for c in word.upper().replace(" ", "")], np.int32)
        queries, places = [OddsQuery([Variant(units)], model.text_features([word]))], []
        for share in (1, 0):
            (found,) = find_candidates(model, shard, queries, 100, share)
            places.append(sorted(found[found["score"] > 1][["segment", "start", "end"]].tolist()))
        assert places[0] == places[1]
        stretches = shard.stretches(queries, 0)
        shares.append((stretches["stop"] - stretches["start"]).sum() / shard.num_steps.sum())
    assert 0 < np.mean(shares) < 1 / 6


def test_marks_move_like_sounding_hits(toy):
    def said(word):
        return toy.posteriors(toy.say("", [word]))[20:-20]

    hits, even = [said(word) for word in toy.known[:3]], np.full(3, 0.5)
    scores = feedback_scores(even, hits, right=[said(toy.known[1])], wrong=[said(toy.known[0])])
    assert np.argsort(-scores).tolist() == [1, 2, 0]


def test_a_hit_without_audio_ranks_between_the_like_and_the_unlike():
    marked, other = np.random.default_rng(0).integers(-99, 99, (2, 20, 64), np.int8)
    slower = np.repeat(marked, 2, axis=0)
    assert np.argsort(-embedded_scores([other, None, slower], [marked])).tolist() == [2, 1, 0]
    assert not embedded_scores([other, slower], [None]).any()


def test_examples_agree_on_a_known_word_and_leave_a_new_one_as_it_is_heard(model, toy):
    def guessed(word):
        said = (toy.posteriors(toy.say("", [word])) for _ in range(2))
        scores = [examples.example_scores(frames, model) for frames in said]
        heard = list(examples.decoded_strings(scores, model.silence))
        assert "".join(model.units[unit] for unit in heard[0]).lower() == word
        return [one[0] for one in examples.likely_words(scores, heard, model)]

    assert guessed(toy.known[3]) == [toy.known[3]]
    assert guessed(toy.unknown[0]) == []
