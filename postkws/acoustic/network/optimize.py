"""Gradient steps for the network and the head. Only this module needs the ``train`` extra."""

import ctypes
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax

from postkws.acoustic.network import tdnn

_PEAK_LEARNING_RATE = 5e-3
_WEIGHT_DECAY = 0.1


class Trainer:
    """Minimises frame cross-entropy with the Muon optimiser, over a planned number of steps.

    Args:
        logits: takes jax.numpy, the parameters and a batch's inputs, as ``tdnn.logits`` does.
        smoothing: the share of each label that is spread over all classes.
    """

    def __init__(
        self,
        logits: Callable[..., Any],
        parameters: tdnn.Parameters,
        num_steps: int,
        smoothing: float = 0.0,
    ) -> None:
        _keep_freed_memory()
        warm_up = max(1, num_steps // 15)
        schedule = optax.warmup_cosine_decay_schedule(
            0.0, _PEAK_LEARNING_RATE, warm_up, max(num_steps, warm_up + 1)
        )
        self._optimizer = optax.chain(
            optax.clip_by_global_norm(1.0),
            optax.contrib.muon(
                schedule, ns_steps=4, beta=0.9, weight_decay=_WEIGHT_DECAY, consistent_rms=0.2
            ),
        )
        self._logits, self._smoothing = logits, smoothing
        self._state = (dict(parameters), self._optimizer.init(dict(parameters)))
        self._update = jax.jit(self._updated, donate_argnums=0)

    @property
    def parameters(self) -> dict[str, np.ndarray]:
        """A copy of the weights as they now are."""
        return {name: np.array(values) for name, values in self._state[0].items()}

    def step(self, labels: np.ndarray, *inputs: Any) -> float:
        """Learn from a batch, with labels as chunks by frames; return its loss. -1 is no label."""
        self._state, loss = self._update(self._state, labels, inputs)
        return float(loss)

    def _updated(self, state: Any, labels: Any, inputs: Any) -> tuple[Any, Any]:
        def loss_of(parameters: tdnn.Parameters) -> Any:
            logits = self._logits(jnp, parameters, *inputs)
            losses = optax.softmax_cross_entropy_with_integer_labels(logits, labels.clip(min=0))
            if self._smoothing:
                even = jax.nn.logsumexp(logits, axis=-1) - logits.mean(axis=-1)
                losses += self._smoothing * (even - losses)
            return (losses * (labels >= 0)).mean()

        parameters, moments = state
        loss, gradients = jax.value_and_grad(loss_of)(parameters)
        updates, moments = self._optimizer.update(gradients, moments, parameters)
        return (optax.apply_updates(parameters, updates), moments), loss


def _keep_freed_memory() -> None:
    """Stop glibc handing each step's buffers back to the kernel, which cost a fifth of the time."""
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        trim_threshold, mmap_max, arena_max = -1, -4, -8
        for setting, value in ((trim_threshold, 1 << 30), (mmap_max, 0), (arena_max, 1)):
            mallopt(setting, value)
