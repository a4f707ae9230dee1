"""What to record: the keys of a preset in configs/record/."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from deepgtav import limits
from deepgtav.buffers import BUFFER_FLAGS
from vpilot.config.fields import Settings, Size, Weather, lower, split_size
from vpilot.config.presets import validate
from vpilot.config.rigs import CameraMount, load_rig
from vpilot.sensors.effects import Effects, load_effects

MAX_MAPS = 100_000
LABELS = (
    *("vehicles", "peds", "trafficSigns", "throttle", "brake", "steering", "speed", "yawRate", "location", "time"),
    *("lane", "affordances", "stopLine"),
)
SENSORS = ("lidar", "voxels")


def _listed(value: Any) -> Any:
    """One word, or several with commas or semicolons between them, is a list too."""
    if isinstance(value, str):
        return [word.strip() for word in re.split("[,;]", value) if word.strip()]
    return () if value is None else value


def _words(*allowed: str) -> AfterValidator:
    spellings = {word.lower(): word for word in allowed}

    def spell(words: tuple[str, ...]) -> tuple[str, ...]:
        for word in words:
            if word.lower() not in spellings:
                raise ValueError(f"expected some of {', '.join(allowed)}, got {word!r}")
        return tuple(word for word in allowed if word.lower() in map(str.lower, words))

    return AfterValidator(spell)


def _pair(value: Any) -> Any:
    """One value is a range of no width."""
    return value if isinstance(value, list | tuple) else (value, value)


def _ordered(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError(f"expected [least, most], got {list(pair)}")
    return pair


def _hour(value: Any) -> Any:
    match = re.fullmatch(r"(\d{1,2}):([0-5]\d)", value) if isinstance(value, str) else None
    return int(match[1]) + int(match[2]) / 60 if match else value


def _rig(value: Any) -> Any:
    """A preset's or a file's name stands for its cameras, so that the stored settings are complete."""
    return load_rig(value).entries() if isinstance(value, str) else value


def _effects(value: Any) -> Any:
    return load_effects(value) if isinstance(value, str) else value


def _paths(value: Any) -> Any:
    """Not split at commas, which a path may hold."""
    return [value] if isinstance(value, str) else _listed(value)


_VoxelSide = Annotated[int, Field(ge=1, le=320)]
Hour = Annotated[float, Field(ge=0, le=24), BeforeValidator(_hour)]
Density = Annotated[float, Field(ge=0, le=limits.MAX_TRAFFIC)]
Speed = Annotated[float, Field(ge=0, le=limits.MAX_SPEED)]
Speeds = Annotated[tuple[Speed, Speed], BeforeValidator(_pair), AfterValidator(_ordered)]
Vector = tuple[float, float, float]


class CameraJitter(Settings):
    """Each episode moves and turns the cameras by up to this much, either way."""

    position: Vector = (0, 0, 0)
    rotation: Vector = (0, 0, 0)


class RecordSettings(Settings):
    """Each episode takes one entry of every list, in shuffled turns, and one value from every [least, most] range."""

    frames: int = Field(2000, ge=1, le=10**12)
    episode_frames: int = Field(200, ge=1, le=999_999)  # fewer after a collision, a stall or the map's edge
    seed: int = Field(0, ge=0, le=limits.MAX_SEED)

    maps: Annotated[tuple[str, ...], BeforeValidator(_paths)] = ()  # none: the server's own, or else town
    weathers: Annotated[tuple[Weather, ...], BeforeValidator(_listed), Field(min_length=1)] = ("CLEAR",)
    hours: Annotated[tuple[Hour, Hour], BeforeValidator(_pair)] = (12, 12)  # [21, 5] runs through midnight
    traffic: Annotated[tuple[Density, Density], BeforeValidator(_pair), AfterValidator(_ordered)] = (1, 1)
    vehicles: Annotated[
        tuple[Annotated[str, BeforeValidator(lower)], ...], BeforeValidator(_listed), Field(min_length=1)
    ] = ("blista",)
    location: tuple[float, float] | None = None  # none: each episode starts on a random lane
    style: int = Field(limits.NORMAL_STYLE, ge=0, lt=2**31)
    speed: Speeds = (15, 15)
    start_speed: Speeds = (0, 0)
    weave: float = Field(0, ge=0, le=3)  # m from the lane's centre; above 0 the recorder drives, not the autopilot
    sign_pairs: float = Field(0, ge=0, le=1)  # the share of episodes that pass a planted stop sign, seen and unseen
    scenario: str | None = None  # a corner case, which decides each episode's place, traffic, speed and length
    assets: Annotated[tuple[str, ...], BeforeValidator(_paths)] = ()

    rate: int = Field(10, ge=1, le=limits.MAX_RATE)
    spacing: float = Field(0, ge=0, le=1000)  # m that the car must move before another sample is kept
    size: Size = (320, 160)
    quality: Annotated[Literal["default", "high"], BeforeValidator(lower)] = "default"
    cameras: Annotated[tuple[CameraMount, ...], BeforeValidator(_rig)] = Field((), max_length=limits.MAX_CAMERAS)
    camera_jitter: CameraJitter | None = None
    effects: Annotated[Effects | None, BeforeValidator(_effects)] = None
    buffers: Annotated[
        tuple[str, ...], BeforeValidator(_listed), _words("rgb", *BUFFER_FLAGS, *SENSORS)
    ] = ()  # beside colour
    lidar: str = "hdl64e"  # a preset or a file, used if `buffers` has lidar
    voxel_size: Annotated[tuple[_VoxelSide, _VoxelSide], BeforeValidator(split_size)] = (80, 40)  # columns and rows
    voxel_radius: float = Field(12.5, ge=1, le=50)  # m, of the closed rig
    labels: Annotated[tuple[str, ...], BeforeValidator(_listed), _words(*LABELS)] = LABELS
    reward: tuple[Annotated[float, Field(gt=0)], Annotated[float, Field(ge=0, le=1)]] | None = None
    image_format: Annotated[Literal["jpg", "png"], BeforeValidator(lower)] = "jpg"

    @model_validator(mode="after")
    def _maps_are_few_enough(self) -> Self:
        self.map_names()
        return self

    def map_names(self) -> list[str]:
        """`maps`, with a range such as country:1..20 written out."""
        names: list[str] = []
        for entry in self.maps:
            span = re.fullmatch(r"([A-Za-z]+):(\d+)\.\.(\d+)", entry)
            if span and not 0 <= int(span[3]) - int(span[2]) < MAX_MAPS - len(names):
                raise ValueError(f"maps: a range must rise, and give at most {MAX_MAPS} maps, got {entry!r}")
            names += [f"{span[1]}:{seed}" for seed in range(int(span[2]), int(span[3]) + 1)] if span else [entry]
        return names

    def changed(self, **keys: Any) -> Self:
        """A checked copy with other values; None keeps."""
        given = {key: value for key, value in keys.items() if value is not None}
        return validate(type(self), self.model_dump() | given, "recording")
