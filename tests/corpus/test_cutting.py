"""All of a searched folder's audio is kept, and each turn is on its speaker's channel."""

import numpy as np
import pytest
import soundfile

from postkws.acoustic.align.forced import force_align
from postkws.corpus.sets import load_utterances, prepare_data, read_samples
from postkws.formats.nist.rttm import read_unscored
from tests.helpers import InProcess, letter_lang, spoken, store_posteriors, write


def test_untranscribed_audio_is_searched_and_not_scored(tmp_path):
    write(tmp_path / "in/told.txt", "2\t3\tab\n")
    for name in ("told", "untold"):
        soundfile.write(tmp_path / f"in/{name}.wav", np.zeros(5 * 8000), 8000)
    prepare_data(tmp_path / "in", tmp_path / "train")
    assert [one.text for one in load_utterances(tmp_path / "train")] == ["ab"]
    prepare_data(tmp_path / "in", tmp_path / "eval", is_searched=True)
    utterances = load_utterances(tmp_path / "eval")
    assert sum(one.duration_s for one in utterances) == 10
    matrices = {one.name: spoken("_ab_", round(25 * one.duration_s)) for one in utterances}
    lang = letter_lang(tmp_path, "ab c")
    store_posteriors(tmp_path, matrices, data=tmp_path / "eval", lang=lang)
    force_align(tmp_path / "data", lang, tmp_path / "posteriors", tmp_path / "ref", InProcess())
    unscored = [(one.track.file, *one[1:3]) for one in read_unscored(tmp_path / "ref/ref.rttm")]
    assert unscored == [("told", 0, 2), ("told", 3, 5), ("untold", 0, 5)]


def test_each_turn_of_an_interview_is_read_from_its_own_channel(tmp_path):
    samples = np.random.default_rng(0).normal(0, 1e-3, (8 * 8000, 2))
    samples[: 3 * 8000, 0] *= 50
    samples[4 * 8000 : 7 * 8000, 1] *= 200
    write(tmp_path / "in/talk.txt", "0\t3\tasks\n4\t7\tanswers\n")
    soundfile.write(tmp_path / "in/talk.wav", samples, 8000)
    prepare_data(tmp_path / "in", tmp_path / "train")
    turns = load_utterances(tmp_path / "train")
    assert [one.track.channel for one in turns] == ["1", "2"]
    levels = [heard.std() for _, heard in read_samples(turns, turns, 8000)]
    assert levels == pytest.approx([0.05, 0.2], rel=0.05)
