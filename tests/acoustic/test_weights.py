"""Getting the weights, from a local stand-in for the hub."""

import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pytest
from safetensors.numpy import save_file

from postkws.acoustic.encoder import conversion, weights
from postkws.errors import InputError
from postkws.formats.ctranslate2 import read_variables

MODEL = bytes(range(256)) * 8
ORIGINAL = MODEL[::-1]


def fingerprint(content):
    return len(content), hashlib.sha256(content).hexdigest()


@pytest.fixture
def hub(tmp_path, monkeypatch):
    """Return where the hub would have the converted model and OpenAI's; it has neither yet."""
    converted = tmp_path / "hub/Systran/faster-whisper-base/resolve/main/model.bin"
    original = tmp_path / "hub/openai/whisper-base/resolve/main/model.safetensors"
    for path in (converted, original):
        path.parent.mkdir(parents=True)
    server = HTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path / "hub")
    )
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setattr(weights, "FILES", {"model.bin": fingerprint(MODEL)})
    monkeypatch.setattr(weights, "ORIGINALS", {original.name: fingerprint(ORIGINAL)})
    reverse = original.name, lambda source, path: path.write_bytes(source.read_bytes()[::-1])
    monkeypatch.setitem(conversion.CONVERSIONS, "model.bin", reverse)
    monkeypatch.setenv("POSTKWS_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("HF_ENDPOINT", f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield converted, original
    server.shutdown()
    server.server_close()


@pytest.mark.parametrize(("source", "served"), [(0, MODEL), (1, ORIGINAL)], ids=["ready", "openai"])
def test_either_source_is_used_once_and_only_the_model_is_kept(hub, source, served):
    hub[source].write_bytes(served)
    folder = weights.find_weights("whisper-base")
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == {"model.bin": MODEL}
    hub[source].unlink()
    assert weights.find_weights("whisper-base") == folder


def test_the_original_replaces_a_damaged_cache_when_the_conversion_has_other_bytes(hub, tmp_path):
    hub[0].write_bytes(MODEL[:-1] + b"y")
    hub[1].write_bytes(ORIGINAL)
    (tmp_path / "cache/whisper-base").mkdir(parents=True)
    (tmp_path / "cache/whisper-base/model.bin").write_bytes(MODEL[:-1] + b"x")
    assert (weights.find_weights("whisper-base") / "model.bin").read_bytes() == MODEL


def test_a_converted_model_joins_query_key_and_value(tmp_path):
    names = ["encoder.conv1", "encoder.conv2", "decoder.embed_tokens"]
    for side, attentions in (
        ("encoder", ["self_attn"]),
        ("decoder", ["self_attn", "encoder_attn"]),
    ):
        parts = ["fc1", "fc2", "final_layer_norm"]
        for ending in (".q_proj", ".k_proj", ".v_proj", ".out_proj", "_layer_norm"):
            parts += [attention + ending for attention in attentions]
        names += [f"{side}.layer_norm", f"{side}.embed_positions"]
        names += [f"{side}.layers.{layer}.{part}" for layer in range(6) for part in parts]
    tensors = {f"model.{name}.weight": np.float32([[n]]) for n, name in enumerate(names)}
    tensors |= {f"model.{name}.bias": np.float32([1]) for name in names if "k_proj" not in name}
    save_file(tensors, tmp_path / "model.safetensors")
    conversion.CONVERSIONS["model.bin"][1](tmp_path / "model.safetensors", tmp_path / "model.bin")
    joined = read_variables(tmp_path / "model.bin", "encoder/layer_4/self_attention/linear_0/")
    expected = [[names.index(f"encoder.layers.4.self_attn.{part}_proj")] for part in "qkv"]
    assert joined["weight"].tolist() == expected
    assert joined["bias"].tolist() == [1, 0, 1]


@pytest.mark.parametrize(("served", "reason"), [(None, "404"), (MODEL, "wrong SHA-256")])
def test_with_no_weights_one_line_says_how_to_go_on(hub, tmp_path, served, reason):
    if served:
        hub[1].write_bytes(served)
    with pytest.raises(InputError, match=f"{reason}.*front_end=network") as error:
        weights.find_weights("whisper-base")
    assert "\n" not in str(error.value)
    assert not list((tmp_path / "cache/whisper-base").iterdir())


def test_a_folder_without_a_model_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"holds no model\.bin"):
        weights.find_weights(str(tmp_path))
