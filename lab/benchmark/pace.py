"""How fast this machine can run an encoder, told without loading one."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from postkws.acoustic.encoder.mels import RATE_HZ
from postkws.acoustic.encoder.runtime import Encoder
from postkws.acoustic.encoder.windows import FRAMES_PER_ENCODER_STEP, WindowShape
from postkws.formats.weights.onnx import Graph

_MATRIX_SIZE = 1024
_NUM_TIMINGS = 5


class Workload(NamedTuple):
    """What an encoder computes at each step.

    Attributes:
        num_weights: that it multiplies in 8 bits.
        attention_width: summed over its layers. Attention runs in float32, over the whole window.
    """

    num_weights: int
    attention_width: int


WORKLOADS = {
    "whisper-base": Workload(num_weights=(3 + 5 * 12) * 512**2, attention_width=5 * 512),
    "w2v-bert": Workload(num_weights=16 * 23 * 1024**2, attention_width=16 * 1024),
}


class Peak(NamedTuple):
    """The multiplications a second of one core, in large matrix products."""

    in_bytes: float
    in_floats: float

    @classmethod
    def measure(cls) -> "Peak":
        """Time the encoders' own operators, which takes well under a second."""
        square = np.random.default_rng(0).normal(size=(_MATRIX_SIZE,) * 2).astype(np.float32)
        in_bytes = _one_product("DynamicQuantizeMatMul", square.astype(np.int8), square[0])
        in_floats = _one_product("MatMul", square)
        return cls(
            in_bytes=_MATRIX_SIZE**3 / least_seconds(lambda: in_bytes.run(square)),
            in_floats=_MATRIX_SIZE**3 / least_seconds(lambda: in_floats.run(square)),
        )

    def window_s(self, workload: Workload, shape: WindowShape) -> float:
        """Return the seconds that a window would take if its products ran at the peak."""
        num_steps = sum(shape) // FRAMES_PER_ENCODER_STEP
        # Each step weighs every other one, and then sums over them.
        of_attention = 2 * num_steps * workload.attention_width
        return num_steps * (workload.num_weights / self.in_bytes + of_attention / self.in_floats)


def least_seconds(work: Callable[[], object]) -> float:
    """Return the shortest of several timings, which is the least disturbed."""
    timings_s = []
    for _ in range(_NUM_TIMINGS):
        started_s = time.perf_counter()
        work()
        timings_s.append(time.perf_counter() - started_s)
    return min(timings_s)


def _one_product(operator: str, *constants: np.ndarray) -> Encoder:
    graph, shape = Graph(), (1, _MATRIX_SIZE, _MATRIX_SIZE)
    product = graph.add(operator, "mels", *constants)
    return Encoder(graph.model(("mels", shape), (product, shape)), RATE_HZ)
