"""What a real camera does to a picture: motion blur, exposure and sensor noise, in that order and in linear light.

They read only a sample, so they work on the game's frames and on recordings as they do on the simulator's. Labels and
the other buffers stay exact.
"""

import math
import zlib
from collections.abc import Mapping
from os import PathLike, fspath

import cv2
import numpy as np
from pydantic import Field

from deepgtav.camera import Camera, rotation_matrix
from deepgtav.labels import Labels
from deepgtav.limits import CAMERA_POSITION, DEFAULT_FOV
from deepgtav.sample import Sample
from vpilot.config.fields import Settings
from vpilot.config.presets import load_preset, validate

_GAMMA = 2.2
_LINEAR = ((np.arange(256) / 255) ** _GAMMA).astype(np.float32)
_GREY = 0.18  # the mean that a camera's meter aims for
_MOST_GAIN = 32.0
_FULL_WELL, _READ_NOISE = 4000.0, 2.5  # electrons, at white and at a gain of 1
_BACKDROP = 40.0  # m; without depth, the world is a level road with a wall round it this far away
_ORIGIN_HEIGHT = 0.5  # m from the road up to a car's origin
_GRID = 160  # the most columns that motion is worked out at
_MOST_TAPS = 32


class Effects(Settings):
    """All are off by default. `Effects(shutter=0.02, noise=1).apply(sample)` gives a new sample."""

    shutter: float = Field(0.0, ge=0, le=0.1)  # seconds that the shutter is open for
    exposure: float = Field(0.0, ge=-8, le=8)  # stops brighter
    auto_exposure: float = Field(0.0, ge=0, le=1)  # the share of the way to a mid-grey picture, in stops
    noise: float = Field(0.0, ge=0, le=10)  # 1 is a small automotive sensor

    @property
    def needs(self) -> tuple[str, ...]:
        """The labels to ask a world for. Without them, blur leaves out turning and the traffic's own motion."""
        return ("speed", "yawRate", "vehicles") if self.shutter else ()

    def apply(self, sample: Sample) -> Sample:
        """The noise is seeded by the picture and its `step`, so a repeatable run stays repeatable."""
        if not (self.shutter or self.exposure or self.auto_exposure or self.noise):
            return sample
        buffers = dict(sample.buffers)
        for kind, camera in sample.buffers:
            if kind == "rgb":
                buffers[kind, camera] = self._develop(sample, camera)
        return Sample(sample.labels, buffers, sample.camera)

    def _develop(self, sample: Sample, camera: str) -> np.ndarray:
        rgb = sample.buffers["rgb", camera]
        light = cv2.LUT(rgb, _LINEAR)
        needed = _GREY / max(float(np.mean(cv2.mean(light)[:3])), _GREY / _MOST_GAIN)
        if self.shutter:
            light = _smear(light, _flow(sample, camera) * np.float32(self.shutter))
        boost = 2**self.exposure * needed**self.auto_exposure
        if self.noise:
            # The darker the scene, the fewer electrons make its picture, and the more their number varies.
            electrons = _FULL_WELL / max(needed, 1.0)
            rng = np.random.default_rng([zlib.crc32(np.ascontiguousarray(rgb).data), sample.labels.get("step", 0)])
            spread = cv2.sqrt(light * electrons + _READ_NOISE**2) * (self.noise / electrons)
            light += rng.standard_normal(light.shape, np.float32) * spread
        return cv2.convertScaleAbs(np.clip(light * boost, 0, 1) ** (1 / _GAMMA), alpha=255)


def load_effects(source: str | PathLike[str] | Mapping[str, object] | Effects | None) -> Effects:
    """A preset's name, a YAML file, or the keys themselves. None is no effect."""
    if isinstance(source, str | PathLike):
        return load_preset("effects", fspath(source), Effects)
    return validate(Effects, {} if source is None else source, "effects")


def _smear(light: np.ndarray, streaks: np.ndarray) -> np.ndarray:
    """The mean along each pixel's streak. It is centred on the sample's instant, so the labels still fit."""
    height, width = light.shape[:2]
    longest = float(np.abs(streaks).max())
    if longest < 0.1:
        return light
    taps = min(max(math.ceil(longest), 2), _MOST_TAPS)
    across, down = cv2.split(cv2.resize(streaks, (width, height), interpolation=cv2.INTER_LINEAR))
    columns, rows = np.arange(width, dtype=np.float32), np.arange(height, dtype=np.float32)[:, None]
    total = np.zeros_like(light)
    for share in ((tap + 0.5) / taps - 0.5 for tap in range(taps)):
        x, y = columns + share * across, rows + share * down
        total += cv2.remap(light, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    return total / taps


def _flow(sample: Sample, name: str) -> np.ndarray:
    """(rows, columns, 2) on a coarse grid: how fast the picture moves, in pixels a second, right and down."""
    labels, (height, width) = sample.labels, sample.buffers["rgb", name].shape[:2]
    camera, origin, velocity = _motion(labels, name, (width, height))
    size = min(width, _GRID), max(1, round(height * min(1, _GRID / width)))
    x = ((np.arange(size[0]) + 0.5) / size[0] - 0.5) * width / camera.focal_length
    z = (0.5 - (np.arange(size[1]) + 0.5) / size[1])[:, None] * height / camera.focal_length
    axes = rotation_matrix(camera.rotation)

    def coarse(buffer: np.ndarray | None) -> np.ndarray | None:
        return None if buffer is None else cv2.resize(buffer, size, interpolation=cv2.INTER_NEAREST_EXACT)

    depth, ids = coarse(sample.buffer("depth", name)), coarse(sample.buffer("instances", name))
    if depth is None:
        drop = max(camera.position[2] - origin[2] + _ORIGIN_HEIGHT, 0.1)
        nearness = np.maximum(-(axes[2, 0] * x + axes[2, 1] + axes[2, 2] * z) / drop, 1 / _BACKDROP)
    else:
        nearness = 1 / np.maximum(depth, 0.1)
    spin = np.array([0.0, 0.0, math.radians(labels.get("yawRate") or 0.0)])
    own = velocity + np.cross(spin, np.subtract(camera.position, origin))
    moving = np.tile(-own @ axes, (*nearness.shape, 1))
    vehicles = labels.get("vehicles") if name == sample.camera else None
    boxed = [(thing, box2d) for thing in vehicles or () if (box2d := thing.get("box2d"))]
    for thing, box2d in sorted(boxed, key=lambda pair: -math.dist(pair[0]["position"], camera.position)):
        left, top, right, bottom = np.multiply(box2d, [size[0] / width, size[1] / height] * 2)
        box = slice(int(top), math.ceil(bottom)), slice(int(left), math.ceil(right))
        where = box if ids is None else ids == thing["id"]
        moving[where] = ((thing.get("speed") or 0.0) * rotation_matrix(thing["rotation"])[:, 1] - own) @ axes
        if depth is None:
            nearness[where] = 1 / max(math.dist(thing["position"], camera.position), 1.0)
    # A point at depth d on the ray (x, 1, z) moves at `moving` less spin × (d · ray); this is that over d.
    a, b, c = spin @ axes
    right, ahead, up = np.moveaxis(moving, -1, 0) * nearness
    right, ahead, up = right - (b * z - c), ahead - (c * x - a * z), up - (a - b * x)
    return (camera.focal_length * np.dstack([right - x * ahead, z * ahead - up])).astype(np.float32)


def _motion(labels: Labels, name: str, size: tuple[int, int]) -> tuple[Camera, np.ndarray, np.ndarray]:
    """The camera, and the car's position and velocity. Where the labels lack them, the default camera at `speed`."""
    label = next((label for label in labels.get("cameras") or () if label["name"] == name), None)
    ego = labels.get("ego")
    if label and ego:
        return Camera.from_label({**label, "size": size}), np.array(ego["position"]), np.array(ego["velocity"])
    camera = Camera(CAMERA_POSITION, (0.0, 0.0, 0.0), label["fov"] if label else DEFAULT_FOV, size)
    return camera, np.zeros(3), np.array([0.0, labels.get("speed") or 0.0, 0.0])
