"""The backbones that the depth and voxel networks share. Each takes RGB from 0 to 255."""

import keras
from keras import layers, ops

from vpilot_agents.vision.layers import Tensor, downsample, residual_blocks, stem, upsample_add

SIZES = {"compact": (320, 160), "resnet152": (320, 240)}

# Of each stage of the ResNet: its filters, the blocks that follow its first, its stride, and its dilation
_STAGES = ((64, 2, 1, 1), (128, 7, 2, 1), (256, 35, 1, 2), (512, 2, 1, 4))


def compact_backbone() -> keras.Model:
    """A U-Net that gives 32 features at a quarter of the size."""
    image = keras.Input((*SIZES["compact"][::-1], 3))
    fine = layers.Add()([stem(image, 32), layers.Conv2D(32, 1)(_coordinates(image[:, ::4, ::4, :1]))])
    middle = residual_blocks(downsample(fine, 48))
    coarse = residual_blocks(downsample(middle, 64))
    bottleneck = residual_blocks(downsample(coarse, 96), 3)
    coarse = residual_blocks(upsample_add(coarse, bottleneck), 2)
    middle = residual_blocks(upsample_add(middle, coarse), 2)
    return keras.Model(image, residual_blocks(upsample_add(fine, middle)), name="trunk")


def _coordinates(like: Tensor) -> Tensor:
    """Each cell's row and column, from -2 to 2. On a road, the row alone says much about the depth."""
    ones = like * 0 + 1
    return ops.concatenate([ops.cumsum(ones, axis) * (4 / like.shape[axis]) - 2 for axis in (1, 2)], axis=-1)


def resnet_backbone() -> keras.Model:
    """ResNet-152 with dilated late stages. It gives all four stages' features at an eighth of the size."""
    image = keras.Input((*SIZES["resnet152"][::-1], 3))
    x = layers.ReLU()(_conv_bn(layers.Rescaling(1 / 64, -1.75)(image), 64, 7, 2))
    x = layers.MaxPooling2D(3, 2, "same")(x)
    stages = []
    for filters, repeats, stride, dilation in _STAGES:
        for block in range(repeats + 1):
            shortcut = x if block else _conv_bn(x, 4 * filters, 1, stride)
            x = layers.ReLU()(_conv_bn(x, filters, 1, 1 if block else stride))
            x = layers.ReLU()(_conv_bn(x, filters, 3, dilation=dilation))
            x = layers.ReLU()(layers.Add()([shortcut, _conv_bn(x, 4 * filters, 1, scale="zeros")]))
        stages.append(x)
    stages[0] = layers.AveragePooling2D(2)(stages[0])
    return keras.Model(image, layers.Dropout(0.5)(layers.Concatenate()(stages)), name="trunk")


def _conv_bn(x: Tensor, filters: int, kernel: int, stride: int = 1, dilation: int = 1, scale: str = "ones") -> Tensor:
    x = layers.Conv2D(filters, kernel, stride, "same", dilation_rate=dilation, use_bias=False)(x)
    return layers.BatchNormalization(momentum=0.95, gamma_initializer=scale)(x)
