"""Today's Keras layer for one that Keras 1, 2 or 3 described in JSON.

Keras's own loader would import modules and run bytecode that the JSON names. Here only the classes and activations
in these tables are made, and they are given only numbers and words.
"""

import functools
import inspect
import math
import operator
import re
from collections.abc import Callable, Mapping
from typing import Any

import keras
import numpy as np

from deepgtav.framing import Json

Operation = Callable[..., Any]  # of tensors and constants
Custom = Mapping[str, Operation]  # a user's own, by the name of a layer, of its class, or of an activation

_CLASSES = {
    *("Dense", "Conv2D", "SeparableConv2D", "DepthwiseConv2D", "BatchNormalization", "LayerNormalization"),
    *("MaxPooling2D", "AveragePooling2D", "GlobalMaxPooling2D", "GlobalAveragePooling2D", "UpSampling2D"),
    *("Flatten", "Reshape", "Permute", "Cropping2D", "ZeroPadding2D", "Concatenate", "Average", "Maximum", "Minimum"),
    *("Activation", "ELU", "LeakyReLU", "PReLU", "ReLU", "Softmax", "Rescaling", "Resizing", "CenterCrop"),
    "Normalization",
}
_OLD_CLASSES = {"Convolution2D": "Conv2D", "AtrousConvolution2D": "Conv2D", "SeparableConvolution2D": "SeparableConv2D"}
_OLD_ARGUMENTS = {"output_dim": "units", "nb_filter": "filters", "subsample": "strides", "border_mode": "padding"}
_OLD_ARGUMENTS |= {"bias": "use_bias", "atrous_rate": "dilation_rate", "concat_axis": "axis"}
_OLD_MERGES = {"sum": "Add", "mul": "Multiply", "concat": "Concatenate", "ave": "Average", "max": "Maximum"}
_ONLY_IN_TRAINING = re.compile(
    r"(Spatial|Gaussian|Alpha)?Dropout(2D)?|GaussianNoise|ActivityRegularization|Identity"
    r"|Random(Flip|Rotation|Zoom|Translation|Contrast|Brightness)"
)
_ARITHMETIC = {"Add": operator.add, "Subtract": operator.sub, "Multiply": operator.mul}
_ARITHMETIC |= {"TrueDivide": operator.truediv, "Divide": operator.truediv}
_TF_FUNCTIONS = {"__operators__.add": "Add", "math.add": "Add", "math.subtract": "Subtract"}
_TF_FUNCTIONS |= {"math.multiply": "Multiply", "math.truediv": "Divide", "math.divide": "Divide"}
_ACTIVATIONS = {
    *("linear", "relu", "relu6", "leaky_relu", "elu", "selu", "gelu", "swish", "silu", "mish", "hard_silu", "tanh"),
    *("hard_swish", "sigmoid", "hard_sigmoid", "softmax", "softplus", "softsign", "exponential"),
}
_NOT_PASSED = re.compile(r".*(initializer|regularizer|constraint)|name|dtype|kwargs|lora_.*|quantization_config")
_MAX_WINDOW = {"dilation_rate": 64, "kernel_size": 1024, "pool_size": 1024}


class NeedsCodeError(Exception):
    """Its arguments are what the part is called in `Custom`, and what it is."""


class LayerMaker:
    def __init__(self, version: int, custom: Custom, stored_values: int) -> None:
        self._version, self._custom = version, custom
        self._left = stored_values

    def make(self, kind: str, config: Json) -> Operation:
        name = config.get("name")
        if own := self._custom.get(name) or self._custom.get(kind):
            return own if isinstance(own, keras.Layer) else keras.layers.Lambda(own)
        if _ONLY_IN_TRAINING.fullmatch(kind):
            return lambda tensor: tensor
        known = _OLD_CLASSES.get(kind, kind)
        if kind == "Merge" and config.get("mode_type", "raw") == "raw":
            known = _OLD_MERGES.get(config["mode"], kind)
        if kind == "TFOpLambda":
            known = _TF_FUNCTIONS.get(config["function"], kind)
        if known in _ARITHMETIC:
            return functools.partial(_reduce, _ARITHMETIC[known])
        if known not in _CLASSES or (known == "BatchNormalization" and config.get("mode", 0) != 0):
            raise NeedsCodeError(name, f"{kind} layer")
        layer_type = getattr(keras.layers, known)
        return layer_type(**self._arguments(layer_type, _renamed(known, config)), dtype="float32")

    def _arguments(self, layer_type: type, config: Json) -> dict[str, object]:
        accepted = inspect.signature(layer_type.__init__).parameters  # type: ignore[misc]
        arguments: dict[str, object] = {"trainable": bool(config.get("trainable", True))}
        for key in accepted:
            if re.fullmatch("(kernel|depthwise|pointwise)_initializer", key):
                arguments[key] = self._zeros
            elif key == "activation":
                arguments[key] = self._activation(config.get(key) or "linear")
            elif key == "data_format":  # whose default is a setting of the user's
                arguments[key] = config.get(key) or "channels_last"
            elif key in config and not _NOT_PASSED.fullmatch(key):
                arguments[key] = value = plain(config[key])
                if key in _MAX_WINDOW and np.max(value) > _MAX_WINDOW[key]:
                    raise ValueError(f"its {key} is over the limit of {_MAX_WINDOW[key]}")
        return arguments

    def _activation(self, written: Json) -> Operation:
        if isinstance(written, dict) and isinstance(written["config"], dict):
            return self.make(written["class_name"], written["config"])
        name = written["config"] if isinstance(written, dict) else written
        if name in self._custom:
            return self._custom[name]
        if name == "hard_sigmoid" and self._version < 3:  # Keras 3 changed its slope.
            return lambda x: keras.ops.clip(0.2 * x + 0.5, 0, 1)
        if name not in _ACTIVATIONS:
            raise NeedsCodeError(name, "activation")
        return getattr(keras.activations, name)

    def _zeros(self, shape: tuple[int, ...], dtype: str | None = None) -> np.ndarray:
        """So that no layer takes more memory than the file has weights for."""
        self._left -= math.prod(shape)
        if self._left < 0:
            raise ValueError(f"it needs weights of shape {tuple(shape)}, which the file lacks")
        return np.zeros(shape, np.float32)


def plain(value: Json) -> Json:
    """Numbers, words and tuples of them, without the wrappers that Keras has put round them at times."""
    if isinstance(value, dict):
        inner = value["config"] if isinstance(value.get("config"), dict) else value
        return plain(inner["items"] if "items" in inner else inner["value"])
    return tuple(map(plain, value)) if isinstance(value, list) else value


def _renamed(kind: str, written: Json) -> Json:
    config = {_OLD_ARGUMENTS.get(key, key): value for key, value in written.items()}
    if "nb_row" in config:
        config["kernel_size"] = [config["nb_row"], config["nb_col"]]
    if config.get("dim_ordering") == "th":
        config["data_format"] = "channels_first"
    if kind == "LeakyReLU" and "alpha" in config:
        config["negative_slope"] = config["alpha"]
    if kind == "BatchNormalization" and isinstance(axis := plain(config.get("axis")), tuple):
        (config["axis"],) = axis
    if kind == "Rescaling":
        config |= {key: np.asarray(plain(config[key]), float).tolist() for key in ("scale", "offset") if key in config}
    if kind == "ZeroPadding2D" and len(sides := config["padding"]) == 4:
        config["padding"] = [sides[:2], sides[2:]]
    return config


def _reduce(function: Operation, *operands: Any) -> Any:
    """A layer is given one list, and an operator two operands."""
    return functools.reduce(function, operands[0] if len(operands) == 1 else operands)
