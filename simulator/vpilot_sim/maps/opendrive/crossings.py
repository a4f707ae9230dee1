"""Lays each crosswalk from kerb to kerb, and joins it to the pavements."""

import numpy as np
import shapely

from vpilot_sim.maps import geometry
from vpilot_sim.maps.builder import MapBuilder
from vpilot_sim.maps.import_log import ImportLog
from vpilot_sim.maps.opendrive.lanes import add_strip_lane
from vpilot_sim.maps.opendrive.objects import Crosswalk
from vpilot_sim.maps.right_of_way import add_walk_signal
from vpilot_sim.maps.roadmap import KERB_HEIGHT, Control, LaneKind, Turn
from vpilot_sim.maps.surfaces import Surfaces

_REACH = 25.0  # m from a crosswalk's middle to the kerb
_TO_PAVEMENT = 5.0  # m from its end to the middle of a pavement
_TO_JUNCTION = 8.0  # m, within which it is a junction's
_WAITING = 0.9  # m behind the kerb


def add_crossings(
    builder: MapBuilder, crosswalks: list[Crosswalk], asphalt: Surfaces, phases: dict[int, list[int]], log: ImportLog
) -> None:
    lanes = builder.lanes
    connectors = [lane for lane in lanes if lane.fields["kind"] == LaneKind.CONNECTOR and lane.fields["junction"] >= 0]
    tree = shapely.STRtree([shapely.LineString(lane.line[:, :2]) for lane in connectors])
    laid: list[shapely.LineString] = []
    for crosswalk in crosswalks:
        if (ends := _kerbs(crosswalk, asphalt)) is None:
            log.left_out("crosswalks that lie on no road")
            continue
        shape, width = shapely.LineString(ends[:, :2]), min(max(crosswalk.width, 1.0), 12.0)
        if shapely.dwithin(shape.centroid, laid, 1.0).any():  # Each road that it crosses may list it.
            continue
        laid.append(shape)
        near = tree.query_nearest(shape, _TO_JUNCTION) if connectors else []
        junction = int(connectors[near[0]].fields["junction"]) if len(near) else -1
        busy = {
            int(lane.fields["signal"])
            for lane in (connectors[row] for row in tree.query(shape, "dwithin", _TO_JUNCTION))
            if _runs_over(lane.line, lane.fields["turn"] == Turn.STRAIGHT, shape)
        }
        signal = add_walk_signal(builder, phases.get(junction, []), busy)
        lights = {} if signal is None else {"control": Control.LIGHT, "signal": signal}
        add_strip_lane(builder, LaneKind.CROSSING, np.column_stack([ends, [width] * 2]), junction=junction, **lights)
        for end, outwards in zip(ends, (-crosswalk.direction, crosswalk.direction), strict=True):
            _join_pavement(builder, end, np.array([outwards.real, outwards.imag, 0.0]))


def _kerbs(crosswalk: Crosswalk, asphalt: Surfaces) -> np.ndarray | None:
    """(2, 3), where a walker steps on and off the asphalt."""
    offsets = np.arange(-_REACH, _REACH, 0.1)
    probes = crosswalk.middle + np.outer(offsets, (crosswalk.direction.real, crosswalk.direction.imag, 0))
    covered = asphalt.covers(probes, margin=0.03)
    spans = [(a, b - 1) for a, b in geometry.runs(covered) if covered[a] and b - a > 20]
    a, b = min(spans, key=lambda span: max(offsets[span[0]], -offsets[span[1]]), default=(0, 0))
    return probes[[a, b]] if b and max(offsets[a], -offsets[b]) < 3 else None


def _runs_over(line: np.ndarray, straight: bool, crossing: shapely.LineString) -> bool:
    """Whether a connector's traffic meets the crossing other than on turning into it."""
    ahead = [geometry.direction_at(line, s) * _TO_JUNCTION for s in (0.0, geometry.length(line))]
    way = np.vstack([line[0, :2] - ahead[0], line[:, :2], line[-1, :2] + ahead[1]])
    if not straight:
        way = geometry.cut(way, 0, _TO_JUNCTION + geometry.length(line) / 2)
    return bool(crossing.intersects(shapely.LineString(way)))


def _join_pavement(builder: MapBuilder, end: np.ndarray, outwards: np.ndarray) -> None:
    """Walkers' lanes are linked at their ends, so the pavement is cut where the way from the crossing meets it."""
    waiting = end + _WAITING * outwards
    point = shapely.Point(waiting[:2])
    pavements = [
        (shapely.LineString(lane.line[:, :2]), lane)
        for lane in builder.lanes
        if lane.fields["kind"] == LaneKind.PAVEMENT and np.abs(lane.line[:, 2] - end[2]).min() < 1.5
    ]
    shape, lane = min(pavements, key=lambda pair: pair[0].distance(point), default=(None, None))
    if shape is None or lane is None or shape.distance(point) > _TO_PAVEMENT:
        return
    s, line = shape.project(point), lane.line
    if 1 < s < shape.length - 1:
        lane.line = geometry.cut(line, 0, s)
        builder.add_lane(LaneKind.PAVEMENT, geometry.cut(line, s, shape.length), **_without_kind(lane.fields))
    else:
        s = shape.length * round(s / shape.length)
    way = np.array([geometry.at(line, [s])[0, :3], waiting + (0, 0, KERB_HEIGHT), end + (0, 0, KERB_HEIGHT)])
    add_strip_lane(builder, LaneKind.CORNER, np.column_stack([way, [1.5] * 3]))


def _without_kind(fields: dict[str, float]) -> dict[str, float]:
    return {key: value for key, value in fields.items() if key != "kind"}
