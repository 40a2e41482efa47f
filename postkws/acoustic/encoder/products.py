"""A linear layer in an encoder's graph, which is where nearly all of its time goes."""

import numpy as np

from postkws.formats.weights.onnx import Graph

# An x86 processor without VNNI adds pairs of products in 16 bits. With weights this small, that
# sum cannot saturate, so all of x86 gives the same products. ARM's kernels may round otherwise.
_MAX_WEIGHT = 64


def add_product(
    graph: Graph, values: str, weight: np.ndarray, bias: np.ndarray | None, is_quantized: bool
) -> str:
    """Add ``values @ weight.T + bias``, and return its name. ``weight`` is outputs by inputs."""
    if bias is None:
        bias = np.zeros(len(weight), np.float32)
    if not is_quantized:
        return graph.add("Add", graph.add("MatMul", values, weight.T), bias)
    scale = np.abs(weight).max(axis=1).clip(min=1e-12) / np.float32(_MAX_WEIGHT)
    rounded = (weight.T / scale).round().astype(np.int8)
    return graph.add("DynamicQuantizeMatMul", values, rounded, scale, "", bias)


def add_spiky_change(
    graph: Graph, hidden: str, values: str, weight: np.ndarray, bias: np.ndarray, is_quantized: bool
) -> str:
    """Add such a product to ``hidden``, for values of which a few steps have huge positive ones.

    Each step is scaled apart, so that those few do not coarsen the 8 bits of all the others.
    """
    peak = graph.add("Max", graph.add("ReduceMax", values, axes=[2]), np.array(1, np.float32))
    change = add_product(graph, graph.add("Div", values, peak), weight, 0 * bias, is_quantized)
    hidden = graph.add("Add", hidden, graph.add("Mul", change, peak))
    return graph.add("Add", hidden, bias)
