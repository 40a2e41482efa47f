"""The spotter's three modes. The generated language is all tones, so its screen is off."""

import json
import signal
import subprocess
import tracemalloc

import numpy as np
import pytest
import soundfile
import soxr

from lab.benchmark.spotting import JoinedSet
from postkws.errors import InputError
from postkws.formats.nist.kwlist import Keyword
from postkws.lexicon.lang import LangDirectory
from postkws.search.filler.loops import FillerOptions
from postkws.spotting.scanning import scan_recording
from postkws.spotting.spotter import Spotter
from tests.helpers import POSTKWS, run, write
from tests.toy import RATE_HZ

MIN_SCORE = 0.1


@pytest.fixture(scope="module")
def call(toy, tmp_path_factory):
    """A stereo call of 16-bit samples, and the (word, channel, end) of its two keywords."""
    words = toy.known[0], toy.unknown[0]
    sides = [
        toy.say(
            "",
            [
                *toy.known[first : first + 3],
                words[0],
                *toy.known[20:29],
                words[1],
                *toy.known[30:36],
            ],
        )
        for first in (1, 5)
    ]
    audio = [toy.audio(side) for side in sides]
    path = tmp_path_factory.mktemp("call") / "call $(x) |"
    size = min(map(len, audio))
    soundfile.write(path, np.column_stack([one[:size] for one in audio]), RATE_HZ, format="WAV")
    said = [
        (word, channel, span[1])
        for channel, side in enumerate(sides, start=1)
        for word, span in zip(side.words, side.spans, strict=True)
        if word in words
    ]
    return path, sorted(said)


def spotter_for(experiment, words, is_screened=False):
    keywords = tuple(Keyword(word, word) for word in sorted(set(words)))
    return Spotter(experiment.exp, keywords, FillerOptions(min_score=MIN_SCORE), is_screened)


def assert_same(spots, others):
    assert [one[:-1] for one in sorted(spots)] == [one[:-1] for one in sorted(others)]
    assert [one.score for one in sorted(spots)] == pytest.approx(
        [one.score for one in sorted(others)], abs=1e-3
    )


@pytest.mark.parametrize(
    ("front_end", "rate_hz"),
    [("audio_run", 8000), ("audio_run", 44100), ("gmm_run", 8000), ("encoder_run", 44100)],
)
def test_small_pieces_give_the_off_line_hits_within_two_seconds(front_end, rate_hz, call, request):
    path, said = call
    spotter = spotter_for(request.getfixturevalue(front_end), [word for word, *_ in said])
    samples = soxr.resample(soundfile.read(path, dtype="float32")[0], RATE_HZ, rate_hz)
    num_fed = 0

    def pieces():
        nonlocal num_fed
        rng = np.random.default_rng(0)
        while num_fed < len(samples):
            start, num_fed = num_fed, num_fed + rng.integers(0, rate_hz // 50)
            yield samples[start:num_fed]

    live = [(spot, num_fed) for spot in spotter.spots(spotter.values(pieces(), rate_hz, 2, "call"))]
    spots = [spot for spot, _ in live]
    assert_same(spots, list(spotter.spots(spotter.values([samples], rate_hz, 2, "call"))))
    assert [(spot.keyword, spot.channel) for spot in sorted(spots)] == [one[:2] for one in said]
    for (spot, fed), (*_, end_s) in zip(sorted(live), said, strict=True):
        assert spot.end_s == pytest.approx(end_s, abs=0.1)
        assert fed < len(samples)
        latency_samples = fed - round(end_s * rate_hz)
        assert 0 < latency_samples <= 2 * rate_hz


def test_memory_does_not_grow_with_the_stream(audio_run, call):
    spotter = spotter_for(audio_run, [word for word, *_ in call[1]], is_screened=True)
    samples, held_bytes = soundfile.read(call[0], dtype="float32")[0][:, :1], []
    spotter.warm_up()

    def blocks():
        for _ in range(14):
            yield samples
            held_bytes.append(tracemalloc.get_traced_memory()[0])

    tracemalloc.start()
    try:
        assert not list(spotter.spots(spotter.values(blocks(), RATE_HZ, 1, "call")))  # all screened
    finally:
        tracemalloc.stop()
    assert held_bytes[-1] - held_bytes[3] < samples.nbytes / 4


def test_repeated_scan_reads_no_audio_and_gives_the_same_hits(
    audio_run, call, tmp_path, monkeypatch
):
    path, said = call
    list(scan_recording(spotter_for(audio_run, [said[0][0]]), path, tmp_path))
    spotter = spotter_for(audio_run, [word for word, *_ in said])
    off_line = list(scan_recording(spotter, path))
    monkeypatch.delattr(Spotter, "values")
    assert len(off_line) == len(said)
    assert list(scan_recording(spotter, path, tmp_path)) == off_line


def test_stored_values_are_not_used_for_changed_audio(audio_run, call, tmp_path):
    spotter, path = spotter_for(audio_run, [call[1][0][0]]), tmp_path / "call.wav"
    path.write_bytes(call[0].read_bytes())
    assert list(scan_recording(spotter, path, tmp_path))
    soundfile.write(path, np.zeros(0), RATE_HZ)
    assert not list(scan_recording(spotter, path, tmp_path))


def test_keywords_that_cannot_be_said_are_named(audio_run, posteriors_run, toy, caplog):
    spotter_for(audio_run, [toy.known[0], "x1"])
    assert "not searched: x1" in caplog.text
    with pytest.raises(InputError, match="no keyword can be searched"):
        spotter_for(audio_run, ["x1"])
    with pytest.raises(InputError, match="trained from audio"):
        spotter_for(posteriors_run, toy.known)


def test_listen_prints_while_the_pipe_is_open_and_scan_agrees(audio_run, call, tmp_path):
    path, said = call
    keywords = write(tmp_path / "words.txt", "\n".join({word.upper() for word, *_ in said}))
    common = audio_run.exp, keywords, "--screen=false", f"--min-score={MIN_SCORE}", "--format=jsonl"
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    # Without the limit, a missed word would leave the test waiting for ever.
    listen = "timeout", "120", *POSTKWS, "listen"
    with subprocess.Popen([*listen, *common, "--channels=2"], **pipes) as process:
        process.stdin.write(soundfile.read(path, dtype="int16")[0].tobytes())
        process.stdin.flush()
        heard = [json.loads(process.stdout.readline()) for _ in said]
        process.send_signal(signal.SIGINT)
        assert process.wait() == 0
    scanned = run(
        *POSTKWS, "scan", *common[:2], tmp_path / "absent.wav", path, *common[2:], check=False
    )
    assert scanned.returncode == 1
    assert "absent.wav" in scanned.stderr
    found = [json.loads(line) for line in scanned.stdout.splitlines()]
    places = [
        sorted((h["keyword"].lower(), h["channel"], h["end_s"]) for h in one)
        for one in (heard, found)
    ]
    assert places[0] == places[1]
    assert [one[:2] for one in places[0]] == [one[:2] for one in said]


def test_joined_stream_keeps_each_word_at_its_time(audio_run):
    lang, rttm = LangDirectory(audio_run.data / "lang"), audio_run.conf.parent / "eval.rttm"
    speech = JoinedSet(audio_run.data / "eval", rttm, lang, RATE_HZ, 10)
    spotter = Spotter(audio_run.exp, speech.keywords, FillerOptions(min_score=MIN_SCORE), False)
    trials = speech.off_line("", spotter), speech.repeated("", spotter)
    assert len(speech.keywords) == 10
    assert trials[0].tradeoff.figure_of_merit() == trials[1].tradeoff.figure_of_merit() > 0.9


def test_scan_searches_what_the_screen_would_pass_over(audio_run, toy, tmp_path):
    """The generated language is made of tones."""
    soundfile.write(tmp_path / "a.wav", toy.audio(toy.say("", toy.known[:12])), RATE_HZ)
    told = *POSTKWS, "scan", audio_run.exp, write(tmp_path / "words", toy.known[5])
    assert toy.known[5] not in run(*told, tmp_path / "a.wav", "--screen", "true").stdout
    assert toy.known[5] in run(*told, tmp_path / "a.wav").stdout
