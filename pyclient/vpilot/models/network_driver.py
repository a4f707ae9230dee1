"""A user's own network, from an ONNX or a Keras file, as a driver. docs/driving.md says what it must look like."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Protocol

import cv2
import numpy as np
from numpy.typing import ArrayLike

from deepgtav.errors import VpilotError
from deepgtav.limits import DEFAULT_FRAME
from vpilot.models.onnx_network import Input
from vpilot.rollout.drivers import Driver


class Network(Protocol):
    path: Path
    inputs: list[Input]

    def run(self, arrays: Sequence[ArrayLike]) -> list[np.ndarray]:
        """All its outputs, given an array for each of `inputs`."""


def image_input(network: Network) -> tuple[Input, bool, tuple[int, int]]:
    """The input that takes the picture, whether its channels come first, and its width and height."""
    images = [port for port in network.inputs if len(port.shape) in (3, 4) and 3 in (port.shape[-1], port.shape[-3])]
    images = images or [port for port in network.inputs if len(port.shape) == 4 and 1 in port.shape[1::2]]
    others = [port for port in network.inputs if port not in images]
    if len(images) != 1 or len(others) > 1 or any(side not in (1, None) for port in others for side in port.shape):
        came = ", ".join(map(str, network.inputs)) or "nothing"
        raise VpilotError(f"{network.path} must take one RGB image and at most a speed, but it takes {came}")
    (image,) = images
    planar = image.shape[-1] != 3 and (image.shape[-3] == 3 or image.shape[-1] != 1)
    height, width = image.shape[-2:] if planar else image.shape[-3:-1]
    return image, planar, (width or DEFAULT_FRAME[0], height or DEFAULT_FRAME[1])


def network_driver(
    network: Network,
    picture: Callable[[np.ndarray], ArrayLike] | None = None,
    action: Callable[..., object] | None = None,
    frame: tuple[int, int] | None = None,
) -> Driver:
    """The layout and size of the image follow from the network's input, and without `picture` so does its scale."""
    image, planar, size = image_input(network)
    is_grey = image.shape[-3 if planar else -1] == 1

    def policy(rgb: np.ndarray, speed: float) -> object:
        pixels = np.asarray(picture(rgb), np.float32) if picture else rgb
        if pixels.shape[1::-1] != size:
            pixels = cv2.resize(pixels, size, interpolation=cv2.INTER_AREA)
        if is_grey and pixels.shape[2:] == (3,):
            pixels = cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY)
        pixels = np.atleast_3d(pixels / np.float32(255) if image.dtype.kind == "f" and not picture else pixels)
        pixels = pixels.transpose(2, 0, 1) if planar else pixels
        values = {port: np.full([1] * len(port.shape), speed) for port in network.inputs if port is not image}
        values[image] = pixels[None] if len(image.shape) == 4 else pixels
        outputs = [np.ravel(output) for output in network.run([values[port] for port in network.inputs])]
        return action(*outputs) if action else np.concatenate(outputs)

    return Driver(network.path.name, lambda speed, dt: policy, frame or size)
