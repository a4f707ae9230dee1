"""What the command line allows the live view, and what the page may then ask of it."""

from dataclasses import dataclass, field
from importlib.metadata import entry_points
from importlib.util import find_spec
from pathlib import Path
from typing import Literal

from pydantic import Field

from deepgtav.limits import MAX_SEED, MAX_TRAFFIC
from vpilot.config.fields import Settings, Weather
from vpilot.studio.keyboard import Key
from vpilot.viz.layers import Layer

RATE = 20  # steps a second


@dataclass(frozen=True)
class Setup:
    """The page chooses maps and models by their names here, never by path."""

    host: str | None = None
    token: str | None = None
    maps: dict[str, str] = field(default_factory=lambda: {name: name for name in ("town", "highway", "country")})
    models: dict[str, str] = field(default_factory=dict)
    size: tuple[int, int] = (960, 480)
    recordings: Path = Path("recordings")


def trained_agents() -> list[str]:
    """Those whose package holds NAME.keras. Asking the agents themselves would load TensorFlow."""
    names = []
    for entry in entry_points(group="vpilot.agents"):
        package = find_spec(entry.module.partition(".")[0])
        folders = (package and package.submodule_search_locations) or ()
        if any(any(Path(folder).rglob(f"{entry.name}.keras")) for folder in folders):
            names.append(entry.name)
    return sorted(names)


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
