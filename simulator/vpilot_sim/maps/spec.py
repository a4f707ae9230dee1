"""What a source of maps hands to the compiler: roads for netconvert, and all that netconvert does not know."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import shapely

from deepgtav.labels import GeoReference
from vpilot_sim.maps.import_log import ImportLog
from vpilot_sim.maps.roadmap import Control, Region

STOREY = 3.2  # m
PAST_THE_LINE = 4.4  # m from a stop line to its sign
SPEEDS = 2.5, 40.0  # m/s, the least and greatest limit
OUT_OF_RANGE = f"roads with a limit outside {3.6 * SPEEDS[0]:g} to {3.6 * SPEEDS[1]:g} km/h, brought within that"
HeightFunction = Callable[[np.ndarray, np.ndarray], np.ndarray]  # heights at x and y


@dataclass(frozen=True)
class Roadside:
    """What lies beside the outermost lane, from the inside out. Widths in metres."""

    parking: float = 0.0
    shoulder: float = 0.0  # only where there is no parking
    pavement: float = 0.0
    rail: bool = False


@dataclass(frozen=True)
class Building:
    footprint: shapely.Polygon
    height: float


@dataclass(frozen=True)
class Sign:
    """A mapped stop sign, give-way sign or traffic light."""

    position: np.ndarray
    direction: np.ndarray | None  # of the traffic that it applies to, if known
    control: Control
    minor_only: bool = False  # for a sign mapped on the junction itself


@dataclass(frozen=True)
class RoadLayer:
    """A mapped road, and how it lies: layer 0 is the ground."""

    line: np.ndarray  # (n, 2)
    layer: int
    bridge: bool
    tunnel: bool = False


@dataclass(kw_only=True)
class Surroundings:
    """All of a map but its roads."""

    credit: str = ""
    left_hand: bool = False
    region: Region = "us"
    seed: int = 0
    buildings: list[Building] = field(default_factory=list)
    frontage: str = ""  # procedural buildings: "town" lines the streets, "farms" scatters houses
    woods: float = 0.3  # the share of open land under trees
    clutter: bool = True
    poles: bool = False  # utility poles along roads with no pavement
    trees: list[np.ndarray] = field(default_factory=list)
    geo_reference: GeoReference | None = None
    log: ImportLog = field(default_factory=ImportLog)


@dataclass
class MapSpec(Surroundings):
    files: dict[str, bytes]  # netconvert's input, by the option that reads it
    # For the id of one of netconvert's edges: on the kerb side, and on a one-way road's other side
    roadsides: Callable[[str], tuple[Roadside, Roadside]]
    options: list[str] = field(default_factory=list)
    mirrored: bool = False  # whether `files` of a left-hand spec have x negated, so that traffic keeps right in them
    ground: HeightFunction | None = None  # None: the ground follows the roads' own heights
    signs: list[Sign] = field(default_factory=list)
    levels: list[RoadLayer] = field(default_factory=list)
