"""What a connection has asked for so far. Each Start begins from the defaults, and each Config is merged in."""

import dataclasses
import math
import random
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from deepgtav import limits
from deepgtav.buffers import BUFFER_FLAGS, CAMERA_BUFFERS
from deepgtav.camera import Camera, Vector
from deepgtav.errors import MessageError
from deepgtav.framing import Json
from deepgtav.labels import LABEL_FLAGS, OBJECT_LABELS, OPTIONAL_FLAGS
from deepgtav.sample import FIRST_CAMERA

_FLAGS = (*LABEL_FLAGS, *OPTIONAL_FLAGS, *BUFFER_FLAGS, "direction")  # the last if it is true, and not a point


def _patched(old: Sequence | None, new: Sequence) -> tuple:
    """A null element keeps the old one."""
    return tuple(old[index] if item is None and old else item for index, item in enumerate(new))


@dataclass(frozen=True)
class ScenarioSettings:
    seed: int
    time: tuple[int, int]
    weather: str
    vehicle: str
    location: tuple[float | None, float | None] = (None, None)  # what is None follows the seed
    style: int = limits.MANUAL  # or the autopilot's flags
    speed: float = limits.DEFAULT_SPEED
    map: str | None = None
    destination: tuple[float, float] | None = None
    traffic: float = 1.0
    start_speed: float = 0.0
    aggression: float = 0.0
    cars: tuple[Mapping[str, Json], ...] = ()  # each driven car's own keys, if there are several

    @classmethod
    def started(cls, scenario: Mapping[str, Json]) -> "ScenarioSettings":
        """From a Start's checked `scenario`, with the random defaults drawn from its seed."""
        seed = scenario["seed"] if "seed" in scenario else random.SystemRandom().randint(0, limits.MAX_SEED)
        rng = random.Random(seed)
        time = rng.randrange(24), rng.randrange(60)
        if "drivingMode" in scenario and scenario["drivingMode"][0] is None:
            scenario = {**scenario, "drivingMode": [limits.NORMAL_STYLE, scenario["drivingMode"][1]]}
        return cls(seed, time, rng.choice(limits.WEATHERS), rng.choice(limits.VEHICLES)).merged(scenario)

    def merged(self, scenario: Mapping[str, Json]) -> "ScenarioSettings":
        plain = ("seed", "weather", "vehicle", "map", "traffic", "aggression")
        changes = {key: scenario[key] for key in plain if key in scenario}
        for key in ("location", "time"):
            if key in scenario:
                changes[key] = _patched(getattr(self, key), scenario[key])
        if "drivingMode" in scenario:
            changes["style"], changes["speed"] = _patched((self.style, self.speed), scenario["drivingMode"])
        if "destination" in scenario:
            changes["destination"] = tuple(scenario["destination"] or ()) or None
        if "cars" in scenario:
            changes["cars"] = tuple(scenario["cars"])
        if "startSpeed" in scenario:
            changes["start_speed"] = scenario["startSpeed"]
        return dataclasses.replace(self, **changes)


@dataclass(frozen=True)
class Mount:
    """A camera on the car, in the car's axes."""

    name: str
    position: Vector
    rotation: Vector
    fov: float
    size: tuple[int, int]
    principal_point: tuple[float, float] | None = None  # this and the next as in `Camera`
    pixel_aspect: float = 1.0

    def camera(self, position: Vector, rotation: Vector) -> Camera:
        """With this lens, at that pose in the world."""
        return Camera(position, rotation, self.fov, self.size, self.principal_point, self.pixel_aspect)


class BevGrid(NamedTuple):
    """The pixels of the view from above."""

    size: tuple[int, int] = (96, 96)  # width and height
    resolution: float = 0.5  # m a pixel
    ahead: float = 0.0  # m from the car to the picture's middle


@dataclass(frozen=True)
class DatasetSettings:
    rate: int = limits.DEFAULT_RATE
    frame: tuple[int, int] = limits.DEFAULT_FRAME
    colour: bool = True
    flags: frozenset[str] = frozenset()  # the boolean keys that are on
    direction: Vector | None = None
    reward: tuple[float, float] | None = None
    cameras: tuple[Mapping[str, Json], ...] = ()
    quality: str = "default"
    bev: BevGrid = BevGrid()  # noqa: RUF009

    def merged(self, dataset: Mapping[str, Json]) -> "DatasetSettings":
        """With a checked `dataset` applied."""
        if not dataset:
            return self
        changes = {key: dataset[key] for key in ("rate", "quality") if key in dataset}
        changes["flags"] = frozenset(key for key in _FLAGS if dataset.get(key, key in self.flags) is True)
        if isinstance(grid := dataset.get("bev"), Mapping):
            changes["flags"] |= {"bev"}
            changes["bev"] = BevGrid(**grid)._replace(size=tuple(grid.get("size", BevGrid().size)))
        if "frame" in dataset:
            changes["colour"] = dataset["frame"] is not False
            changes["frame"] = _patched(self.frame, dataset["frame"] or self.frame)
        for key in ("direction", "reward"):
            if key in dataset:
                values = (None,) if isinstance(dataset[key], bool) else _patched(getattr(self, key), dataset[key])
                changes[key] = None if None in values else values
        if "cameras" in dataset:
            changes["cameras"] = tuple(dataset["cameras"])
        settings = dataclasses.replace(self, **changes)
        _check_rig(settings.rig(), settings.cameras)
        return settings

    @property
    def has_pictures(self) -> bool:
        return self.colour or not self.flags.isdisjoint(CAMERA_BUFFERS)

    @property
    def lists_objects(self) -> bool:
        return not self.flags.isdisjoint(OBJECT_LABELS)

    @property
    def shows_bodies(self) -> bool:
        return self.has_pictures or self.lists_objects

    def rig(self, vehicle: str = limits.DEFAULT_VEHICLE) -> tuple[Mount, ...]:
        """The cameras with their defaults filled in."""
        position = limits.TRUCK_CAMERA_POSITION if vehicle == "packer" else limits.CAMERA_POSITION
        return tuple(
            Mount(
                camera.get("name", f"camera{index}" if index else FIRST_CAMERA),
                tuple(camera.get("position", position)),
                tuple(camera.get("rotation", (0.0, 0.0, 0.0))),
                *_lens(camera, camera.get("size", self.frame)),
            )
            for index, camera in enumerate(self.cameras or ({},))
        )


def _lens(camera: Mapping[str, Json], size: Sequence[int]) -> tuple:
    """A mount's fields from `fov` on. Intrinsics are scaled from the size that they were calibrated at."""
    if (given := camera.get("intrinsics")) is None:
        return camera.get("fov", limits.DEFAULT_FOV), tuple(size)
    across, down = (side / calibrated for side, calibrated in zip(size, given.get("size", size), strict=True))
    fx, fy = given["fx"] * across, given["fy"] * down
    return (
        math.degrees(2 * math.atan(size[1] / 2 / fy)),
        tuple(size),
        (given["cx"] * across, given["cy"] * down),
        fx / fy,
    )


def _check_intrinsics(mount: Mount, path: str) -> None:
    (cx, cy), (width, height) = mount.principal_point or (0, 0), mount.size
    if cx > width or cy > height:
        raise MessageError(
            f"{path}: expected a principal point within the {width}x{height} picture, got ({cx:g}, {cy:g}); "
            "give the `size` that they were calibrated at"
        )
    if not 1 <= mount.fov <= limits.MAX_FOV or not 0.1 <= mount.pixel_aspect <= 10:
        raise MessageError(
            f"{path}: expected a vertical field of view from 1 to {limits.MAX_FOV} and fx / fy from 0.1 to 10, "
            f"got {mount.fov:.4g} and {mount.pixel_aspect:.4g}; focal lengths are in pixels"
        )


def _check_rig(rig: Sequence[Mount], cameras: Sequence[Mapping[str, Json]]) -> None:
    for index, camera in enumerate(cameras):
        if camera.get("intrinsics"):
            if "fov" in camera:
                raise MessageError(f"dataset.cameras[{index}]: expected either fov or intrinsics, got both")
            _check_intrinsics(rig[index], f"dataset.cameras[{index}].intrinsics")
    names = [mount.name for mount in rig]
    for index, name in enumerate(names):
        if name in names[:index]:
            raise MessageError(f'dataset.cameras[{index}].name: expected a name of its own, got "{name}" again')
    pixels = sum(mount.size[0] * mount.size[1] for mount in rig)
    if pixels > limits.MAX_PIXELS:
        raise MessageError(f"dataset.cameras: expected at most {limits.MAX_PIXELS} pixels in all, got {pixels}")
