"""Run the encoder's graph on one core."""

import numpy as np
import onnxruntime
import soxr

from postkws.acoustic.encoder.mels import RATE_HZ, log_mels

FRAMES_PER_STEP = 2


class Encoder:
    """A graph from ``build_graph``, for samples at ``rate_hz``. Threads may share it."""

    def __init__(self, graph: bytes, rate_hz: int) -> None:
        onnxruntime.disable_telemetry_events()
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.enable_mem_pattern = False  # it would keep a plan for every length of window
        self._session = onnxruntime.InferenceSession(graph, options, ["CPUExecutionProvider"])
        self._num_bins, self._rate_hz = self._session.get_inputs()[0].shape[1], rate_hz
        self.width: int = self._session.get_outputs()[0].shape[2]

    def encode(self, samples: np.ndarray, warp: float = 1.0) -> np.ndarray:
        """Return 20 ms steps by ``width``, for up to 30 s of samples. See ``log_mels`` for warp."""
        return self.run(self.mels(samples, warp))

    def mels(self, samples: np.ndarray, warp: float = 1.0) -> np.ndarray:
        """Return the input of ``run``, bins by 10 ms frames."""
        if self._rate_hz != RATE_HZ:
            samples = soxr.resample(samples, self._rate_hz, RATE_HZ)
        return log_mels(samples, self._num_bins, warp)

    def run(self, mels: np.ndarray) -> np.ndarray:
        """Return 20 ms steps by ``width``."""
        return self._session.run(None, {"mels": mels[None]})[0][0]
