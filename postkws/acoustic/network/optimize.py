"""Gradient steps for the network and the head, in numpy, on two threads."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from postkws.acoustic.network import tdnn
from postkws.machine import c_library

PEAK_LEARNING_RATE = 5e-3
_WEIGHT_DECAY = 0.1
_MOMENTUM = 0.9
_SQUARES_MOMENTUM = 0.999
# Muon (Jordan et al., 2024): the iteration's coefficients, and the size of its updates.
_NEWTON_SCHULZ = (3.4445, -4.775, 2.0315)
_NEWTON_STEPS = 4
_UPDATE_RMS = 0.2
# A batch always has so many parts, so the result does not depend on the number of cores.
_NUM_PARTS = 2

# Gives the inputs of ``run_layers`` for some chunks of a batch.
Inputs = Callable[[slice], np.ndarray]
# Gives the slopes by the log scores, from the posteriors and labels of chunks by frames.
SequenceLoss = Callable[[np.ndarray, np.ndarray], np.ndarray]
_SEQUENCE_SHARE = 0.8


class Trainer:
    """Minimises frame cross-entropy over a planned number of steps: Muon, and Adam for biases.

    Args:
        smoothing: the share of each label that is spread over all classes.

    Attributes:
        sequence_loss: once it is set, it makes most of the gradient.
    """

    def __init__(
        self,
        parameters: tdnn.Parameters,
        dilations: Sequence[int],
        num_steps: int,
        smoothing: float = 0.0,
        peak_rate: float = PEAK_LEARNING_RATE,
    ) -> None:
        self.parameters = {name: values.astype(np.float32) for name, values in parameters.items()}
        self._dilations, self._smoothing, self._num_taken = dilations, smoothing, 0
        self._moments = {name: np.zeros_like(values) for name, values in self.parameters.items()}
        self._squares = {name: np.zeros_like(one) for name, one in self._moments.items()}
        warm_up = max(1, num_steps // 15)
        falling = (1 + np.cos(np.linspace(0, np.pi, max(2, num_steps - warm_up + 1)))) / 2
        self._rates = (peak_rate * np.append(np.arange(warm_up) / warm_up, falling)).tolist()
        self._pool = ThreadPoolExecutor(_NUM_PARTS)
        self.sequence_loss: SequenceLoss | None = None

    def step(self, labels: np.ndarray, inputs: Inputs, masks: np.ndarray) -> float:
        """Learn from a batch, and return its loss.

        Args:
            labels: chunks by frames; -1 is no label.
            masks: dropout factors, layers by chunks by 1 by width.
        """
        loss, gradients = self.loss_and_gradients(labels, inputs, masks)
        norm = sum(float(np.vdot(one, one)) for one in gradients.values()) ** 0.5
        self._num_taken += 1
        names = sorted(gradients, key=lambda name: -gradients[name].size)
        list(self._pool.map(lambda name: self._update(name, gradients[name] / max(1, norm)), names))
        return loss

    def loss_and_gradients(
        self, labels: np.ndarray, inputs: Inputs, masks: np.ndarray
    ) -> tuple[float, dict[str, np.ndarray]]:
        """Return what ``step`` follows."""

        def part(first: int) -> tuple[float, dict[str, np.ndarray]]:
            chunks = slice(first, None, _NUM_PARTS)
            tape: list[np.ndarray] = []
            layers = self._dilations, masks[:, chunks]
            scores = tdnn.run_layers(self.parameters, inputs(chunks), *layers, tape)
            loss, gradients = self._cross_entropy(scores, labels[chunks].ravel())
            if self.sequence_loss:
                posteriors = tdnn.softmax(scores.reshape(gradients.shape))
                by_chunk = posteriors.reshape(*labels[chunks].shape, -1)
                of_sequences = self.sequence_loss(by_chunk, labels[chunks])
                of_sequences[labels[chunks] < 0] = 0
                gradients += _SEQUENCE_SHARE * (of_sequences.reshape(gradients.shape) - gradients)
            gradients = (gradients / labels.size).reshape(scores.shape)
            return loss / labels.size, tdnn.gradients(self.parameters, tape, gradients, *layers)

        losses, parts = zip(*self._pool.map(part, range(_NUM_PARTS)), strict=True)
        return sum(losses), {name: sum(one[name] for one in parts) for name in self.parameters}

    def _cross_entropy(self, scores: np.ndarray, labels: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the summed loss of the labels, and the gradient of the smoothed loss."""
        gradients = tdnn.softmax(scores.reshape(len(labels), -1))
        known = np.flatnonzero(labels >= 0)
        loss = -float(np.log(gradients[known, labels[known]].clip(min=1e-30)).sum())
        gradients -= self._smoothing / gradients.shape[1]
        gradients[known, labels[known]] -= 1 - self._smoothing
        gradients[labels < 0] = 0
        return loss, gradients

    def _update(self, name: str, gradient: np.ndarray) -> None:
        values, moment, rate = (
            self.parameters[name],
            self._moments[name],
            self._rates[self._num_taken - 1],
        )
        moment += (1 - _MOMENTUM) * (gradient - moment)
        ahead = _MOMENTUM * moment + (1 - _MOMENTUM) * gradient
        if values.ndim == 2:
            values *= 1 - rate * _WEIGHT_DECAY
            values -= rate * _UPDATE_RMS * max(values.shape) ** 0.5 * _orthogonal(ahead)
            return
        squares = self._squares[name]
        squares += (1 - _SQUARES_MOMENTUM) * (gradient * gradient - squares)
        spread = np.sqrt(squares / (1 - _SQUARES_MOMENTUM**self._num_taken)) + 1e-8
        values -= rate / (1 - _MOMENTUM**self._num_taken) * ahead / spread


def _orthogonal(matrix: np.ndarray) -> np.ndarray:
    """Bring all singular values near 1. The iteration runs on the small Gram matrix alone."""
    if matrix.shape[0] < matrix.shape[1]:
        return _orthogonal(matrix.T).T
    matrix = matrix / (float(np.linalg.norm(matrix)) + 1e-8)
    gram, (first, second, third) = matrix.T @ matrix, _NEWTON_SCHULZ
    identity = np.eye(len(gram), dtype=np.float32)
    product: np.ndarray = identity
    for step in range(_NEWTON_STEPS):
        factor = first * identity + second * gram + third * (gram @ gram)
        product = product @ factor if step else factor
        if step < _NEWTON_STEPS - 1:
            gram = factor @ gram @ factor
    return matrix @ product


def keep_freed_memory() -> None:
    """Stop glibc handing each step's buffers back to the kernel, which costs a fifth of the time.

    This lasts as long as the process, so only a job that does nothing but train may call it.
    """
    if mallopt := getattr(c_library(), "mallopt", None):
        trim_threshold, mmap_max, arena_max = -1, -4, -8
        for setting, value in ((trim_threshold, 1 << 30), (mmap_max, 0), (arena_max, 1)):
            mallopt(setting, value)
