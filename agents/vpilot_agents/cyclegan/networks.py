"""Generators and discriminators from their layer strings. They take coded samples of any size."""

import keras
from keras import layers, ops

from vpilot_agents.cyclegan.encoding import CONTEXT, MIN_RANGE, RANGE_SPAN
from vpilot_agents.cyclegan.layer_string import NetworkSpec, parse_layers
from vpilot_agents.cyclegan.settings import CycleGanSettings
from vpilot_agents.vision.layers import Tensor

NOISE = 2  # channels of standard normal values that a generator gets beside its sample

_NOISE_KERNEL = (2, 13)  # lasers and columns over which a sensor's drop-outs tend to go together
_VALIDITY_GAIN = 3.0  # standard deviations by which a validity of 1 or -1 outweighs the noise


def build_generator(settings: CycleGanSettings, name: str) -> keras.Model:
    """(sample, noise) -> the three translated channels."""
    sample, noise = keras.Input((None, None, 3 + CONTEXT[settings.buffer])), keras.Input((None, None, NOISE))
    spec, given = parse_layers(settings.generator), sample[..., :3]
    x = layers.Concatenate()([sample, noise[..., :1]])
    x = _layers(x, spec, settings.normalisation, zero_init="s" in spec.steps)
    for step in spec.steps:
        x = x + given if step == "s" else _bounded(x, step)
    if settings.buffer == "lidar":
        x = _lidar_output(x, given[..., :1], noise[..., 1:], settings.max_range_change)
    return keras.Model((sample, noise), x, name=name)


def _lidar_output(x: Tensor, level: Tensor, noise: Tensor, max_range_change: float) -> Tensor:
    """Bounds the change in range, and draws each ray's validity with the third channel as its odds.

    A sensor does not move the world, though that would be the quickest way to make one town look like another. And
    without noise, similar rays would all drop at once, and their rate could not be learned by small steps.
    """
    limit = ops.log1p(max_range_change / MIN_RANGE * ops.exp(-RANGE_SPAN * (level + 1))) / RANGE_SPAN
    blur = layers.Conv2D(1, _NOISE_KERNEL, padding="same", use_bias=False, kernel_initializer="ones", trainable=False)
    validity = ops.tanh(_VALIDITY_GAIN * x[..., 2:] + blur(noise) / ops.sqrt(blur(0 * noise + 1)))
    return ops.concatenate([level + limit * ops.tanh(x[..., :1] - level), x[..., 1:2], validity], axis=-1)


def build_discriminator(settings: CycleGanSettings, name: str) -> keras.Model:
    """A sample -> a score for each patch, higher for what looks real."""
    sample, spec = keras.Input((None, None, 3 + CONTEXT[settings.buffer])), parse_layers(settings.discriminator)
    x = _layers(sample, spec, settings.normalisation, zero_init=False)
    for step in spec.steps:
        x = _bounded(x, step)
    return keras.Model(sample, x, name=name)


def _layers(x: Tensor, spec: NetworkSpec, normalisation: str, zero_init: bool) -> Tensor:
    """The last layer is not normalised. With `zero_init`, its weights start near zero."""
    for number, layer in enumerate(spec.layers, 1):
        is_last = number == len(spec.layers)
        initializer = keras.initializers.VarianceScaling(0.02 if is_last and zero_init else 1.0)
        before, x = x, layers.UpSampling2D(layer.zoom)(x) if layer.zoom > 1 else x
        for convolution in range(layer.convolutions):
            filters = layer.filters or x.shape[-1]
            x = layers.Conv2D(filters, layer.kernel, layer.stride, "same", kernel_initializer=initializer)(x)
            if normalisation != "none" and not is_last:
                x = layers.GroupNormalization(-1)(x) if normalisation == "instance" else layers.BatchNormalization()(x)
            if layer.kind == "b" and convolution == layer.convolutions - 1:
                x = layers.Add()([before, x])
            x = layers.Activation(layer.activation)(x)
    return x


def _bounded(x: Tensor, step: str) -> Tensor:
    return ops.tanh(x) if step == "a" else leaky_clip(x)


def leaky_clip(x: Tensor) -> Tensor:
    """Clips to [-1, 1]. A tenth of the gradient passes beyond, or a value that has left could never come back."""
    leak = 0.1 * x + 0.9 * ops.clip(x, -1, 1)
    return leak + ops.stop_gradient(ops.clip(x, -1, 1) - leak)
