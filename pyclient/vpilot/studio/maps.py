"""A map's roads and buildings and a route's line, as the page draws them. Points are [x, y] in metres."""

from collections import defaultdict

import numpy as np
import shapely

from deepgtav.framing import Json
from vpilot.rollout.routes.reference_path import ReferencePath
from vpilot_sim.core.memo import weak_memo
from vpilot_sim.maps.roadmap import DRIVABLE, AreaKind, RoadMap

_TOLERANCE = 0.15  # m by which a simplified line may stray


@weak_memo
def road_shapes(road_map: RoadMap) -> dict[str, Json]:
    """`lanes` are centre lines, grouped by their width to half a metre."""
    points = np.column_stack([road_map.points["x"], road_map.points["y"]])
    lanes = road_map.lanes[np.isin(road_map.lanes["kind"], DRIVABLE)]
    by_width = defaultdict(list)
    for first, count, width in lanes[["first", "count", "width"]].tolist():
        by_width[round(2 * width) / 2].append(_simplified(points[first : first + count]))
    return {
        "digest": road_map.digest,
        "credit": road_map.credit,
        "bounds": _rounded(np.array([points.min(axis=0), points.max(axis=0)])),
        "lanes": [{"width": width, "lines": lines} for width, lines in by_width.items()],
        "junctions": _outlines(road_map, AreaKind.JUNCTION),
        "buildings": _outlines(road_map, AreaKind.BUILDING),
    }


def path_line(path: ReferencePath) -> list[list[float]]:
    return _simplified(np.column_stack([path.points.real, path.points.imag]))


def _simplified(points: np.ndarray) -> list[list[float]]:
    """Of two or more points."""
    return _rounded(shapely.get_coordinates(shapely.simplify(shapely.linestrings(points), _TOLERANCE)))


def _outlines(road_map: RoadMap, kind: AreaKind) -> list[list[list[float]]]:
    areas = road_map.areas[road_map.areas["kind"] == kind]
    return [
        _rounded(road_map.corners[first : first + count, :2]) for first, count in areas[["first", "count"]].tolist()
    ]


def _rounded(points: np.ndarray) -> list[list[float]]:
    return points.astype(float).round(1).tolist()
