import json
import shutil
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import soundfile

from postkws import Collection, index_audio
from postkws.acoustic.degrading import degrade_set
from postkws.acoustic.encoder.augmentation import Augmenter, untrained_head
from postkws.acoustic.encoder.families import whisper
from postkws.acoustic.encoder.families.whisper import build_graph
from postkws.acoustic.encoder.registry import WHISPER_BASE, find_encoder
from postkws.acoustic.encoder.runtime import Encoder
from postkws.acoustic.encoder.universal import UniversalHead
from postkws.acoustic.encoder.windows import Chunker
from postkws.acoustic.features import log_energies
from postkws.acoustic.front_ends import choose_front_end, load_model
from postkws.acoustic.transcribing.conversion import faster_whisper_folder
from postkws.corpus.sets import load_utterances, prepare_data, read_source
from postkws.errors import InputError
from postkws.formats.kaldi.ark import read_matrices
from postkws.formats.weights.ctranslate2 import read_variables
from postkws.formats.weights.onnx import Graph
from postkws.store import hash_file, read_arrays
from tests.small_whisper import DEPTH, slow_encoder, write_model

NOISE = np.random.default_rng(0).normal(0, 0.1, 480_000).astype(np.float32)


@pytest.mark.parametrize(
    ("precision", "is_quantized", "error"),
    [
        ("float32", False, 1e-5),
        ("float16", False, 2e-3),
        ("int8", False, 0.02),
        ("float32", True, 0.06),
    ],
)
def test_graph_is_whispers_encoder(tmp_path, precision, is_quantized, error):
    graph = build_graph(write_model(tmp_path, precision) / "model.bin", [DEPTH], is_quantized)
    for size in (1, 160, 161, 5000):
        expected = slow_encoder(whisper.features(NOISE[:size], 80))
        assert (
            Encoder(graph, 16000).encode(NOISE[:size]) - expected
        ).std() < error * expected.std()


@pytest.mark.slow
def test_real_weights_give_what_ctranslate2_gives(real_weights):
    from faster_whisper import WhisperModel

    path = faster_whisper_folder() / "model.bin"
    assert hash_file(path) == WHISPER_BASE.digest
    assert build_graph(path) == build_graph(real_weights)
    assert find_encoder(str(path.parent)) == replace(WHISPER_BASE, source=path)
    model = WhisperModel(str(path.parent), compute_type="float32", cpu_threads=1)
    mels = model.feature_extractor(NOISE, padding=0)
    np.testing.assert_allclose(whisper.features(NOISE, 80), mels, atol=1e-4)
    last = Encoder(build_graph(path, [6], is_quantized=False), 16000).encode(NOISE)
    norm = read_variables(path, "encoder/layer_norm/")
    last = (last - last.mean(axis=1, keepdims=True)) / last.std(axis=1, keepdims=True)
    difference = last * norm["gamma"] + norm["beta"] - np.array(model.encode(mels))[0]
    assert np.abs(difference).mean() < 1e-3


def test_a_graph_is_given_the_features_of_the_family_that_it_names():
    def encoder(metadata):
        graph, shape = Graph(), (1, 80, "frames")
        return Encoder(
            graph.model(("x", shape), (graph.add("Identity", "x"), shape), metadata), 16000
        )

    for metadata in (None, {"family": "whisper"}):
        assert np.array_equal(
            encoder(metadata).encode(NOISE[:999]), whisper.features(NOISE[:999], 80)
        )
    with pytest.raises(InputError, match="family 'tomorrow' are new; upgrade"):
        encoder({"family": "tomorrow"})


def test_a_cut_or_foreign_model_gets_an_input_error(tmp_path):
    whole = (write_model(tmp_path) / "model.bin").read_bytes()
    for damaged in (
        b"",
        whole[:20],
        whole[:-900],
        b"PK" + whole,
        whole.replace(b"conv1", b"other"),
    ):
        (tmp_path / "model.bin").write_bytes(damaged)
        with pytest.raises(InputError, match="faster-whisper folder"):
            build_graph(tmp_path / "model.bin")


@pytest.mark.parametrize("cut", [WHISPER_BASE.live, WHISPER_BASE.off_line])
@pytest.mark.parametrize("size", [0, 79, 80, 24_000, 24_001, 176_000, 176_001, 400_123])
def test_windows_report_each_frame_once_however_the_samples_come(cut, size):
    samples = np.arange(size, dtype=np.float32)

    def windows(num_pieces):
        chunker = Chunker(cut, 16000)
        found = [
            one for piece in np.array_split(samples, num_pieces) for one in chunker.accept(piece)
        ]
        return [(int(one[0]), len(one), own) for one, own in [*found, *chunker.finish()]]

    assert windows(1) == windows(37)
    frames = [
        first // 160 + at for first, _, own in windows(1) for at in range(own.start, own.stop)
    ]
    assert frames == list(range(len(log_energies([NOISE[:size]], 16000))))


def test_new_experiment_takes_the_encoder_and_keeps_no_outputs_of_it(encoder_run):
    assert encoder_run.results["eval"]["best_nolattice"]["all"]["otwv"] > 0.9
    assert not (encoder_run.exp / "eval/features").exists()
    assert not (encoder_run.exp / "encoder/.encoded").exists()
    posteriors = encoder_run.exp / "eval/posteriors"
    for _, matrix in read_matrices(f"ark:{posteriors}/posteriors.ark"):
        np.testing.assert_allclose(matrix.read().sum(axis=1), 1, atol=1e-4)
        assert matrix.num_rows > 100


def test_auto_keeps_the_front_end_of_an_experiment(audio_run, gmm_run, encoder_run, tmp_path):
    runs = {"network": audio_run, "gmm": gmm_run, "encoder": encoder_run}
    assert all(choose_front_end("auto", run.exp).name == name for name, run in runs.items())
    assert choose_front_end("auto", tmp_path).name == "encoder"
    assert choose_front_end("auto", tmp_path, ties_states=True).name == "network"
    shutil.copytree(audio_run.exp / "network", tmp_path / "network")
    assert choose_front_end("auto", tmp_path).name == "network"
    shutil.copytree(gmm_run.exp / "train/posteriors", tmp_path / "train/posteriors")
    assert choose_front_end("auto", tmp_path).name == "gmm"
    with pytest.raises(InputError, match="with tied_states"):
        choose_front_end("encoder", ties_states=True)


def test_model_and_index_need_no_weights_and_can_be_moved(encoder_run, toy, tmp_path):
    sentences = [toy.say("", [*toy.known[20:24], toy.unknown[0]]) for _ in range(8)]
    (tmp_path / "audio").mkdir()
    soundfile.write(tmp_path / "audio/long.wav", np.concatenate([*map(toy.audio, sentences)]), 8000)
    soundfile.write(tmp_path / "audio/empty.wav", np.zeros(0), 8000)
    shutil.copytree(encoder_run.exp / "model", tmp_path / "model")
    assert index_audio(tmp_path / "model", tmp_path / "audio", tmp_path / "index", num_jobs=2) == 2
    shutil.rmtree(tmp_path / "model")
    hits = Collection((tmp_path / "index").rename(tmp_path / "moved")).search(toy.unknown[0])
    origins_s = np.cumsum([0, *(one.duration_s for one in sentences)])
    said_s = [
        origin_s + one.spans[-1][0] for origin_s, one in zip(origins_s, sentences, strict=False)
    ]
    assert sorted(hit.start_s for hit in hits[:8]) == pytest.approx(said_s, abs=0.08)


def test_a_head_that_does_not_fit_its_encoder_is_refused(encoder_run, tmp_path):
    shutil.copytree(encoder_run.exp / "encoder", tmp_path / "model")
    marker = json.loads((tmp_path / "model/encoder.info.json").read_text())
    assert marker["info"]["encoder"] == "whisper"
    head = read_arrays(tmp_path / "model/encoder.npz")
    np.savez(tmp_path / "model/encoder.npz", **head | {"centre": head["centre"][:-1]})
    marker["files"]["encoder.npz"] -= 4
    (tmp_path / "model/encoder.info.json").write_text(json.dumps(marker))
    with pytest.raises(InputError, match="takes 63 values a step, but its encoder gives 64"):
        load_model(tmp_path / "model")
    marker["info"]["encoder"] = "tomorrow"
    (tmp_path / "model/encoder.info.json").write_text(json.dumps(marker))
    with pytest.raises(InputError, match="has the encoder tomorrow, which is new; upgrade"):
        load_model(tmp_path / "model")
    with pytest.raises(InputError, match="is a head for whisper-base, not other"):
        UniversalHead.load(replace(WHISPER_BASE, name="other"))


def test_encoded_speech_is_kept_by_content_and_read_from_the_disk(tmp_path, monkeypatch):
    (tmp_path / "in").mkdir()
    for number, size in enumerate((30_000, 8000, 50_000)):
        soundfile.write(tmp_path / f"in/{number}.wav", NOISE[number:size], 16000)
    prepare_data(tmp_path / "in", tmp_path / "data")
    spec, utterances = find_encoder(write_model(tmp_path)), load_utterances(tmp_path / "data")
    encoder = Encoder(spec.build_graph(), 16000)
    augmenter = Augmenter(spec, encoder, untrained_head(encoder, utterances), tmp_path / "kept", 0)
    encoded = augmenter.encode(utterances, 1, lambda done: None)
    joined = np.concatenate([np.load(variant.path) for variant in encoded.variants])
    steps = (np.array([[0], [80], [len(joined) - 9]]) + np.r_[0:30, 45:50]) % len(joined)
    assert np.array_equal(encoded.read(steps), joined[steps])

    damaged, calls, run = encoded.variants[3].path, [], encoder.run
    damaged.write_bytes(damaged.read_bytes()[:-7])
    monkeypatch.setattr(encoder, "run", lambda features: calls.append(1) or run(features))
    again = augmenter.encode(utterances, 1, lambda done: None)
    assert len(calls) == 1
    assert np.array_equal(again.read(np.arange(len(joined))), joined)


def test_memory_does_not_grow_with_a_recording(encoder_run):
    model, peaks = load_model(encoder_run.exp / "model"), []
    for minutes in (1, 6):
        tracemalloc.start()
        assert sum(map(len, model.posteriors([NOISE[:240_000]] * 2 * minutes))) == 6000 * minutes
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0]


def test_channels_are_as_the_manual_says(tmp_path):
    (tmp_path / "set").mkdir()
    soundfile.write(tmp_path / "set/noise.wav", NOISE, 16000)
    soundfile.write(tmp_path / "set/click.wav", 0.5 * np.eye(1, 16000)[0], 16000)

    def heard(channel, number):
        degrade_set(tmp_path / "set", tmp_path / channel, channel)
        return soundfile.read(read_source(tmp_path / channel)[number].audio)

    samples, rate_hz = heard("telephone", 1)
    power = np.abs(np.fft.rfft(samples.reshape(-1, rate_hz))).mean(axis=0) ** 2
    assert rate_hz == 8000
    assert max(power[:100].mean(), power[3850:].mean()) < power[500:3000].mean() / 300
    assert 10 * np.log10(NOISE.var() / (heard("noise", 1)[0] - NOISE).var()) == pytest.approx(
        10, abs=0.1
    )
    echoes = heard("room", 0)[0] ** 2
    assert echoes[0] == pytest.approx(echoes[1:].sum(), rel=0.01)
    assert 10 * np.log10(echoes[100:900].sum() / echoes[2100:2900].sum()) == pytest.approx(
        15, abs=1
    )
