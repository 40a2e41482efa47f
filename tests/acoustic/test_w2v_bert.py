import json

import numpy as np
import pytest

from postkws import Collection, InputError, index_audio
from postkws.acoustic.encoder.families import w2v_bert, whisper
from postkws.acoustic.encoder.registry import W2V_BERT
from postkws.acoustic.encoder.runtime import Encoder
from postkws.jobs.launch import Runner
from tests import speech
from tests.acoustic import w2v_bert_reference as reference
from tests.helpers import POSTKWS, InProcess, run, write

STORED = json.loads(reference.EXCERPT_FILE.read_text())


def small_encoder(folder, is_quantized=True):
    weights = reference.write_small(folder)
    return Encoder(w2v_bert.build_graph(weights, reference.SMALL_LAYERS, is_quantized), 16000)


@pytest.fixture
def real_weights():
    try:
        return W2V_BERT.find_weights()
    except InputError as error:
        pytest.skip(str(error))


def test_features_are_those_that_transformers_gave():
    own = w2v_bert.features(reference.sound(), 160).T
    np.testing.assert_allclose(reference.excerpt(own), STORED["features"], atol=1e-3)


@pytest.mark.parametrize(("is_quantized", "error"), [(False, 1e-3), (True, 0.25)])
def test_a_small_model_gives_what_transformers_gave(tmp_path, is_quantized, error):
    own = small_encoder(tmp_path, is_quantized).encode(reference.sound())
    np.testing.assert_allclose(reference.excerpt(own), STORED["small"], atol=error)


@pytest.mark.slow
@pytest.mark.long
def test_the_real_model_gives_what_transformers_gives(real_weights):
    pytest.importorskip("transformers")
    _, expected = reference.by_transformers(real_weights, W2V_BERT.layers)
    graph = w2v_bert.build_graph(real_weights, W2V_BERT.layers, is_quantized=False)
    np.testing.assert_allclose(Encoder(graph, 16000).encode(reference.sound()), expected, atol=2e-3)


@pytest.mark.parametrize("size", [1, 160, 161, 320, 321, 4999])
def test_steps_are_as_many_as_whispers_and_silence_is_finite(tmp_path, size):
    steps = small_encoder(tmp_path).encode(np.zeros(size, np.float32))
    assert len(steps) == -(-whisper.features(np.zeros(size), 80).shape[1] // 2)
    assert np.isfinite(steps).all()


def test_a_cut_or_foreign_file_gets_an_input_error(tmp_path):
    whole = reference.write_small(tmp_path).read_bytes()
    for damaged in (b"", whole[:-900], whole.replace(b"ffn2", b"else")):
        (tmp_path / "model.safetensors").write_bytes(damaged)
        with pytest.raises(InputError, match="cannot be read as w2v-BERT"):
            w2v_bert.build_graph(tmp_path / "model.safetensors", reference.SMALL_LAYERS)


@pytest.mark.slow
@pytest.mark.long
def test_a_universal_index_finds_words_and_keeps_its_encoder(real_weights, tmp_path, monkeypatch):
    monkeypatch.setattr(Runner, "run", InProcess.run)
    audio, index = tmp_path / "audio", tmp_path / "index"
    speech.write_transcribed(audio, [f"kitabu {speech.NEW_WORD} samaki", "mwalimu rafiki"])
    index_audio("universal", audio, index, language=speech.LANGUAGE, encoder="w2v-bert")
    hits = Collection(index).search(speech.NEW_WORD)
    assert [hit.recording for hit in hits if hit.decision] == ["take000"]

    own = reference.excerpt(Encoder(index / "model/encoder.onnx", 16000).encode(reference.sound()))
    assert np.corrcoef(own.ravel(), np.ravel(STORED["real"]))[0, 1] > 0.97

    with pytest.raises(InputError, match="was made with the encoder w2v-bert; for whisper-base"):
        index_audio("universal", audio, index, encoder="whisper-base")
    with pytest.raises(InputError, match="an encoder are for 'universal'"):
        index_audio(index, audio, tmp_path / "other", encoder="w2v-bert")
    keywords = write(tmp_path / "keywords", speech.NEW_WORD)
    refused = run(*POSTKWS, "listen", index, keywords, audio / "take000.wav", check=False)
    assert "too slow for a stream" in refused.stderr
    assert refused.returncode == 1
