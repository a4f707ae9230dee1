"""The three adversarial losses, on a discriminator's raw scores."""

import math
from collections.abc import Callable

import tensorflow as tf
from keras import ops

from vpilot.sensors.realism import RANGE_BANDS
from vpilot_agents.cyclegan.encoding import MIN_RANGE, RANGE_SPAN
from vpilot_agents.vision.layers import Tensor

REAL_LABEL = 0.9  # of least squares

_BANDS = [math.log(metres / MIN_RANGE) / RANGE_SPAN - 1 for metres in RANGE_BANDS]
_STRIDE = 4  # columns between the rays whose intensities are ranked
_DROP_OUT_WEIGHT = 10.0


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


def statistics_loss(fake: Tensor, real: Tensor) -> Tensor:
    """How two batches of encoded scans differ in their intensities, and in drop-out rate by laser and band of range.

    It is no part of the published method. It gives a short run a direction that the adversarial loss is slow to find.
    """
    ranked = [tf.sort(ops.reshape(scans[:, :, ::_STRIDE, 1], (-1,))) for scans in (fake, real)]
    # The square of one error would also punish its random part, and so favour too few drop-outs. The product of the
    # errors in the crops' two halves has the true square as its mean.
    middle = fake.shape[2] // 2
    parts = [_drop_out(half) for scans in (fake, real) for half in (scans[:, :, :middle], scans[:, :, middle:])]
    rays, (left, right, real_left, real_right) = zip(*parts, strict=True)
    weights = ops.min(ops.stack(rays), axis=0)
    drop_out = ops.sum(weights * (left - real_left) * (right - real_right)) / ops.maximum(ops.sum(weights), 1)
    return ops.mean(ops.abs(ranked[0] - ranked[1])) + _DROP_OUT_WEIGHT * drop_out


def _drop_out(scans: Tensor) -> tuple[Tensor, Tensor]:
    """The rays, and the share of them that dropped, by [laser, band]."""
    bands = ops.one_hot(ops.digitize(scans[..., 0], _BANDS), len(_BANDS) + 1)
    rays = ops.sum(bands, axis=(0, 2))
    return rays, ops.sum(bands * (1 - scans[..., 2:3]) / 2, axis=(0, 2)) / ops.maximum(rays, 1)


def mean_squared_weight(variables: list[Tensor]) -> Tensor:
    return sum(ops.sum(ops.square(one)) for one in variables) / sum(one.shape.num_elements() for one in variables)
