"""What the command line allows the live view, and what the page may then ask of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from deepgtav.buffers import BUFFERS
from deepgtav.errors import VpilotError
from deepgtav.limits import MAX_COORDINATE, MAX_SEED, MAX_TRAFFIC
from vpilot.config.fields import Settings, Weather
from vpilot.config.presets import validate
from vpilot.sensors.effects import Effects
from vpilot.studio.keyboard import Key

RATE = 20  # steps a second


def _known_buffer(name: str) -> str:
    if name not in BUFFERS:
        raise ValueError(f"expected one of {', '.join(BUFFERS)}, got {name[:40]!r}")
    return name


Layer = Annotated[str, AfterValidator(_known_buffer)]
_Coordinate = Annotated[float, Field(ge=-MAX_COORDINATE, le=MAX_COORDINATE)]


class SettingError(VpilotError):
    """The setting `key` is valid, but cannot be had."""

    def __init__(self, key: str, cause: object) -> None:
        super().__init__(str(cause))
        self.key = key


@dataclass(frozen=True)
class StudioConfig:
    """The page chooses maps and models by their names here, never by path."""

    host: str | None = None
    token: str | None = None
    maps: dict[str, str] = field(default_factory=lambda: {name: name for name in ("town", "highway", "country")})
    models: dict[str, str] = field(default_factory=dict)
    size: tuple[int, int] = (960, 480)
    recordings: Path = Path("recordings")
    effects: Effects = field(default_factory=Effects)
    assets: tuple[str, ...] = ()


class LiveSettings(Settings):
    """The state of the page's controls. It sends those that changed."""

    map: str
    seed: int = Field(1, ge=0, le=MAX_SEED)
    traffic: float = Field(1, ge=0, le=MAX_TRAFFIC)
    weather: Weather = "CLEAR"
    minute: int = Field(10 * 60, ge=0, lt=24 * 60)
    speed: float = Field(15, ge=1, le=40)
    driver: Literal["autopilot", "keyboard", "model"] = "autopilot"
    model: str | None = None
    keys: frozenset[Key] = frozenset()
    layer: Layer = "rgb"
    overlay: frozenset[Literal["boxes", "cuboids", "paths"]] = frozenset()
    paused: bool = False
    recording: bool = False
    with_buffers: bool = False  # whether a recording also keeps depth, stencil and instances
    recentre: int = 0  # counts the presses of that button
    start: tuple[_Coordinate, _Coordinate] | None = None  # None leaves the place to the seed
    destination: tuple[_Coordinate, _Coordinate] | None = None
    restart: int = 0  # counts presses too

    def changed(self, changes: Mapping[str, object]) -> "LiveSettings":
        """Places belong to their map, so another map clears them."""
        cleared = {"start": None, "destination": None} if changes.get("map", self.map) != self.map else {}
        return validate(LiveSettings, {**self.model_dump(), **cleared, **changes}, "live view")
