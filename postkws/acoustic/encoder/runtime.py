"""Run an encoder's graph on one core."""

import os
from pathlib import Path

import numpy as np
import soxr

from postkws.acoustic.encoder.families import FAMILY_KEY, UNNAMED_FAMILY, load_family
from postkws.acoustic.encoder.mels import RATE_HZ
from postkws.errors import InputError

# ONNX Runtime stores a device id and queues telemetry as it loads, unless this is set by then.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"
import onnxruntime
from onnxruntime.capi import onnxruntime_pybind11_state as failures


def open_session(graph: bytes | Path, device: str = "cpu") -> onnxruntime.InferenceSession:
    """Load a graph for one core or a GPU; raise InputError if it is damaged, or that is missing."""
    onnxruntime.disable_telemetry_events()  # older versions on Windows go by this alone
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.enable_mem_pattern = False  # it would keep a plan for every length of window
    kind, _, number = device.partition(":")
    provider = f"{kind.upper()}ExecutionProvider"
    no_device = InputError(
        f"{device}: ONNX Runtime finds no such device here; install onnxruntime-gpu in its place, "
        "or leave out `device`"
    )
    if provider not in onnxruntime.get_available_providers():
        raise no_device
    name = graph if isinstance(graph, Path) else "the encoder"
    # A session keeps any bytes that it is given. Only a plain path is safe on every system.
    if isinstance(graph, Path) and not str(graph).isascii():
        graph = graph.read_bytes()
    try:
        session = onnxruntime.InferenceSession(
            graph, options, [(provider, {"device_id": number} if number else {})]
        )
    except (
        failures.InvalidProtobuf,
        failures.InvalidGraph,
        failures.InvalidArgument,
        failures.Fail,
    ):
        raise InputError(f"{name}: is cut short or damaged; get that file again") from None
    if provider not in session.get_providers():  # it would go on with the processor
        raise no_device
    return session


class Encoder:
    """A graph from a family's ``build_graph``, for samples at ``rate_hz``. Threads may share it.

    Attributes:
        width: of its output at each step.
    """

    def __init__(self, graph: bytes | Path, rate_hz: int) -> None:
        self._session = open_session(graph)
        metadata = self._session.get_modelmeta().custom_metadata_map
        self._family = load_family(metadata.get(FAMILY_KEY, UNNAMED_FAMILY))
        (self._input,) = self._session.get_inputs()
        self.rate_hz = rate_hz
        self.width: int = self._session.get_outputs()[0].shape[2]

    def encode(self, samples: np.ndarray, warp: float = 1.0) -> np.ndarray:
        """Return 20 ms steps by ``width``, for up to 30 s of samples. See ``Family`` for warp."""
        return self.run(self.features(samples, warp))

    def resampled(self, samples: np.ndarray) -> np.ndarray:
        """Return samples at the 16 kHz that every encoder takes."""
        if self.rate_hz == RATE_HZ:
            return samples
        return soxr.resample(samples, self.rate_hz, RATE_HZ)

    def features(self, samples: np.ndarray, warp: float = 1.0) -> np.ndarray:
        """Return the input of ``run``, bins by frames."""
        num_bins = self._input.shape[1]
        return self._family.features(self.resampled(samples), num_bins, warp)

    def run(self, features: np.ndarray) -> np.ndarray:
        """Return 20 ms steps by ``width``."""
        (batch,) = self._session.run(None, {self._input.name: features[None]})
        return batch[0]
