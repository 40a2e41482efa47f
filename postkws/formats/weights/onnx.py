"""Write a graph for ONNX Runtime. The onnx package would add 25 MB to every install.

Each message is a table from the field numbers of onnx.proto to values, in protobuf's encoding.
"""

from collections.abc import Mapping, Sequence

import numpy as np

_IR_VERSION = 8
_OPERATOR_SETS = {"": 17, "com.microsoft": 1}
_RUNTIME_OPERATORS = ("DynamicQuantizeMatMul", "Gelu", "MultiHeadAttention")
_DATA_TYPES = {"float32": 1, "int8": 3, "int64": 7}
INT32 = 6  # as the Cast operator names it
_INT_ATTRIBUTE = 2
_INTS_ATTRIBUTE = 7

# A name, and the size or the name of each dimension.
Port = tuple[str, Sequence[int | str]]


class Graph:
    """Nodes from one float32 input to one float32 output."""

    def __init__(self) -> None:
        self._nodes: list[bytes] = []
        self._constants: list[bytes] = []

    def add(self, operator: str, *inputs: str | np.ndarray, **attributes: int | list[int]) -> str:
        """Add a node, and return the name of its output. An array becomes a constant."""
        return self.add_several(1, operator, *inputs, **attributes)[0]

    def add_several(
        self, count: int, operator: str, *inputs: str | np.ndarray, **attributes: int | list[int]
    ) -> list[str]:
        """Add a node that has ``count`` outputs, and return their names."""
        outputs = [f"node{len(self._nodes)}_{number}" for number in range(count)]
        names = [one if isinstance(one, str) else self._constant(one) for one in inputs]
        settings = [
            _message({1: name, 8: value, 20: _INTS_ATTRIBUTE})
            if isinstance(value, list)
            else _message({1: name, 3: value, 20: _INT_ATTRIBUTE})
            for name, value in attributes.items()
        ]
        domain = "com.microsoft" if operator in _RUNTIME_OPERATORS else ""
        self._nodes.append(_message({1: names, 2: outputs, 4: operator, 5: settings, 7: domain}))
        return outputs

    def model(self, source: Port, result: Port, metadata: Mapping[str, str] | None = None) -> bytes:
        """Return the contents of an .onnx file."""
        ports = {11: _port(*source), 12: _port(*result)}
        graph = _message({1: self._nodes, 2: "graph", 5: self._constants, **ports})
        versions = [_message({1: name, 2: version}) for name, version in _OPERATOR_SETS.items()]
        entries = [_message({1: key, 2: value}) for key, value in (metadata or {}).items()]
        return _message({1: _IR_VERSION, 7: graph, 8: versions, 14: entries})

    def _constant(self, values: np.ndarray) -> str:
        name, kind = f"constant{len(self._constants)}", _DATA_TYPES[values.dtype.name]
        self._constants.append(
            _message({1: [*values.shape], 2: kind, 8: name, 9: values.tobytes()})
        )
        return name


def _port(name: str, shape: Sequence[int | str]) -> bytes:
    sizes = [_message({2 if isinstance(size, str) else 1: size}) for size in shape]
    tensor = _message({1: _DATA_TYPES["float32"], 2: _message({1: sizes})})
    return _message({1: name, 2: _message({1: tensor})})


def _message(fields: Mapping[int, int | str | bytes | list]) -> bytes:
    parts = []
    for number, values in fields.items():
        for value in values if isinstance(values, list) else [values]:
            if isinstance(value, int):
                parts += [_varint(number << 3), _varint(value)]
            else:
                data = value.encode() if isinstance(value, str) else value
                parts += [_varint(number << 3 | 2), _varint(len(data)), data]
    return b"".join(parts)


def _varint(value: int) -> bytes:
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + _varint(value >> 7)
