"""How a map's markings are painted, for all that draws or labels them."""

import numpy as np

from vpilot_sim.maps import geometry
from vpilot_sim.maps.roadmap import DRIVABLE, Control, RoadMap

DASH = 4.0 / 12, 7.5 / 12  # where a dash starts and ends, as shares of its period
TOWN_SPEED, _MOTORWAY_SPEED = 16.0, 29.0  # m/s; just over 50 and 100 km/h


def paints(road_map: RoadMap, index: int, side: str) -> bool:
    """Of two lanes that share a line, one paints all of it: on a bend the halves of a dash would drift apart."""
    lane = road_map.lanes[index]
    neighbour = lane[side]
    if neighbour < 0 and side == ("right" if road_map.left_hand else "left"):
        neighbour = lane["opposite"]
    return lane["kind"] in DRIVABLE and not 0 <= neighbour < index


def dash_period(road_map: RoadMap, index: int) -> float:
    """Metres from one dash of a lane's broken lines to the next. In Europe it grows with the speed."""
    speed = road_map.lanes["speed"][index]
    return 12.0 if road_map.region == "us" else 7.0 if speed < TOWN_SPEED else 12.0 if speed < _MOTORWAY_SPEED else 18.0


def line_points(road_map: RoadMap, line: np.void) -> np.ndarray:
    """(n, 3), of one of a map's `lines`."""
    return road_map.corners[line["first"] : line["first"] + line["count"]].astype(float)


def painted_stretches(road_map: RoadMap, line: np.void) -> list[np.ndarray]:
    """The line's dashes, or all of it."""
    points = line_points(road_map, line)
    if not line["gap"]:
        return [points]
    total, dash = geometry.length(points), float(line["dash"])
    starts = np.arange(0, total - 0.1, dash + float(line["gap"]))
    return [geometry.cut(points, start, min(start + dash, total)) for start in starts]


def is_zebra(road_map: RoadMap, index: int) -> bool:
    """Whether a crossing has stripes. At Europe's lights it has two broken lines instead."""
    return road_map.region == "us" or road_map.lanes["control"][index] != Control.LIGHT
