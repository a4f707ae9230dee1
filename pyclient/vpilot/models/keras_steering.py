"""A Keras steering model from another project as a driver, and what is assumed of its pictures and outputs."""

import logging
import os
import re
from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from deepgtav.errors import VpilotError
from deepgtav.framing import Json
from vpilot.config.text import read_text
from vpilot.models import wrappers
from vpilot.models.keras_file import MAX_CONFIG, KerasFile, is_hdf5, parse_architecture, read_keras_file
from vpilot.models.network_driver import image_input, network_driver
from vpilot.rollout.drivers import Driver

if TYPE_CHECKING:
    from vpilot.models.keras_network import KerasNetwork

_UDACITY_FRAME = (320, 160)
_STEERING_BINS, _THROTTLE_BINS, _THROTTLE_RANGE = 15, 20, 0.5  # of donkeycar's categorical model

_log = logging.getLogger(__name__)


def keras_driver(
    path: str | PathLike[str],
    *,
    picture: Callable[[np.ndarray], ArrayLike] | None = None,
    action: Callable[..., object] | None = None,
    frame: tuple[int, int] | None = None,
    custom: Mapping[str, Callable[..., Any]] | None = None,
    architecture: str | PathLike[str] | None = None,
) -> Driver:
    """The driver for a Keras `.h5` file, of which only the architecture and the weights are read.

    `picture` makes the network's (height, width, channels) input from the camera's RGB `uint8` picture, whose size is
    `frame`. `action` is given each output as a flat array, and returns the steering or (steering, pedal). `custom` has
    a function or a layer for each part whose code is needed, such as a `Lambda`, by its name. `architecture` is the
    JSON file that goes with a file of weights alone.
    """
    network = _network(Path(path).expanduser(), custom or {}, architecture)
    assumed = []
    if picture is None:
        size = image_input(network)[2]
        top = 255 if size == _UDACITY_FRAME or _scales_pixels(network) else 1
        picture = np.asarray if top == 255 else lambda rgb: rgb / np.float32(255)
        assumed.append(f"to take the whole picture, {size[0]} x {size[1]}, from 0 to {top}")
    if action is None:
        action, meaning = _usual_action(network)
        assumed.append(f"to give {meaning}")
    if assumed:
        advice = "vpilot.driving.keras_driver changes that"
        _log.warning("note: %s is assumed %s; %s", network.path.name, ", and ".join(assumed), advice)
    return network_driver(network, picture, action, frame)


def _network(path: Path, custom: Mapping[str, Any], architecture: str | PathLike[str] | None) -> "KerasNetwork":
    if not path.is_file():
        raise VpilotError(f"there is no model file {path}")
    if not is_hdf5(path):
        raise wrappers.foreign_file(path) or VpilotError(f"{path} is not an HDF5 file")
    file = read_keras_file(path)
    described = _architecture(file, architecture)
    # TensorFlow reads these as it loads. Left alone, it says that it found no GPU, and oneDNN can take 0.3 s a frame.
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "0")
    from vpilot.models.keras_layers import NeedsCodeError
    from vpilot.models.keras_network import KerasNetwork

    try:
        return KerasNetwork(file, described, custom)
    except NeedsCodeError as error:
        parts = {error.args[0]: error.args[1]} | dict.fromkeys(_lambda_names(described), "Lambda layer")
        raise wrappers.needs_code(path, parts, architecture) from None


def _architecture(file: KerasFile, source: str | PathLike[str] | None) -> Json:
    if source is None and file.architecture is None:
        raise wrappers.weights_alone(file.path, by_layer=bool(file.weights))
    try:
        return file.architecture if source is None else parse_architecture(read_text(Path(source), MAX_CONFIG))
    except ValueError as error:
        raise VpilotError(f"{source} is not the JSON of a Keras model ({error})") from None


def _lambda_names(architecture: Json) -> list[str]:
    names, parts = [], [architecture]
    for part in parts:  # which grows
        match part:
            case {"class_name": "Lambda", "config": {"name": str(name)}}:
                names.append(name)
            case dict() | list():
                parts += part.values() if isinstance(part, dict) else part
    return names


def _scales_pixels(network: "KerasNetwork") -> bool:
    """Whether it brings 0 to 255 down itself, before its first layer with a kernel."""
    for layer in network.layers:
        kind, variables = type(layer).__name__, {variable.name: variable for variable in getattr(layer, "weights", ())}
        if any("kernel" in name for name in variables):
            break
        if kind == "Rescaling":
            return bool(np.max(np.abs(layer.scale)) < 0.1)  # type: ignore[attr-defined]
        if (
            kind.endswith("Normalization")
            and (mean := getattr(layer, "moving_mean", getattr(layer, "mean", None))) is not None
        ):
            return bool(np.max(np.abs(np.asarray(mean))) > 2)
        if kind in ("Lambda", "partial"):
            return True
    return False


def _usual_action(network: "KerasNetwork") -> tuple[Callable[..., object], str]:
    sizes, names = network.output_sizes, network.output_names
    order = -1 if len(names) == 2 and re.search("throttle|pedal|accel", names[0].lower()) else 1

    def numbers(*outputs: np.ndarray) -> np.ndarray:
        return np.concatenate(outputs[::order])

    def bins(*outputs: np.ndarray) -> list[float]:
        steering, *throttle = outputs[::order]
        pedals = [one[0] if len(one) == 1 else one.argmax() * _THROTTLE_RANGE / _THROTTLE_BINS for one in throttle]
        return [steering.argmax() * 2 / (_STEERING_BINS - 1) - 1, *pedals]

    if sum(sizes) in (1, 2):
        return numbers, "the steering, where 1 is 40 degrees to the right" + ", and the pedal" * (sum(sizes) - 1)
    if sizes[::order] in ([_STEERING_BINS], [_STEERING_BINS, 1], [_STEERING_BINS, _THROTTLE_BINS]):
        return bins, "the bins of donkeycar's categorical model"
    raise wrappers.unknown_outputs(network.path, sizes)
