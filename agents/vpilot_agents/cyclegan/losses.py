"""The three adversarial losses, on a discriminator's raw scores."""

from collections.abc import Callable

import tensorflow as tf
from keras import ops

from vpilot_agents.vision.layers import Tensor

REAL_LABEL = 0.9  # of least squares


def generator_loss(kind: str, fake: Tensor) -> Tensor:
    """The original is the non-saturating one, −log D."""
    if kind == "least_squares":
        return ops.mean(ops.square(fake - REAL_LABEL))
    return ops.mean(ops.softplus(-fake) if kind == "original" else -fake)


def discriminator_loss(kind: str, real: Tensor, fake: Tensor) -> Tensor:
    if kind == "least_squares":
        return ops.mean(ops.square(real - REAL_LABEL)) + ops.mean(ops.square(fake))
    if kind == "original":
        return ops.mean(ops.softplus(-real)) + ops.mean(ops.softplus(fake))
    return ops.mean(fake) - ops.mean(real)


def gradient_penalty(critic: Callable[[Tensor], Tensor], between: Tensor) -> Tensor:
    """(‖∇ D‖ − 1)², at points between real and generated samples (Gulrajani et al. 2017)."""
    with tf.GradientTape() as tape:
        tape.watch(between)
        scores = ops.mean(critic(between), axis=(1, 2, 3))
    slopes = ops.sqrt(ops.sum(ops.square(tape.gradient(scores, between)), axis=(1, 2, 3)) + 1e-12)
    return ops.mean(ops.square(slopes - 1))


def mean_squared_weight(variables: list[Tensor]) -> Tensor:
    return sum(ops.sum(ops.square(one)) for one in variables) / sum(one.shape.num_elements() for one in variables)
