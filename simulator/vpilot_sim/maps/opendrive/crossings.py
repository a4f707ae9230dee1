"""Lays each crosswalk from kerb to kerb, and joins it to the pavements."""

import numpy as np
import shapely

from vpilot_sim.maps import geometry
from vpilot_sim.maps.builder import Lane, MapBuilder
from vpilot_sim.maps.import_log import ImportLog
from vpilot_sim.maps.opendrive.lanes import add_strip_lane
from vpilot_sim.maps.opendrive.objects import Crosswalk
from vpilot_sim.maps.right_of_way import add_walk_signal
from vpilot_sim.maps.roadmap import KERB_HEIGHT, Control, LaneKind, Turn
from vpilot_sim.maps.surfaces import Surfaces

_REACH = 25.0  # m from a crosswalk's middle to the kerb
_SHORT_BY = 2.0  # m from a crosswalk's stated end to the kerb, at most
_TO_PAVEMENT = 5.0  # m from its end to the middle of a pavement
_TO_JUNCTION = 8.0  # m, within which it is a junction's
_WAITING = 0.9  # m behind the kerb


def add_crossings(
    builder: MapBuilder, crosswalks: list[Crosswalk], asphalt: Surfaces, phases: dict[int, list[int]], log: ImportLog
) -> None:
    lanes = builder.lanes
    connectors = [lane for lane in lanes if lane.fields["kind"] == LaneKind.CONNECTOR and lane.fields["junction"] >= 0]
    tree = shapely.STRtree([_plan(lane) for lane in connectors])
    pavements, middles = _Pavements(builder), np.zeros((0, 3))
    for crosswalk in crosswalks:
        if (ends := _kerbs(crosswalk, asphalt)) is None:
            log.left_out("crosswalks that lie on no road")
            continue
        shape, width = shapely.LineString(ends[:, :2]), min(max(crosswalk.width, 1.0), 12.0)
        if (np.abs(middles - ends.mean(axis=0)).max(axis=1) < 1).any():  # Each road that it crosses may list it.
            continue
        middles = np.vstack([middles, ends.mean(axis=0)])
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
            pavements.join(end, np.array([outwards.real, outwards.imag, 0.0]))


def _kerbs(crosswalk: Crosswalk, asphalt: Surfaces) -> np.ndarray | None:
    """(2, 3), where a walker steps on and off the asphalt."""
    reach = min(crosswalk.length / 2 + _SHORT_BY, _REACH)
    offsets = np.arange(-reach, reach, 0.1)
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


class _Pavements:
    """Walkers' lanes are linked at their ends, so a pavement is cut where the way from a crossing meets it."""

    def __init__(self, builder: MapBuilder) -> None:
        self._builder = builder
        self._pieces = [[lane] for lane in builder.lanes if lane.fields["kind"] == LaneKind.PAVEMENT]
        self._tree = shapely.STRtree([_plan(lane) for (lane,) in self._pieces])

    def join(self, end: np.ndarray, outwards: np.ndarray) -> None:
        waiting = end + _WAITING * outwards
        point = shapely.Point(waiting[:2])
        near = [
            (self._pieces[row], lane)
            for row in self._tree.query(point, "dwithin", _TO_PAVEMENT)
            for lane in self._pieces[row]
        ]
        if not (level := [(pieces, lane) for pieces, lane in near if np.abs(lane.line[:, 2] - end[2]).min() < 1.5]):
            return
        pieces, lane = min(level, key=lambda pair: _plan(pair[1]).distance(point))
        s, line, total = _plan(lane).project(point), lane.line, geometry.length(lane.line)
        if 1 < s < total - 1:
            lane.line = geometry.cut(line, 0, s)
            pieces.append(Lane(geometry.cut(line, s, total), dict(lane.fields)))
            self._builder.lanes.append(pieces[-1])
        else:
            s = total * round(s / total)
        way = np.array([geometry.at(line, [s])[0, :3], waiting + (0, 0, KERB_HEIGHT), end + (0, 0, KERB_HEIGHT)])
        add_strip_lane(self._builder, LaneKind.CORNER, np.column_stack([way, [1.5] * 3]))


def _plan(lane: Lane) -> shapely.LineString:
    return shapely.LineString(lane.line[:, :2])
