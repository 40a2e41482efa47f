"""The variables of a CTranslate2 ``model.bin``, which is how faster-whisper stores Whisper."""

import math
import os
import struct
from collections.abc import Mapping
from pathlib import Path
from typing import BinaryIO

import numpy as np

from postkws.errors import InputError

_VERSIONS = range(4, 7)
# By the number in the file. The last is bfloat16, which is the upper half of a float32.
_TYPES = ("<f4", "i1", "<i2", "<i4", "<f2", "<u2")


def read_variables(path: Path, prefix: str) -> dict[str, np.ndarray]:
    """Return the variables under a prefix, without it, as float32 with any quantisation undone.

    Raises:
        InputError: if the file is cut short, or is no such model.
    """
    try:
        with path.open("rb") as stream:
            variables = _read(stream, prefix, path.stat().st_size)
    except (struct.error, ValueError, IndexError):
        raise InputError(
            f"{path}: is cut short, or is no CTranslate2 model; give a faster-whisper folder"
        ) from None
    for name in [name for name in variables if name.endswith("weight_scale")]:
        scale, weight = variables.pop(name), variables[name.removesuffix("_scale")]
        weight /= scale.reshape(-1, *[1] * (weight.ndim - 1))
    return variables


def write_variables(
    path: Path,
    spec: str,
    spec_revision: int,
    variables: Mapping[str, np.ndarray],
    aliases: Mapping[str, str],
) -> None:
    """Write a model as CTranslate2's converter does. An alias is a second name for a variable."""

    def string(text: str) -> bytes:
        return struct.pack("<H", len(text.encode()) + 1) + text.encode() + b"\0"

    with path.open("wb") as stream:
        stream.write(struct.pack("<I", _VERSIONS[-1]) + string(spec))
        stream.write(struct.pack("<II", spec_revision, len(variables)))
        for name, values in sorted(variables.items()):
            kind = [np.dtype(code) for code in _TYPES].index(values.dtype)
            sizes = values.ndim, *values.shape, kind, values.nbytes
            stream.write(string(name) + struct.pack(f"<B{values.ndim}IBI", *sizes))
            stream.write(values.tobytes())
        stream.write(struct.pack("<I", len(aliases)))
        stream.writelines(string(alias) + string(name) for alias, name in aliases.items())


def _read(stream: BinaryIO, prefix: str, file_bytes: int) -> dict[str, np.ndarray]:
    def numbers(layout: str) -> tuple[int, ...]:
        return struct.unpack(f"<{layout}", stream.read(struct.calcsize(f"<{layout}")))

    def string() -> str:
        return stream.read(*numbers("H")).removesuffix(b"\0").decode()

    if numbers("I")[0] not in _VERSIONS:
        raise ValueError
    string()
    variables = {}
    for _ in range(numbers("II")[1]):
        name = string()
        shape = numbers(f"{numbers('B')[0]}I")
        kind, size = numbers("BI")
        dtype = np.dtype(_TYPES[kind])
        if size != math.prod(shape) * dtype.itemsize or stream.tell() + size > file_bytes:
            raise ValueError
        if not name.startswith(prefix):
            stream.seek(size, os.SEEK_CUR)
            continue
        values = np.frombuffer(stream.read(size), dtype).reshape(shape)
        if dtype == "<u2":
            values = (values.astype("<u4") << 16).view("<f4")
        variables[name.removeprefix(prefix)] = values.astype(np.float32)
    # A variable that equals another is stored once, and named again here.
    for alias, name in [(string(), string()) for _ in range(numbers("I")[0])]:
        if alias.startswith(prefix) and name.removeprefix(prefix) in variables:
            variables[alias.removeprefix(prefix)] = variables[name.removeprefix(prefix)].copy()
    return variables
