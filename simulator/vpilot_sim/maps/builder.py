"""A map under construction, and its packing into the arrays of a RoadMap."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import shapely

from vpilot_sim.maps import geometry
from vpilot_sim.maps.roadmap import (
    AREA,
    CONFLICT,
    LANE,
    LINE,
    POINT,
    PROP,
    SIGNAL,
    AreaKind,
    LaneKind,
    LineColour,
    LineKind,
    Turn,
)

_UNSET = dict.fromkeys(("left", "right", "opposite", "road", "junction", "signal"), -1)


class LineStyle(NamedTuple):
    kind: LineKind
    colour: LineColour
    width: float
    dash: float
    gap: float


@dataclass
class Lane:
    line: np.ndarray  # (n, 3), or in every lane of a map (n, 4), with the width
    fields: dict[str, float]
    following: list[int] = field(default_factory=list)
    conflicts: list[tuple] = field(default_factory=list)


@dataclass
class MapBuilder:
    lanes: list[Lane] = field(default_factory=list)
    signals: list[tuple[float, float, float, float]] = field(default_factory=list)
    areas: list[tuple[AreaKind, np.ndarray, float]] = field(default_factory=list)
    props: list[tuple] = field(default_factory=list)
    lines: list[tuple[LineStyle, np.ndarray]] = field(default_factory=list)

    def add_lane(self, kind: LaneKind, line: np.ndarray, width: float, **fields: float) -> int:
        self.lanes.append(Lane(geometry.deduplicate(line), {**_UNSET, "kind": kind, "width": width, **fields}))
        return len(self.lanes) - 1

    def add_area(self, kind: AreaKind, shape: shapely.Geometry, z: float, height: float = 0.0) -> None:
        """Add each polygon of the shape, with its holes filled."""
        for polygon in polygons(shapely.set_precision(shape, 1 / 512)):
            ring = shapely.get_coordinates(shapely.orient_polygons(polygon).exterior)[:-1]
            self.areas.append((kind, np.column_stack([ring, np.full(len(ring), z)]), height))

    def pack(self, mirror: bool) -> dict[str, np.ndarray]:
        """The arrays of a RoadMap, but for the terrain. `mirror` swaps east and west, and so left and right."""
        previous: list[list[int]] = [[] for _ in self.lanes]
        for index, lane in enumerate(self.lanes):
            for following in lane.following:
                previous[following].append(index)
        lanes = np.zeros(len(self.lanes), LANE)
        points: list[tuple] = []
        links: list[int] = []
        conflicts: list[tuple] = []
        for record, lane, before in zip(lanes, self.lanes, previous, strict=True):
            s = geometry.stations(lane.line.astype(np.float32).astype(float))
            for name, value in {**lane.fields, "length": s[-1]}.items():
                record[name] = value
            rows = list(map(tuple, np.column_stack([lane.line[:, :3], s]).tolist()))
            record["first"], record["count"] = _extend(points, rows)
            record["next_first"], record["next_count"] = _extend(links, lane.following)
            record["previous_first"], record["previous_count"] = _extend(links, before)
            record["conflict_first"], record["conflict_count"] = _extend(conflicts, lane.conflicts)
        corners: list[list[float]] = []
        step = -1 if mirror else 1
        areas = [(kind, *_extend(corners, ring[::step].tolist()), height) for kind, ring, height in self.areas]
        lines = [(*style[:2], *_extend(corners, line.tolist()), *style[2:]) for style, line in self.lines]
        arrays = {
            "points": np.array(points, POINT),
            "lanes": lanes,
            "links": np.array(links, np.int32),
            "conflicts": np.array(conflicts, CONFLICT),
            "signals": np.array(self.signals, SIGNAL),
            "areas": np.array(areas, AREA),
            "corners": np.array(corners, np.float32).reshape(-1, 3),
            "props": np.array(self.props, PROP),
            "widths": np.concatenate([lane.line[:, 3:].ravel() for lane in self.lanes]),
            "lines": np.array(lines, LINE),
        }
        if mirror:
            _mirror(arrays)
        return arrays


def polygons(shape: shapely.Geometry, smallest: float = 0.05) -> list[shapely.Polygon]:
    """The polygons in any geometry, less the slivers."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return [part for part in parts if isinstance(part, shapely.Polygon) and part.area > smallest]


def _extend(whole: list, part: list) -> tuple[int, int]:
    whole += part
    return len(whole) - len(part), len(part)


def _mirror(arrays: dict[str, np.ndarray]) -> None:
    for column in (arrays["points"]["x"], arrays["corners"][:, 0], arrays["props"]["x"], arrays["props"]["heading"]):
        column *= -1
    lanes = arrays["lanes"]
    for prefix in ("", "mark_", "border_"):
        lanes[f"{prefix}left"], lanes[f"{prefix}right"] = lanes[f"{prefix}right"].copy(), lanes[f"{prefix}left"].copy()
    lanes["turn"] = np.array([Turn.STRAIGHT, Turn.RIGHT, Turn.LEFT, Turn.BACK])[lanes["turn"]]
