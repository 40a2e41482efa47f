"""How fast this machine can run an encoder, told without loading one."""

import logging
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from postkws.acoustic.encoder.mels import RATE_HZ
from postkws.acoustic.encoder.registry import EncoderSpec, Workload
from postkws.acoustic.encoder.runtime import Encoder
from postkws.acoustic.encoder.windows import FRAMES_PER_ENCODER_STEP, WindowShape
from postkws.acoustic.features import FRAME_SHIFT_S
from postkws.formats.onnx import Graph

log = logging.getLogger(__name__)

_MATRIX_SIZE, _NUM_TIMINGS = 1024, 5
# About how much of the peak a whole job reaches, as it also decodes audio and runs the head.
_SHARE_OF_PEAK = 0.55
# Less speech than this is soon done, whatever the encoder.
_MIN_FORETOLD_S = 120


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


def announce(spec: EncoderSpec, speech_s: float, num_cores: int, work: str) -> None:
    """Log how long so much speech should take, unless it is little or that cannot be told."""
    if spec.workload is None or speech_s < _MIN_FORETOLD_S:
        return
    num_windows = speech_s / (spec.off_line.own * FRAME_SHIFT_S)
    core_s = num_windows * Peak.measure().window_s(spec.workload, spec.off_line) / _SHARE_OF_PEAK
    minutes = core_s / num_cores / 60
    duration = f"{minutes / 60:.1f} h" if minutes >= 90 else f"{max(1, minutes):.0f} min"
    cores = "one core" if num_cores == 1 else f"{num_cores} cores"
    log.info("With %s, %s should take about %s on %s", spec.name, work, duration, cores)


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
