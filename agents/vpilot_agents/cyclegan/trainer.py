"""One adversarial training step of two generators and two discriminators."""

import keras
import tensorflow as tf
from keras import ops

from vpilot_agents.cyclegan import losses
from vpilot_agents.cyclegan.networks import NOISE
from vpilot_agents.cyclegan.settings import CycleGanSettings
from vpilot_agents.vision.layers import Tensor

GENERATORS = ("to_real", "to_simulated")
DISCRIMINATORS = ("is_real", "is_simulated")  # each scores the output of the generator above it


class HistoryPool(keras.layers.Layer):
    """Swaps half of the new samples for older ones, so that a discriminator does not forget (Shrivastava et al.)."""

    def __init__(self, size: int, shape: tuple[int, ...], seed: int) -> None:
        super().__init__()
        self._samples = self.add_weight((size, *shape), "zeros", trainable=False)
        self._count = self.add_weight((), "zeros", dtype="int32", trainable=False)
        self._seed_generator = keras.random.SeedGenerator(seed)
        self.built = True

    def swap(self, new: Tensor) -> Tensor:
        size, batch = self._samples.shape[0], ops.shape(new)[0]
        if not size:
            return new
        is_full = self._count >= size
        drawn = ops.argsort(keras.random.uniform((size,), seed=self._seed_generator))[:batch]
        slots = ops.where(is_full, drawn, (self._count + ops.arange(batch, dtype="int32")) % size)
        old = ops.take(self._samples, slots, axis=0)
        swapped = ops.logical_and(is_full, keras.random.uniform((batch, 1, 1, 1), seed=self._seed_generator) < 0.5)
        stored = ops.where(ops.logical_and(is_full, ops.logical_not(swapped)), old, new)
        self._samples.assign(ops.scatter_update(self._samples, slots[:, None], stored))
        self._count.assign(ops.minimum(self._count + batch, size))
        return ops.where(swapped, old, new)


class Trainer(keras.Model):
    """Takes a batch of simulated crops as its input, and one of real crops as its target."""

    def __init__(self, network: keras.Model, settings: CycleGanSettings) -> None:
        super().__init__()
        self._settings = settings
        self._generators = [network.get_layer(name) for name in GENERATORS]
        self._discriminators = [network.get_layer(name) for name in DISCRIMINATORS]
        shape = (*settings.crop[::-1], self._discriminators[0].input.shape[-1])
        self._pools = [HistoryPool(settings.pool, shape, settings.seed + side) for side in (1, 2)]
        self._seed_generator = keras.random.SeedGenerator(settings.seed)
        self.built = True

    def call(self, simulated: Tensor) -> Tensor:
        return self._translated(0, simulated)

    def train_step(self, data: tuple[Tensor, Tensor]) -> dict[str, Tensor]:
        sources = data[:2]
        for _ in range(self._settings.generator_steps):
            logs, fakes = self._update_generators(sources)
        for _ in range(self._settings.discriminator_steps):
            replayed = [pool.swap(fake) for pool, fake in zip(self._pools, fakes, strict=True)]
            logs["discriminators"] = self._update_discriminators(sources[::-1], replayed)
        return logs

    def _translated(self, side: int, sample: Tensor) -> Tensor:
        noise = keras.random.normal((*ops.shape(sample)[:3], NOISE), seed=self._seed_generator)
        x = self._generators[side]((sample, noise), training=True)
        if self._settings.buffer == "lidar":
            # A ray is valid or not, and a discriminator would see through anything between. The gradient passes as is.
            valid = ops.where(x[..., 2:] > 0, sample[..., 2:3] if side == 0 else 1.0, -1.0)
            x = ops.concatenate([x[..., :2], x[..., 2:] + ops.stop_gradient(valid - x[..., 2:])], axis=-1)
        return ops.concatenate([x, sample[..., 3:]], axis=-1)

    def _update_generators(self, sources: tuple[Tensor, Tensor]) -> tuple[dict[str, Tensor], list[Tensor]]:
        settings = self._settings
        with tf.GradientTape() as tape:
            fakes = [self._translated(side, source) for side, source in enumerate(sources)]
            scores = [self._discriminators[side](fake, training=True) for side, fake in enumerate(fakes)]
            adversarial = sum(losses.generator_loss(settings.loss, score) for score in scores)
            reconstructed = [self._translated(1 - side, fake) for side, fake in enumerate(fakes)]
            kept = 2 if settings.buffer == "lidar" else 3  # which rays dropped is random, and cannot come back
            cycle = sum(ops.mean(ops.abs(a - b)[..., :kept]) for a, b in zip(reconstructed, sources, strict=True))
            loss = settings.adversarial_weight * adversarial + settings.cycle_weight * cycle
            if settings.buffer == "lidar" and settings.statistics_weight:
                loss += settings.statistics_weight * losses.statistics_loss(fakes[0], sources[1])
            loss += _decay(settings.generator_decay, self._generators)
        self._apply_gradients(tape, loss, self._generators)
        return {"loss": loss, "adversarial": adversarial, "cycle": cycle}, fakes

    def _update_discriminators(self, reals: tuple[Tensor, ...], fakes: list[Tensor]) -> Tensor:
        settings = self._settings
        with tf.GradientTape() as tape:
            loss = _decay(settings.discriminator_decay, self._discriminators)
            for critic, real, fake in zip(self._discriminators, reals, fakes, strict=True):
                loss += losses.discriminator_loss(settings.loss, *(critic(x, training=True) for x in (real, fake)))
                if settings.loss == "wasserstein":
                    share = keras.random.uniform((ops.shape(real)[0], 1, 1, 1), seed=self._seed_generator)
                    loss += settings.penalty_weight * losses.gradient_penalty(critic, real + share * (fake - real))
        self._apply_gradients(tape, loss, self._discriminators)
        return loss

    def _apply_gradients(self, tape: tf.GradientTape, loss: Tensor, networks: list[keras.Model]) -> None:
        variables = [variable for network in networks for variable in network.trainable_variables]
        self.optimizer.apply(tape.gradient(loss, variables), variables)


def _decay(weight: float, networks: list[keras.Model]) -> Tensor:
    return weight * sum(losses.mean_squared_weight(one.trainable_variables) for one in networks) if weight else 0.0
