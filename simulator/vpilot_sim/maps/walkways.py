"""Pavements, street corners and crossings."""

from collections import defaultdict

import numpy as np
import shapely

from vpilot_sim.maps import geometry
from vpilot_sim.maps.builder import MapBuilder
from vpilot_sim.maps.junctions import corners, kerb
from vpilot_sim.maps.network import Arm, Junction, Street, band
from vpilot_sim.maps.right_of_way import walk_signal
from vpilot_sim.maps.roadmap import KERB_HEIGHT, WALKABLE, AreaKind, Border, Control, LaneKind
from vpilot_sim.maps.streets import pieces
from vpilot_sim.maps.surfaces import Surfaces

_CROSSING_WIDTH = 3.0  # m
_CROSSING_SETBACK = 2.6  # m from the stop line to the crossing's middle


def add_pavements(builder: MapBuilder, street: Street, asphalt: Surfaces) -> None:
    """A pavement stops short of any other street's asphalt."""
    for piece, bridge in pieces(street):
        for side, line in ((street.forward, piece), (street.backward, piece[::-1])):
            width = side.roadside.pavement
            if not width:
                continue
            centre = geometry.offset(line, side.kerb + width / 2) + np.array([0, 0, KERB_HEIGHT])
            probes, total = geometry.resample(centre, 1.0), geometry.length(centre)
            blocked = asphalt.covers(probes, exclude=street, margin=width / 2 - 0.3)
            s = np.linspace(0, total, len(probes))
            for a, b in geometry.runs(blocked):
                if not blocked[a] and (s[b - 1] - s[a] > 3 or not blocked.any()):
                    stretch = geometry.cut(centre, s[a], s[b - 1]) if blocked.any() else centre
                    border = Border.RAIL if bridge else Border.VERGE
                    builder.add_lane(LaneKind.PAVEMENT, stretch, width, bridge=bridge, border_right=border)


def corner_band(a: Arm, b: Arm, fraction: float) -> np.ndarray | None:
    """The line round a corner at this share of the pavement's width, if both streets have a pavement there."""
    widths = a.incoming.roadside.pavement, b.outgoing.roadside.pavement
    line = kerb(a, b)
    if not all(widths) or geometry.length(line) < 0.5 or a.direction @ b.direction > 0.9:
        return None
    moved = geometry.offset(line, fraction * np.linspace(*widths, len(line)))
    moved[0] = a.point(a.incoming.kerb + fraction * widths[0])
    moved[-1] = b.point(-b.outgoing.kerb - fraction * widths[1])
    return moved


def corner_pavements(junction: Junction, asphalt: Surfaces) -> list[shapely.Geometry]:
    found = []
    for a, b in corners(junction):
        if (outer := corner_band(a, b, 1.0)) is not None:
            area = shapely.Polygon(np.vstack([kerb(a, b), outer[::-1]]))
            area = shapely.make_valid(area, method="structure", keep_collapsed=False)
            if not area.is_empty:
                found.append(area.difference(asphalt.around(area, z=junction.height)))
    return [area for area in found if area.area > 0.1]


def add_corners(builder: MapBuilder, junction: Junction, pavements: list[shapely.Geometry], asphalt: Surfaces) -> None:
    for area in pavements:
        builder.add_area(AreaKind.PAVEMENT, area, junction.height + KERB_HEIGHT)
    for a, b in corners(junction):
        if (line := corner_band(a, b, 0.5)) is not None:
            line = _level(line, junction.height + KERB_HEIGHT)
            if not asphalt.covers(geometry.resample(line, 1.0), margin=0.5).any():
                builder.add_lane(LaneKind.CORNER, line, min(a.incoming.roadside.pavement, b.outgoing.roadside.pavement))


def add_crossings(
    builder: MapBuilder, junction: Junction, index: int, area: shapely.Geometry, pavements: list[shapely.Geometry]
) -> list[int]:
    """A crossing over each arm that has lights or a sign, or meets one that has, if both its ends are on pavement."""
    if not junction.lights and all(arm.control != Control.STOP for arm in junction.arms):
        arms = [arm for arm in junction.arms if arm.control == Control.YIELD]
    else:
        arms = [arm for arm in junction.arms if arm.control != Control.PRIORITY or not arm.incoming.widths]
    crossings, walkable = [], shapely.union_all(pavements)
    for arm in arms:
        left, right = -arm.outgoing.kerb, arm.incoming.kerb
        ray = shapely.LineString([arm.point(left - 3, _CROSSING_SETBACK), arm.point(right + 3, _CROSSING_SETBACK)])
        span = ray.intersection(area)
        if not isinstance(span, shapely.LineString) or span.length < right - left - 1:
            continue
        ends = shapely.get_coordinates(span)[[0, -1]]
        ends = ends[np.argsort(ends @ geometry.right_of(arm.direction))]
        waits = ends + np.outer([-0.9, 0.9], geometry.right_of(arm.direction))
        painted = band(ends, -_CROSSING_WIDTH / 2, _CROSSING_WIDTH / 2)
        if not shapely.contains_xy(walkable, *waits.T).all() or painted.difference(area).area > 0.15 * painted.area:
            continue
        offsets = left - arm.outgoing.roadside.pavement / 2, right + arm.incoming.roadside.pavement / 2
        starts = [arm.point(offset) for offset in offsets]
        if not walkable.buffer(0.1).covers(shapely.MultiLineString(list(zip(starts, waits, strict=True)))):
            continue
        signal = walk_signal(builder, junction, arm) if junction.lights else -1
        if signal is None:
            continue
        control = Control.LIGHT if junction.lights else Control.PRIORITY
        line = _level(ends, junction.height)
        crossings.append(
            builder.add_lane(LaneKind.CROSSING, line, _CROSSING_WIDTH, junction=index, control=control, signal=signal)
        )
        for start, wait, end in zip(starts, waits, ends, strict=True):
            way = _level(np.array([start, wait, end]), junction.height + KERB_HEIGHT)
            builder.add_lane(LaneKind.CORNER, way, 1.5)
    return crossings


def link_walkways(builder: MapBuilder, gap: float = 0.05) -> None:
    """Join the walkers' lanes whose ends meet."""
    indices = [index for index, lane in enumerate(builder.lanes) if lane.fields["kind"] in WALKABLE]
    if not indices:
        return
    ends = np.vstack([builder.lanes[index].line[[0, -1]] for index in indices])
    positions, touching = shapely.points(ends[:, :2]), defaultdict(set)
    for a, b in shapely.STRtree(positions).query(positions, "dwithin", gap).T:
        if a // 2 != b // 2 and abs(ends[a, 2] - ends[b, 2]) < 1:
            touching[indices[a // 2]].add(indices[b // 2])
    for index, others in touching.items():
        builder.lanes[index].following = sorted(others)


def _level(line: np.ndarray, z: float) -> np.ndarray:
    return np.column_stack([line, np.full(len(line), z)])
