"""A CTC recogniser as a front end. Its folder describes it, and does not hold its weights."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from functools import cached_property
from itertools import groupby, islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from postkws.acoustic.encoder.activity import is_steady
from postkws.acoustic.encoder.mels import RATE_HZ
from postkws.acoustic.encoder.windows import Window, WindowShape, cut_windows
from postkws.acoustic.features import FRAME_SHIFT_S
from postkws.acoustic.interface import AcousticModel
from postkws.acoustic.recogniser.files import RecogniserFiles, find_recogniser
from postkws.acoustic.recogniser.labels import BLANK, Labels, pool_tokens
from postkws.errors import InputError
from postkws.store import Kind, Output
from postkws.threads import map_in_order

if TYPE_CHECKING:
    from scipy.sparse import csr_array

RECOGNISER = Kind("ctc", version=1, stage="2")
# The first two are a whole number of frames at 10, 20, 30, 40, 60, 80 and 160 ms.
_WINDOW = WindowShape(before=96, own=2208, after=48)
_CONTEXT_S = _WINDOW.before * FRAME_SHIFT_S
_MIN_SKIPPED_S = 5
_WINDOWS_IN_A_BATCH = 8
_JOB_MB_BESIDE_WEIGHTS = 1200


class Network(Protocol):
    """A recogniser's weights, ready to run on samples at ``rate_hz``."""

    rate_hz: int

    def logits(self, windows: Sequence[np.ndarray]) -> np.ndarray:
        """Return windows by frames by tokens, given mono samples of one length for each."""


class Recogniser(AcousticModel):
    """Its classes are its ``labels``. The weights are loaded only when audio is heard.

    Attributes:
        source: the hub id or the folder of the weights.
        device: where they run; set it before they are loaded.
    """

    is_live = False
    context_s = _CONTEXT_S, _CONTEXT_S

    def __init__(self, directory: Path) -> None:
        self.stored = RECOGNISER.open(directory)
        self.source: str = self.stored.options["source"]
        self.labels = Labels.from_record(self.stored.info["labels"])
        self.units = self.labels.names
        self.rate_hz = self.stored.info["rate_hz"]
        self.frame_shift_s = self.stored.info["frame_shift_s"]

    @classmethod
    def job_mb(cls, directory: Path) -> int:
        """See ``AcousticModel``. Weights of 16 bits take twice their size."""
        return _JOB_MB_BESIDE_WEIGHTS + 2 * RECOGNISER.open(directory).info["size_mb"]

    def files(self, may_download: bool = True) -> RecogniserFiles:
        """Find the weights again; raise InputError if they cannot be had."""
        revision = self.stored.options["revision"]
        return find_recogniser(self.source, self.stored.info["adapter"], revision, may_download)

    def is_of(self, files: RecogniserFiles) -> bool:
        """Tell whether some files are the ones that it describes."""
        return files.sha256() == self.stored.info["sha256"]

    def load(self) -> None:
        """See ``AcousticModel``."""
        _ = self._network

    def posteriors(self, blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """Yield frames by labels, a window at a time."""
        return self.class_posteriors(blocks)

    def class_posteriors(
        self, blocks: Iterable[np.ndarray], num_threads: int = 1
    ) -> Iterator[np.ndarray]:
        """See ``AcousticModel``. Threads share the windows, and a GPU takes several at once."""
        self.load()
        windows = cut_windows(blocks, _WINDOW, self.rate_hz)
        batches = _batches(windows, 1 if self.device == "cpu" else _WINDOWS_IN_A_BATCH)
        for posteriors in map_in_order(self._hear, batches, num_threads):
            yield from posteriors

    @cached_property
    def _network(self) -> Network:
        return load_network(self.files(may_download=False), self.device)

    @cached_property
    def _pooling(self) -> "csr_array":
        from scipy.sparse import csr_array

        of_token = self.labels.of_token
        ones, tokens = np.ones(len(of_token), np.float32), np.arange(len(of_token))
        return csr_array((ones, (tokens, of_token)), shape=(len(of_token), len(self.labels)))

    def _hear(self, batch: list[Window]) -> list[np.ndarray]:
        results = []
        for window in batch:
            own = self._own_frames(window)
            results.append(np.zeros((own.stop - own.start, len(self.labels)), np.float32))
            results[-1][:, BLANK] = 1  # for silence, and the last frame, which a network may lack
        heard = [at for at, window in enumerate(batch) if not self._is_silent(window.samples)]
        if not heard:
            return results
        shortfall = max(0, round(_CONTEXT_S * self.rate_hz) - len(batch[0].samples))
        padded = [np.pad(batch[at].samples, (0, shortfall)) for at in heard]
        for at, logits in zip(heard, self._network.logits(padded), strict=True):
            logits = logits[self._own_frames(batch[at])]
            odds = np.exp(logits - logits.max(axis=1, keepdims=True))
            results[at][: len(logits)] = (odds / odds.sum(axis=1, keepdims=True)) @ self._pooling
        return results

    def _own_frames(self, window: Window) -> slice:
        ratio = FRAME_SHIFT_S / self.frame_shift_s
        return slice(round(window.own.start * ratio), round(window.own.stop * ratio))

    def _is_silent(self, samples: np.ndarray) -> bool:
        is_long = len(samples) > _MIN_SKIPPED_S * self.rate_hz
        return is_long and self.rate_hz == RATE_HZ and is_steady(samples)


def load_network(files: RecogniserFiles, device: str) -> Network:
    """Load the weights; raise InputError if they are unusable, or there is no such device."""
    if files.is_onnx:
        from postkws.acoustic.recogniser.onnx_network import OnnxNetwork

        return OnnxNetwork(files, device)
    from postkws.acoustic.recogniser.torch_network import TorchNetwork

    return TorchNetwork(files, device)


def describe_recogniser(files: RecogniserFiles, device: str = "cpu") -> dict[str, Any]:
    """Run a model on a moment of noise, to learn its frame shift and its number of outputs.

    Raises:
        InputError: if it cannot be run, or its outputs do not fit its tokens.
    """
    network = load_network(files, device)
    num_samples = round(_CONTEXT_S * network.rate_hz)
    noise = np.random.default_rng(0).normal(0, 0.1, 2 * num_samples).astype(np.float32)
    short, long = (network.logits([noise[:length]]) for length in (num_samples, 2 * num_samples))
    num_frames = long.shape[1] - short.shape[1]
    if long.ndim != 3 or num_frames < 1 or _WINDOW.before % num_frames:
        raise InputError(f"{files.source}: gives no frames at a usual rate; give a CTC recogniser")
    num_outputs = long.shape[2]
    # Transformers may list a few special tokens that are no outputs, or the other way round.
    num_tokens = sum(not token.startswith("#") or token == "#" for token in files.tokens.values())
    if abs(num_outputs - num_tokens) > 4 or files.blank >= num_outputs:
        raise InputError(
            f"{files.source}: has {num_outputs} outputs but {num_tokens} tokens; give a CTC "
            "recogniser with its own table of tokens"
        )
    labels = pool_tokens(files.tokens, num_outputs, files.blank, files.delimiter, files.source)
    return {
        "sha256": files.sha256(),
        "adapter": files.adapter,
        "size_mb": round(sum(path.stat().st_size for path in files.weights) / 1e6),
        "rate_hz": network.rate_hz,
        "frame_shift_s": round(_CONTEXT_S / num_frames, 4),
        "labels": asdict(labels),
    }


def store_recogniser(files: RecogniserFiles, description: dict[str, Any], out_dir: Path) -> None:
    """Store what ``describe_recogniser`` gave."""
    # Where the weights lie is no part of the digest, so that copies of one model are the same.
    options = {"source": files.source, "revision": files.revision, "sha256": description["sha256"]}
    if "units" in description:
        options["units"] = description["units"]
    output = Output(out_dir, RECOGNISER, options, [])
    with output.writing():
        output.info.update(description)


def summary(files: RecogniserFiles, description: dict[str, Any]) -> str:
    """Say in a line what kind of model it is, and under which licence."""
    labels = Labels.from_record(description["labels"])
    facts = [
        f"{len(labels) - 2} {'phones' if labels.are_phones else 'letters'}",
        f"{1000 * description['frame_shift_s']:g} ms a frame",
    ]
    if not labels.has_delimiter:
        facts.append("no mark between words, so a word is also found within longer ones")
    if files.adapter:
        facts.append(f"adapter {files.adapter}")
    licence = files.licence()
    facts.append(f"licence {licence}" if licence else "no licence is stated")
    if "-nc" in licence:
        facts.append("which forbids commercial use")
    return f"{files.source}: {', '.join(facts)}"


def _batches(windows: Iterable[Window], size: int) -> Iterator[list[Window]]:
    """Only windows of one length go together, as padding would change some models' outputs."""
    for _, alike in groupby(windows, lambda window: len(window.samples)):
        while batch := list(islice(alike, size)):
            yield batch
