"""Each family of Transformers, as a tiny random model, against its own forward pass."""

import json
import os

import numpy as np
import pytest
from safetensors.numpy import save_file

import postkws
from postkws.acoustic.recogniser.files import find_recogniser
from postkws.acoustic.recogniser.labels import BLANK, DELIMITER, pool_tokens
from postkws.acoustic.recogniser.model import (
    Recogniser,
    describe_recogniser,
    store_recogniser,
    summary,
)
from postkws.errors import InputError
from tests import speech
from tests.helpers import write

TOKENS = ["<s>", "<pad>", "|", *"ABCDE"]
SMALL = {
    "hidden_size": 16,
    "num_hidden_layers": 1,
    "num_attention_heads": 2,
    "intermediate_size": 8,
}
WAVEFORM = SMALL | {"conv_dim": [8] * 7, "num_conv_pos_embedding_groups": 2}
CTC = {"vocab_size": len(TOKENS), "pad_token_id": 1}
# A model's class, its configuration, its feature extractor, its frame shift and its blank.
FAMILIES = {
    "wav2vec2": ("Wav2Vec2", WAVEFORM | CTC, "Wav2Vec2", 0.02, 1),
    "xls-r": ("Wav2Vec2", WAVEFORM | CTC | {"feat_extract_norm": "layer"}, "Wav2Vec2", 0.02, 1),
    "hubert": ("Hubert", WAVEFORM | CTC, "Wav2Vec2", 0.02, 1),
    "wavlm": ("WavLM", WAVEFORM | CTC, "Wav2Vec2", 0.02, 1),
    "w2v-bert": ("Wav2Vec2Bert", SMALL | CTC, "SeamlessM4T", 0.02, 1),
    "adapted": ("Wav2Vec2Bert", SMALL | CTC | {"add_adapter": True}, "SeamlessM4T", 0.04, 1),
    "omnilingual": ("OmniASR", CTC | {"audio_config": WAVEFORM}, "OmniASR", 0.02, 0),
    "parakeet": ("Parakeet", CTC | {"encoder_config": SMALL}, "Parakeet", 0.08, 1),
}
SAMPLES = np.random.default_rng(0).normal(0, 0.1, 32000).astype(np.float32)


@pytest.fixture(scope="module")
def transformers():
    if os.environ.get("CI"):
        return __import__("transformers")
    return pytest.importorskip("transformers", reason="utils/install.sh ctc installs it")


def save(transformers, folder, family, **more):
    name, settings, extractor_name, *_ = FAMILIES[family]
    transformers.set_seed(0)
    model_class = getattr(transformers, f"{name}ForCTC")
    model = model_class(model_class.config_class(**settings | more)).eval()
    extractor = getattr(transformers, f"{extractor_name}FeatureExtractor")()
    model.save_pretrained(folder)
    extractor.save_pretrained(folder)
    write(folder / "vocab.json", json.dumps({one: n for n, one in enumerate(TOKENS)}))
    return model, extractor


def own_posteriors(model, extractor):
    inputs = extractor(SAMPLES, sampling_rate=16000, return_tensors="pt")
    return model(**inputs).logits[0].softmax(-1).detach().numpy()


def loaded(folder, language=""):
    files = find_recogniser(str(folder), language)
    store_recogniser(files, describe_recogniser(files), folder / "stored")
    return Recogniser(folder / "stored")


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_a_family_gives_its_own_posteriors(transformers, tmp_path, family):
    expected = own_posteriors(*save(transformers, tmp_path, family))
    *_, frame_shift_s, blank = FAMILIES[family]
    recogniser = loaded(tmp_path)
    assert (recogniser.frame_shift_s, recogniser.files().blank) == (frame_shift_s, blank)
    assert recogniser.units == ["", "_", *"abcde"]
    frames = np.concatenate([*recogniser.posteriors([SAMPLES])])
    assert len(frames) == round(2 / frame_shift_s)
    length = min(len(frames), len(expected))
    np.testing.assert_allclose(frames[:length, 1:], expected[:length, 2:], atol=1e-5)


@pytest.mark.slow
def test_mms_takes_the_adapter_of_the_language_and_never_a_default(transformers, tmp_path):
    model, extractor = save(
        transformers, tmp_path, "xls-r", adapter_attn_dim=4, do_stable_layer_norm=True
    )
    tokens = {"eng": TOKENS, "swh": [*TOKENS, "ŋ"]}
    vocabularies = {key: {one: n for n, one in enumerate(own)} for key, own in tokens.items()}
    write(tmp_path / "vocab.json", json.dumps(vocabularies))
    write(tmp_path / "README.md", "---\nlicense: cc-by-nc-4.0\n---\n")
    rng = np.random.default_rng(0)
    shapes = {name: list(values.shape) for name, values in model._get_adapters().items()}
    shapes["lm_head.weight"][0] = shapes["lm_head.bias"][0] = len(tokens["swh"])
    adapter = {name: np.float32(rng.normal(0, 0.3, shape)) for name, shape in shapes.items()}
    save_file(adapter, tmp_path / "adapter.swh.safetensors")
    model = type(model).from_pretrained(tmp_path, target_lang="swh", ignore_mismatched_sizes=True)
    recogniser = loaded(tmp_path, "sw")
    frames, expected = (
        np.concatenate([*recogniser.posteriors([SAMPLES])]),
        own_posteriors(model, extractor),
    )
    np.testing.assert_allclose(frames[: len(expected), 1:], expected[:, 2:], atol=1e-5)
    assert "cc-by-nc-4.0, which forbids" in summary(recogniser.files(), recogniser.stored.info)
    for language, cause in ("", "choose one with"), ("yo", "0 adapters"), ("en", "lacks adapter"):
        with pytest.raises(InputError, match=cause):
            find_recogniser(str(tmp_path), language)


@pytest.mark.slow
def test_what_cannot_be_run_gets_one_line_with_a_remedy(transformers, tmp_path):
    save(transformers, tmp_path, "wav2vec2")
    weights, config = tmp_path / "model.safetensors", tmp_path / "config.json"

    def cause(device="cpu"):
        with pytest.raises(InputError) as error:
            describe_recogniser(find_recogniser(str(tmp_path)), device)
        (fault,) = error.value.faults
        assert fault.remedy
        return fault.cause

    assert "no such device" in cause("cuda:7")
    weights.write_bytes(weights.read_bytes()[:-100])
    assert "cut short" in cause()
    weights.rename(tmp_path / "pytorch_model.bin")
    assert "pickled weights" in cause()
    write(config, config.read_text().replace("ForCTC", "ForPreTraining"))
    assert "no CTC recogniser" in cause()


@pytest.mark.slow
def test_a_real_model_from_the_hub_finds_english_words(transformers, tmp_path):
    name = "facebook/wav2vec2-base-960h"
    try:
        find_recogniser(name)
    except InputError as error:
        if os.environ.get("CI"):
            raise
        pytest.skip(str(error))
    texts = ["the weather is cold in the morning", "she opened the window and the door"]
    speech.write_transcribed(tmp_path / "audio", texts, "en-us")
    postkws.index_audio(name, tmp_path / "audio", tmp_path / "index")
    found = postkws.Collection(tmp_path / "index").search_all(["morning", "window", "elephant"])
    said = [[hit.recording for hit in hits if hit.decision] for hits in found.values()]
    assert said == [["take000"], ["take001"], []]
    assert sum(path.stat().st_size for path in (tmp_path / "index").rglob("*")) < 1e6


def pooled(tokens, blank=0):
    return pool_tokens(dict(enumerate(tokens)), len(tokens), blank, "", "model")


def test_tokens_are_pooled_by_what_they_mean():
    labels = pooled(["a", "A", " ", ",", "<pad>", "ŋ", "|", "<blk>"], blank=7)
    assert labels.of_token == (2, 2, DELIMITER, BLANK, BLANK, 3, 4, BLANK)
    assert [labels.nearest_symbols(one) for one in "áŋж"] == [("a",), ("ŋ",), None]
    phones = pooled(["<pad>", "ɹ", "ɾ", "aː", "a", "tʃ", "ɡ", "oʊ", "ɐ"])
    assert phones.are_phones
    assert [phones.names[one] for one in phones.of_unit("CH") + phones.of_unit("ɑ")] == ["tʃ", "a"]
    with pytest.raises(InputError, match="word pieces, such as ▁the"):
        pooled(["<blk>", "▁the", "s", "ing"])
