"""A small w2v-BERT with random weights, and what transformers gives for it and for the real one.

To write the stored excerpt again: utils/install.sh ctc; python -m tests.acoustic.w2v_bert_reference
"""

import json
import tempfile
from pathlib import Path

import numpy as np
from safetensors.numpy import load_file, save_file

from postkws.acoustic.encoder.families.w2v_bert import padded
from postkws.acoustic.encoder.registry import W2V_BERT

EXCERPT_FILE = Path(__file__).with_name("w2v_bert_excerpt.json")
SMALL_WIDTH = 128
SMALL_LAYERS = (1, 2)


def sound():
    """Two seconds, so that distances are clipped, of a buzz that comes and goes in noise."""
    times_s = np.arange(32_077) / 16000
    phases = 2 * np.pi * (110 * times_s + 20 * times_s**2)
    buzz = sum(np.sin(n * phases) * np.cos(n * times_s) / n for n in range(1, 30))
    noise = np.random.RandomState(0).normal(0, 0.01, len(times_s))
    return (0.1 * buzz * np.sin(9 * times_s).clip(min=0) + noise).astype(np.float32)


def excerpt(steps):
    """Take 11 steps from first to last, and 12 columns."""
    rows = np.linspace(0, len(steps) - 1, 11).astype(int)
    return steps[rows][:, np.linspace(0, steps.shape[1] - 1, 12).astype(int)]


def write_small(folder):
    width, rng = SMALL_WIDTH, np.random.RandomState(0)  # whose stream never changes
    norms = {"feature_projection.layer_norm": 160}
    linears, others = {"feature_projection.projection": (width, 160)}, {}
    for layer in (f"encoder.layers.{number}" for number in range(max(SMALL_LAYERS))):
        for name in ("ffn1_", "ffn2_", "self_attn_", "final_", "conv_module."):
            norms[f"{layer}.{name}layer_norm"] = width
        norms[f"{layer}.conv_module.depthwise_layer_norm"] = width
        for name in ("ffn1", "ffn2"):
            linears[f"{layer}.{name}.intermediate_dense"] = 4 * width, width
            linears[f"{layer}.{name}.output_dense"] = width, 4 * width
        for name in ("q", "k", "v", "out"):
            linears[f"{layer}.self_attn.linear_{name}"] = width, width
        others[f"{layer}.self_attn.distance_embedding"] = 73, 64
        others[f"{layer}.conv_module.pointwise_conv1"] = 2 * width, width, 1
        others[f"{layer}.conv_module.depthwise_conv"] = width, 1, 31
        others[f"{layer}.conv_module.pointwise_conv2"] = width, width, 1
    tensors = {f"{name}.weight": rng.uniform(0.5, 1.5, size) for name, size in norms.items()}
    for name, shape in (linears | others).items():
        deviation = 1 if "distance" in name else np.prod(shape[1:]) ** -0.5
        tensors[f"{name}.weight"] = rng.normal(0, deviation, shape)
    for name in norms | linears:
        tensors[f"{name}.bias"] = rng.normal(0, 0.1, len(tensors[f"{name}.weight"]))
    path = Path(folder, "model.safetensors")
    save_file({name: values.astype(np.float32) for name, values in tensors.items()}, path)
    return path


def by_transformers(weights, layers):
    """Return the features of ``sound``, and the joined outputs of the layers."""
    import torch
    import transformers

    tensors = {name: torch.from_numpy(values) for name, values in load_file(weights).items()}
    width = len(tensors["feature_projection.projection.bias"])
    sizes = {"hidden_size": width, "intermediate_size": 4 * width}
    config = transformers.Wav2Vec2BertConfig(
        num_hidden_layers=max(layers), num_attention_heads=width // 64, mask_time_prob=0, **sizes
    )
    model = transformers.Wav2Vec2BertModel(config).eval()
    assert not model.load_state_dict(tensors, strict=False).missing_keys
    extractor = transformers.SeamlessM4TFeatureExtractor()
    features = extractor(padded(sound()), sampling_rate=16000, return_tensors="pt").input_features
    with torch.no_grad():
        states = model(features, output_hidden_states=True).hidden_states
    return features[0].numpy(), np.hstack([states[number][0].numpy() for number in layers])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        features, small = by_transformers(write_small(scratch), SMALL_LAYERS)
    _, real = by_transformers(W2V_BERT.find_weights(), W2V_BERT.layers)
    outputs = {"features": features, "small": small, "real": real}
    stored = {name: excerpt(one).astype(float).round(5).tolist() for name, one in outputs.items()}
    EXCERPT_FILE.write_text(json.dumps(stored) + "\n")
