"""A user's own driver: Python code, or a network in an ONNX file. docs/driving.md says what each must look like."""

import importlib
import inspect
import sys
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from deepgtav.errors import VpilotError
from deepgtav.limits import DEFAULT_FRAME, MAX_SIDE
from vpilot.models.onnx_network import OnnxNetwork
from vpilot.rollout.drivers import Driver


def is_reference(model: str) -> bool:
    """Whether MODEL has the form `module:callable`. The module may be given as the path of its file."""
    module, _, name = model.rpartition(":")
    return name.isidentifier() and (module.endswith(".py") or all(part.isidentifier() for part in module.split(".")))


def import_driver(reference: str) -> Driver:
    """The driver named by `module:callable`. A class is instantiated for each episode, so it may keep state."""
    module_name, _, name = reference.rpartition(":")
    folder = Path.cwd()  # `python` looks there, but an installed command does not
    if module_name.endswith(".py"):
        folder, module_name = Path(module_name).expanduser().resolve().parent, Path(module_name).stem
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    try:
        module = importlib.import_module(module_name)
    except (ImportError, SyntaxError) as error:
        raise VpilotError(f"cannot import {module_name}: {error}") from error
    target: Any = getattr(module, name, None)
    if not callable(target):
        raise VpilotError(f"{module_name} has no function or class called {name}")
    frame = getattr(target, "frame", DEFAULT_FRAME)
    if np.shape(frame) != (2,) or not all(isinstance(side, int) and 1 <= side <= MAX_SIDE for side in frame):
        raise VpilotError(f"{reference}.frame: expected (width, height), each from 1 to {MAX_SIDE}, got {frame!r}")
    return Driver(
        reference,
        lambda speed, dt: target() if isinstance(target, type) else target,
        frame=(frame[0], frame[1]),
        changes_lanes=getattr(target, "changes_lanes", False),
        navigates=_takes_direction(target, reference),
    )


def _takes_direction(target: Any, reference: str) -> bool:
    is_class = isinstance(target, type)
    try:
        signature = inspect.signature(target.__call__ if is_class else target)
    except ValueError:  # Compiled code need not tell its arguments.
        return False
    extra = {"direction": None} if "direction" in signature.parameters else {}
    try:
        signature.bind(*["self"] * is_class, "rgb", "speed", **extra)
        if is_class:
            inspect.signature(target).bind()
    except TypeError:
        rule = "a function of (rgb, speed), or a class without arguments whose objects are one"
        raise VpilotError(f"{reference} must be {rule}") from None
    return bool(extra)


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
