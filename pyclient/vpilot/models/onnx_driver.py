"""A user's own network in an ONNX file, as a driver. docs/driving.md says what it must look like."""

import cv2
import numpy as np

from deepgtav.errors import VpilotError
from deepgtav.limits import DEFAULT_FRAME
from vpilot.models.onnx_network import OnnxNetwork
from vpilot.rollout.drivers import Driver


def onnx_driver(network: OnnxNetwork) -> Driver:
    """The layout, size and scale of the image follow from the shape and type of the network's input."""
    images = [port for port in network.inputs if len(port.shape) in (3, 4) and 3 in (port.shape[-1], port.shape[-3])]
    others = [port for port in network.inputs if port not in images]
    if len(images) != 1 or len(others) > 1 or any(side not in (1, None) for port in others for side in port.shape):
        came = ", ".join(map(str, network.inputs)) or "nothing"
        raise VpilotError(f"{network.path} must take one RGB image and at most a speed, but it takes {came}")
    image = images[0]
    planar = image.shape[-1] != 3
    height, width = image.shape[-2:] if planar else image.shape[-3:-1]
    frame = width or DEFAULT_FRAME[0], height or DEFAULT_FRAME[1]

    def policy(rgb: np.ndarray, speed: float) -> np.ndarray:
        if rgb.shape[1::-1] != frame:
            rgb = cv2.resize(rgb, frame, interpolation=cv2.INTER_AREA)
        pixels = rgb / np.float32(255) if image.dtype.kind == "f" else rgb
        pixels = pixels.transpose(2, 0, 1) if planar else pixels
        values = {port: np.full([1] * len(port.shape), speed) for port in others}
        values[image] = pixels[None] if len(image.shape) == 4 else pixels
        return np.concatenate([np.ravel(output) for output in network.run([values[port] for port in network.inputs])])

    return Driver(network.path.name, lambda speed, dt: policy, frame)
