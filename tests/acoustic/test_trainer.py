import numpy as np
import pytest

from postkws.acoustic.encoder.activity import is_steady
from postkws.acoustic.network import tdnn
from postkws.acoustic.network.optimize import Trainer


def test_gradients_equal_finite_differences():
    rng = np.random.default_rng(0)
    trainer = Trainer(tdnn.random_layers(7, 6, 3, 8, rng), (1, 2, 4), num_steps=10)
    trainer.parameters = {name: values.astype(float) for name, values in trainer.parameters.items()}
    masks = tdnn.dropout_mask((3, 4, 1, 6), 0.2, rng)
    batch = rng.integers(-1, 4, (4, 18)), rng.normal(size=(4, 9, 7)).__getitem__, masks
    loss, gradients = trainer.loss_and_gradients(*batch)
    for name, gradient in gradients.items():
        trainer.parameters[name] += (change := 1e-7 * rng.normal(size=gradient.shape))
        rise = trainer.loss_and_gradients(*batch)[0] - loss
        assert rise == pytest.approx((gradient * change).sum(), rel=1e-3), name
        trainer.parameters[name] -= change


def test_only_steady_sound_is_passed_over(toy):
    hiss = np.random.default_rng(0).normal(0, 0.05, 12 * 16000)
    word = toy.audio(toy.say("", toy.known[:1]))
    assert is_steady(hiss)
    assert is_steady(0 * hiss)
    hiss[: len(word)] += 0.15 * word  # weaker than the hiss
    assert not is_steady(hiss)
