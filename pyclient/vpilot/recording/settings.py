"""What to record: the keys of a preset in configs/record/."""

import re
from collections.abc import Collection
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from deepgtav import limits
from deepgtav.buffers import BUFFERS
from deepgtav.camera import Vector
from deepgtav.labels import LABEL_FLAGS, OPTIONAL_FLAGS
from vpilot.config.fields import Settings, Size, Weather, lower, split_size
from vpilot.config.map_names import expand_maps
from vpilot.config.presets import load_preset, validate
from vpilot.config.rigs import CameraMount, load_rig
from vpilot.rollout.routes.settings import RANDOM
from vpilot.sensors.base import DEFAULT_VOXEL_RADIUS, DEFAULT_VOXEL_SIZE
from vpilot.sensors.bev_settings import Bev
from vpilot.sensors.effects import Effects
from vpilot.sensors.gnss_settings import Gnss
from vpilot.sensors.imu_settings import Imu
from vpilot.sensors.lidar_settings import DEFAULT_LIDAR, Lidar
from vpilot.sensors.radar_settings import Radar

LABELS = tuple(name for name in LABEL_FLAGS if name != "drivingMode")
MAX_GAP = 30.0  # s; a car that never moves again must not hold up a recording with `spacing` for ever
_EXCLUSIVE = {"routes": ("scenario", "location", "weave", "sign_pairs"), "noise": ("weave", "sign_pairs")}
_EXCLUSIVE["model"] = _EXCLUSIVE["pedal_noise"] = _EXCLUSIVE["noise"]


def _listed(value: object) -> object:
    """One word, or several with commas or semicolons between them, is a list too."""
    if isinstance(value, str):
        return [word.strip() for word in re.split("[,;]", value) if word.strip()]
    return () if value is None else value


def _words(allowed: Collection[str]) -> AfterValidator:
    def spell(words: tuple[str, ...]) -> tuple[str, ...]:
        for word in words:
            if word.lower() not in map(str.lower, allowed):
                raise ValueError(f"expected some of {', '.join(allowed)}, got {word!r}")
        return tuple(word for word in allowed if word.lower() in map(str.lower, words))

    return AfterValidator(spell)


def _pair(value: object) -> object:
    """One value is a range of no width."""
    return value if isinstance(value, list | tuple) else (value, value)


def _ordered(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError(f"expected [least, most], got {list(pair)}")
    return pair


def _hour(value: object) -> object:
    match = re.fullmatch(r"(\d{1,2}):([0-5]\d)", value) if isinstance(value, str) else None
    return int(match[1]) + int(match[2]) / 60 if match else value


def _rig(value: object) -> object:
    """A preset's or a file's name stands for its cameras, so that the stored settings are complete."""
    return load_rig(value).entries() if isinstance(value, str) else value


def _named(kind: str, model: type[Settings]) -> BeforeValidator:
    """Likewise for a sensor's or the effects' keys."""
    return BeforeValidator(lambda value: load_preset(kind, value, model) if isinstance(value, str) else value)


def _lidar(value: object) -> object:
    """A name stays one. Keys are checked here, so that an error is about them and not about the union."""
    return value if isinstance(value, str) else Lidar.model_validate(value)


def _paths(value: object) -> object:
    """Not split at commas, which a path may hold."""
    return [value] if isinstance(value, str) else _listed(value)


_VoxelSide = Annotated[int, Field(ge=1, le=320)]
_VoxelSize = Annotated[tuple[_VoxelSide, _VoxelSide], BeforeValidator(split_size)]
_Vehicle = Annotated[str, BeforeValidator(lower)]
Paths = Annotated[tuple[str, ...], BeforeValidator(_paths)]
Hour = Annotated[float, Field(ge=0, le=24), BeforeValidator(_hour)]
Hours = Annotated[tuple[Hour, Hour], BeforeValidator(_pair)]
Density = Annotated[float, Field(ge=0, le=limits.MAX_TRAFFIC)]
Speed = Annotated[float, Field(ge=0, le=limits.MAX_SPEED)]
Speeds = Annotated[tuple[Speed, Speed], BeforeValidator(_pair), AfterValidator(_ordered)]


class CameraJitter(Settings):
    """Each episode moves and turns the cameras by up to this much, either way."""

    position: Vector = (0, 0, 0)
    rotation: Vector = (0, 0, 0)


class RecordSettings(Settings):
    """Each episode takes one entry of every list, in shuffled turns, and one value from every [least, most] range."""

    frames: int = Field(2000, ge=1, le=10**12)
    episode_frames: int = Field(200, ge=1, le=999_999)  # fewer after a collision, a stall or the map's edge
    seed: int = Field(0, ge=0, le=limits.MAX_SEED)

    maps: Paths = ()  # none: the server's own, or else town
    weathers: Annotated[tuple[Weather, ...], BeforeValidator(_listed), Field(min_length=1)] = ("CLEAR",)
    hours: Hours = (12, 12)  # [21, 5] runs through midnight
    traffic: Annotated[tuple[Density, Density], BeforeValidator(_pair), AfterValidator(_ordered)] = (1, 1)
    vehicles: Annotated[tuple[_Vehicle, ...], BeforeValidator(_listed), Field(min_length=1)] = (limits.DEFAULT_VEHICLE,)
    location: tuple[float, float] | None = None  # none: each episode starts on a random lane
    style: int = Field(limits.NORMAL_STYLE, ge=0, lt=2**31)
    speed: Speeds = (15, 15)
    start_speed: Speeds = (0, 0)
    weave: float = Field(0, ge=0, le=3)  # m from the lane's centre; above 0 the recorder drives, not the autopilot
    sign_pairs: float = Field(0, ge=0, le=1)  # the share of episodes that pass a placed stop sign, seen and unseen
    scenario: str | None = None  # a corner case, which decides each episode's place, traffic, speed and length
    routes: str | None = None  # "random", a preset or a file. An episode is then one route, from end to end
    hazards: float = Field(0, ge=0, le=1)  # the share of random routes that have one
    noise: float = Field(0, ge=0, le=2)  # m that the steering pushes the car aside now and then
    pedal_noise: float = Field(0, ge=0, le=0.5)  # the share of the time for which the pedal is late or wrong
    model: str | None = None  # a student, who drives until the expert has to take over
    assets: Paths = ()

    rate: int = Field(limits.DEFAULT_RATE, ge=1, le=limits.MAX_RATE)
    spacing: float = Field(0, ge=0, le=1000)  # m that the car must move before another sample is kept
    max_gap: float = Field(MAX_GAP, gt=0, le=MAX_GAP)  # s after which one is kept all the same
    size: Size = limits.DEFAULT_FRAME
    quality: Annotated[Literal["fast", "default", "high"], BeforeValidator(lower)] = "default"
    cameras: Annotated[tuple[CameraMount, ...], BeforeValidator(_rig)] = Field((), max_length=limits.MAX_CAMERAS)
    camera_jitter: CameraJitter | None = None
    effects: Annotated[Effects | None, _named("effects", Effects)] = None
    buffers: Annotated[tuple[str, ...], BeforeValidator(_listed), _words(BUFFERS)] = ()  # beside colour
    # Each of these five is used if `buffers` has it.
    lidar: Annotated[str | Lidar, BeforeValidator(_lidar)] = DEFAULT_LIDAR
    radar: Annotated[Radar | None, _named("radar", Radar)] = None
    imu: Annotated[Imu | None, _named("imu", Imu)] = None
    gnss: Annotated[Gnss | None, _named("gnss", Gnss)] = None
    bev: Annotated[Bev | None, _named("bev", Bev)] = None
    voxel_size: _VoxelSize = DEFAULT_VOXEL_SIZE  # columns and rows
    voxel_radius: float = Field(DEFAULT_VOXEL_RADIUS, ge=1, le=50)  # m, of the closed rig
    labels: Annotated[tuple[str, ...], BeforeValidator(_listed), _words((*LABELS, *OPTIONAL_FLAGS))] = LABELS
    reward: tuple[Annotated[float, Field(gt=0)], Annotated[float, Field(ge=0, le=1)]] | None = None
    image_format: Annotated[Literal["jpg", "png"], BeforeValidator(lower)] = "jpg"

    @model_validator(mode="after")
    def _maps_are_few_enough(self) -> Self:
        self.map_names()
        return self

    @model_validator(mode="after")
    def _one_way_to_drive(self) -> Self:
        for one, others in _EXCLUSIVE.items():
            for other in others:
                if getattr(self, one) and getattr(self, other):
                    raise ValueError(f"{one} and {other} do not go together; choose one")
        return self

    @property
    def random_routes(self) -> bool:
        return (self.routes or "").lower() == RANDOM

    def map_names(self) -> list[str]:
        """`maps`, with a range such as country:1..20 written out."""
        return expand_maps(self.maps)

    def changed(self, **keys: object) -> Self:
        """A checked copy with other values; None keeps."""
        given = {key: value for key, value in keys.items() if value is not None}
        return validate(type(self), self.model_dump() | given, "recording")
