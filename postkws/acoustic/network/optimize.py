"""Gradient steps for the network. This is the only module that needs the ``train`` extra."""

import ctypes
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax

from postkws.acoustic.network import tdnn
from postkws.acoustic.network.augment import augmented_batch

BATCH_CHUNKS = 32
_PEAK_LEARNING_RATE = 5e-3
_WEIGHT_DECAY = 0.1
_DROPOUT = 0.1


class Trainer:
    """Minimises frame cross-entropy with the Muon optimiser, over a planned number of steps."""

    def __init__(
        self, parameters: tdnn.Parameters, num_steps: int, rng: np.random.Generator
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
        self._rng = rng
        self._width = len(parameters["input_bias"])
        self._state = (dict(parameters), self._optimizer.init(dict(parameters)))
        self._update = jax.jit(self._updated, donate_argnums=0)

    @property
    def parameters(self) -> dict[str, np.ndarray]:
        """A copy of the weights as they now are."""
        return {name: np.array(values) for name, values in self._state[0].items()}

    def step(self, features: np.ndarray, labels: np.ndarray) -> float:
        """Learn from one batch drawn from all frames, and return its loss. Label -1 is ignored."""
        batch = augmented_batch(features, labels, BATCH_CHUNKS, self._rng)
        # One mask for a whole chunk is cheaper than one a frame, and harder to see through.
        is_kept = self._rng.random((len(tdnn.DILATIONS), BATCH_CHUNKS, 1, self._width)) > _DROPOUT
        self._state, loss = self._update(self._state, *batch, np.float32(is_kept / (1 - _DROPOUT)))
        return float(loss)

    def _updated(self, state: Any, features: Any, labels: Any, masks: Any) -> tuple[Any, Any]:
        def loss_of(parameters: tdnn.Parameters) -> Any:
            logits = tdnn.logits(jnp, parameters, features, masks)
            losses = optax.softmax_cross_entropy_with_integer_labels(logits, labels.clip(min=0))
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
