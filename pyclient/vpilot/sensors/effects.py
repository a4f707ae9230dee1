"""What a real camera does to a picture.

In order: motion blur, sensor noise, exposure, white balance, the tone curve and glare, in linear light; then, in the
picture's own values, saturation and sharpness.

They read only a sample, so they work on the game's frames and on recordings as they do on the simulator's. Labels and
the other buffers stay exact.
"""

import math
import zlib
from collections.abc import Mapping
from os import PathLike
from typing import Annotated

import cv2
import numpy as np
from pydantic import BeforeValidator, Field, TypeAdapter

from deepgtav.camera import Camera, rotation_matrix
from deepgtav.labels import Labels
from deepgtav.limits import CAMERA_POSITION, DEFAULT_FOV
from deepgtav.sample import Sample
from vpilot.config.fields import Settings
from vpilot.config.presets import load_settings
from vpilot.sensors import tone

_GAMMA = 2.2
_LINEAR = ((np.arange(256) / 255) ** _GAMMA).astype(np.float32)
_MID_GREY = 0.18  # the mean that a camera's meter aims for
_MAX_GAIN = 32.0
_FULL_WELL, _READ_NOISE = 4000.0, 2.5  # electrons, at white and at a gain of 1
_BACKGROUND_DEPTH = 40.0  # m; without depth, the world is a level road with a wall round it this far away
_ORIGIN_HEIGHT = 0.5  # m from the road up to a car's origin
_FLOW_COLUMNS = 160  # optical flow is computed at no more than this width
_MAX_TAPS = 32


Varying = float | tuple[float, float]


def _within(least: float, most: float) -> BeforeValidator:
    """Checks a value, or a range of them. Left to the union, an error would be about its two members."""
    number = TypeAdapter[float](Annotated[float, Field(ge=least, le=most, allow_inf_nan=False)])

    def check(value: object) -> Varying:
        if not isinstance(value, list | tuple):
            return number.validate_python(value)
        ends = [number.validate_python(end) for end in value]
        if len(ends) != 2 or ends[0] > ends[1]:
            raise ValueError(f"expected a number or [least, most], got {list(value)}")
        return ends[0], ends[1]

    return BeforeValidator(check)


class Effects(Settings):
    """All are off by default. `Effects(shutter=0.02, noise=1).apply(sample)` gives a new sample.

    Each may be a range (least, most), from which every episode takes one value.
    """

    shutter: Annotated[Varying, _within(0, 0.1)] = 0.0  # seconds that the shutter is open for
    exposure: Annotated[Varying, _within(-8, 8)] = 0.0  # stops brighter
    auto_exposure: Annotated[Varying, _within(0, 1)] = 0.0  # the share of the way to a mid-grey picture, in stops
    noise: Annotated[Varying, _within(0, 10)] = 0.0  # 1 is a small automotive sensor
    warmth: Annotated[Varying, _within(-2, 2)] = 0.0  # stops of red over blue
    tint: Annotated[Varying, _within(-2, 2)] = 0.0  # stops of green over the other two
    contrast: Annotated[Varying, _within(0.25, 4)] = 1.0  # the tone curve's slope, in stops for each of the scene's
    glare: Annotated[Varying, _within(0, 1)] = 0.0  # the share of the highlights that the lens scatters
    saturation: Annotated[Varying, _within(0, 3)] = 1.0
    sharpness: Annotated[Varying, _within(-5, 5)] = 0.0  # pixels of blur below 0; above it, an unsharp mask's amount
    probability: float = Field(1.0, ge=0, le=1)  # that an episode has any of them

    @property
    def needs(self) -> tuple[str, ...]:
        """The labels to ask a world for. Without them, blur leaves out turning and the traffic's own motion."""
        varies = self.probability < 1 or any(isinstance(value, tuple) for _, value in self)
        return ("speed", "yawRate", "vehicles") * bool(self.shutter) + ("seed",) * varies

    def apply(self, sample: Sample) -> Sample:
        """A repeatable run stays repeatable: ranges are drawn from the label `seed`, or else from `episode`, and the
        noise from the picture and its `step`.
        """
        if self == _OFF:
            return sample
        values = self._drawn(sample.labels.get("seed") or sample.labels.get("episode", 0))
        if values == _NEUTRAL:
            return sample
        buffers = dict(sample.buffers)
        for kind, camera in sample.buffers:
            if kind == "rgb":
                buffers[kind, camera] = _develop(_expose(sample, camera, values), values)
        return Sample(sample.labels, buffers, sample.camera)

    def _drawn(self, seed: int) -> dict[str, float]:
        """Each key has its own random stream, so changing one leaves the others' values as they were."""

        def between(key: str, least: float, most: float) -> float:
            return np.random.default_rng([seed, zlib.crc32(key.encode())]).uniform(least, most)

        if self.probability < 1 and between("probability", 0, 1) >= self.probability:
            return _NEUTRAL
        chosen = {key: getattr(self, key) for key in _NEUTRAL}
        return {key: between(key, *value) if isinstance(value, tuple) else value for key, value in chosen.items()}


_OFF = Effects()
_NEUTRAL: dict[str, float] = _OFF.model_dump(exclude={"probability"})


def load_effects(source: str | PathLike[str] | Mapping[str, object] | Effects | None) -> Effects:
    """A preset's name, a YAML file, or the keys themselves. None is no effect."""
    return load_settings("effects", source, Effects)


def _expose(sample: Sample, camera: str, values: Mapping[str, float]) -> np.ndarray:
    """The linear light that the sensor reports."""
    rgb = sample.buffers["rgb", camera]
    linear = cv2.LUT(rgb, _LINEAR)
    metered_gain = _MID_GREY / max(float(np.mean(cv2.mean(linear)[:3])), _MID_GREY / _MAX_GAIN)
    if values["shutter"]:
        linear = _motion_blur(linear, _optical_flow(sample, camera) * np.float32(values["shutter"]))
    if values["noise"]:
        # The darker the scene, the fewer electrons make its picture, and the more their number varies.
        electrons = _FULL_WELL / max(metered_gain, 1.0)
        rng = np.random.default_rng([zlib.crc32(np.ascontiguousarray(rgb).data), sample.labels.get("step", 0)])
        sigma = cv2.sqrt(linear * electrons + _READ_NOISE**2) * (values["noise"] / electrons)
        linear += rng.standard_normal(linear.shape, np.float32) * sigma
    return linear * (2 ** values["exposure"] * metered_gain ** values["auto_exposure"])


def _develop(linear: np.ndarray, values: Mapping[str, float]) -> np.ndarray:
    if values["warmth"] or values["tint"]:
        linear = tone.white_balance(linear, values["warmth"], values["tint"])
    if values["contrast"] != 1:
        linear = tone.tone_curve(linear, values["contrast"])
    if values["glare"]:
        linear = tone.add_glare(linear, values["glare"])
    picture = np.clip(linear, 0, 1) ** (1 / _GAMMA)
    if values["saturation"] != 1:
        picture = tone.saturate(picture, values["saturation"])
    if values["sharpness"]:
        picture = tone.sharpen(picture, values["sharpness"])
    return cv2.convertScaleAbs(np.maximum(picture, 0), alpha=255)


def _motion_blur(linear: np.ndarray, displacement: np.ndarray) -> np.ndarray:
    """The mean along each pixel's motion vector. It is centred on the sample's instant, so the labels still fit."""
    height, width = linear.shape[:2]
    longest = float(np.abs(displacement).max())
    if longest < 0.1:
        return linear
    taps = min(max(math.ceil(longest), 2), _MAX_TAPS)
    dx, dy = cv2.split(cv2.resize(displacement, (width, height), interpolation=cv2.INTER_LINEAR))
    columns, rows = np.arange(width, dtype=np.float32), np.arange(height, dtype=np.float32)[:, None]
    total = np.zeros_like(linear)
    for t in ((tap + 0.5) / taps - 0.5 for tap in range(taps)):
        x, y = columns + t * dx, rows + t * dy
        total += cv2.remap(linear, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    return total / taps


def _optical_flow(sample: Sample, name: str) -> np.ndarray:
    """(rows, columns, 2) on a coarse grid: how fast the picture moves, in pixels a second, right and down."""
    labels, (height, width) = sample.labels, sample.buffers["rgb", name].shape[:2]
    camera, origin, velocity = _ego_motion(labels, name, (width, height))
    size = min(width, _FLOW_COLUMNS), max(1, round(height * min(1, _FLOW_COLUMNS / width)))
    columns, rows = ((np.arange(few) + 0.5) * many / few - 0.5 for few, many in zip(size, (width, height), strict=True))
    x, z = camera.slopes(columns, rows[:, None])
    axes = rotation_matrix(camera.rotation)

    def coarse(buffer: np.ndarray | None) -> np.ndarray | None:
        return None if buffer is None else cv2.resize(buffer, size, interpolation=cv2.INTER_NEAREST_EXACT)

    depth, ids = coarse(sample.buffer("depth", name)), coarse(sample.buffer("instances", name))
    if depth is None:
        elevation = max(camera.position[2] - origin[2] + _ORIGIN_HEIGHT, 0.1)
        inverse_depth = np.maximum(-(axes[2, 0] * x + axes[2, 1] + axes[2, 2] * z) / elevation, 1 / _BACKGROUND_DEPTH)
    else:
        inverse_depth = 1 / np.maximum(depth, 0.1)
    omega = np.array([0.0, 0.0, math.radians(labels.get("yawRate") or 0.0)])
    camera_velocity = velocity + np.cross(omega, np.subtract(camera.position, origin))
    relative = np.tile(-camera_velocity @ axes, (*inverse_depth.shape, 1))
    vehicles = labels.get("vehicles") if name == sample.camera else None
    boxed = [(obj, box2d) for obj in vehicles or () if (box2d := obj.get("box2d"))]
    for obj, box2d in sorted(boxed, key=lambda pair: -math.dist(pair[0]["position"], camera.position)):
        left, top, right, bottom = np.multiply(box2d, [size[0] / width, size[1] / height] * 2)
        box = slice(int(top), math.ceil(bottom)), slice(int(left), math.ceil(right))
        region = box if ids is None else ids == obj["id"]
        relative[region] = ((obj.get("speed") or 0.0) * rotation_matrix(obj["rotation"])[:, 1] - camera_velocity) @ axes
        if depth is None:
            inverse_depth[region] = 1 / max(math.dist(obj["position"], camera.position), 1.0)
    # A point at depth d on the ray (x, 1, z) moves at `relative` less omega × (d · ray); this is that over d.
    a, b, c = omega @ axes
    right, forward, up = np.moveaxis(relative, -1, 0) * inverse_depth
    right, forward, up = right - (b * z - c), forward - (c * x - a * z), up - (a - b * x)
    return (np.dstack([right - x * forward, z * forward - up]) * camera.pinhole()[:2]).astype(np.float32)


def _ego_motion(labels: Labels, name: str, size: tuple[int, int]) -> tuple[Camera, np.ndarray, np.ndarray]:
    """The camera, and the car's position and velocity. Where the labels lack them, the default camera at `speed`."""
    label = next((label for label in labels.get("cameras") or () if label["name"] == name), None)
    ego = labels.get("ego")
    if label and ego:
        return Camera.from_label({**label, "size": size}), np.array(ego["position"]), np.array(ego["velocity"])
    camera = Camera(CAMERA_POSITION, (0.0, 0.0, 0.0), label["fov"] if label else DEFAULT_FOV, size)
    return camera, np.zeros(3), np.array([0.0, labels.get("speed") or 0.0, 0.0])
