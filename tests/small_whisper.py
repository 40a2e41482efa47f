"""A generated Whisper encoder with random weights, in faster-whisper's file format."""

import struct

import numpy as np
from scipy.special import erf, softmax

WIDTH = 32
DEPTH = 2
NUM_HEADS = 2
NUM_BINS = 80


def small_weights():
    rng = np.random.default_rng(0)
    shapes = {"conv1": (WIDTH, NUM_BINS, 3), "conv2": (WIDTH, WIDTH, 3)}
    weights = {"position_encodings/encodings": rng.normal(0, 0.02, (1500, WIDTH))}
    for layer in range(DEPTH):
        for block, inner, outer in (("self_attention", 3, 1), ("ffn", 4, 4)):
            name = f"layer_{layer}/{block}"
            shapes[f"{name}/linear_0"] = inner * WIDTH, WIDTH
            shapes[f"{name}/linear_1"] = WIDTH, outer * WIDTH
            weights[f"{name}/layer_norm/gamma"] = rng.uniform(0.5, 1.5, WIDTH)
            weights[f"{name}/layer_norm/beta"] = rng.normal(0, 0.1, WIDTH)
    for name, shape in shapes.items():
        weights[f"{name}/weight"] = rng.normal(0, np.prod(shape[1:]) ** -0.5, shape)
        weights[f"{name}/bias"] = rng.normal(0, 0.1, shape[0])
    return {name: values.astype(np.float32) for name, values in weights.items()}


def write_model(folder, precision="float32"):
    def string(text):
        return struct.pack("<H", len(text) + 1) + text.encode() + b"\0"

    variables = {"num_heads": np.array(NUM_HEADS, np.int16)}
    for name, values in small_weights().items():
        if precision == "int8" and "linear" in name and name.endswith("weight"):
            variables[f"{name}_scale"] = scale = 127 / np.abs(values).max(axis=1)
            values = (values * scale[:, None]).round().astype(np.int8)
        variables[name] = values.astype(np.float16) if precision == "float16" else values
    parts = [struct.pack("<I", 6), string("WhisperSpec"), struct.pack("<II", 3, len(variables))]
    for name, values in variables.items():
        kind = ["float32", "int8", "int16", "int32", "float16"].index(values.dtype.name)
        sizes = struct.pack(f"<B{values.ndim}IBI", values.ndim, *values.shape, kind, values.nbytes)
        parts += [string(f"encoder/{name}"), sizes, values.tobytes()]
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "model.bin").write_bytes(b"".join([*parts, struct.pack("<I", 0)]))
    return folder


def slow_encoder(mels):
    """The encoder of Radford et al. (2022), up to its last layer's output."""
    weights = small_weights()

    def gelu(x):
        return x * (1 + erf(x / 2**0.5)) / 2

    def linear(name, x):
        return x @ weights[f"{name}/weight"].T + weights[f"{name}/bias"]

    def normed(name, x):
        x = (x - x.mean(axis=1, keepdims=True)) / np.sqrt(x.var(axis=1, keepdims=True) + 1e-5)
        return x * weights[f"{name}/layer_norm/gamma"] + weights[f"{name}/layer_norm/beta"]

    x = mels.T
    for name, stride in (("conv1", 1), ("conv2", 2)):
        padded, kernel = np.pad(x, ((1, 1), (0, 0))), weights[f"{name}/weight"]
        sums = [(kernel * padded[t : t + 3].T).sum(axis=(1, 2)) for t in range(0, len(x), stride)]
        x = gelu(np.array(sums) + weights[f"{name}/bias"])
    x = x + weights["position_encodings/encodings"][: len(x)]
    for layer in range(DEPTH):
        name = f"layer_{layer}/self_attention"
        parts = np.split(linear(f"{name}/linear_0", normed(name, x)), 3 * NUM_HEADS, axis=1)
        heads = [
            softmax(query @ key.T / query.shape[1] ** 0.5, axis=1) @ value
            for query, key, value in (parts[head::NUM_HEADS] for head in range(NUM_HEADS))
        ]
        x = x + linear(f"{name}/linear_1", np.hstack(heads))
        name = f"layer_{layer}/ffn"
        x = x + linear(f"{name}/linear_1", gelu(linear(f"{name}/linear_0", normed(name, x))))
    return x
