"""Kernels index a map's arrays unchecked, so every map is checked here first."""

from enum import IntEnum

import numpy as np

from deepgtav.errors import VpilotError
from vpilot_sim.maps.clutter_kinds import MAX_LENGTH, ClutterKind
from vpilot_sim.maps.roadmap import (
    AreaKind,
    Border,
    Control,
    LaneKind,
    LineColour,
    LineKind,
    Marking,
    PropKind,
    RoadMap,
    Turn,
)

_MAX_COORDINATE = 50_000.0  # m from the origin; float32 still resolves 4 mm there
_NUMERIC = "points", "lanes", "conflicts", "signals", "areas", "corners", "props", "terrain", "clutter", "lines"
_MAX_DASHES = 500_000


def check_map(road_map: RoadMap) -> None:
    _check_numbers(road_map)
    _check_indices(road_map)
    _check_lanes(road_map)
    _check_lines(road_map)
    _check_ground(road_map)


def _require(holds: np.ndarray | np.bool_ | bool, what: str) -> None:
    if not np.all(holds):
        raise VpilotError(f"it is damaged: {what}")


def _within(values: np.ndarray, low: float, high: float, what: str) -> None:
    _require((values >= low) & (values <= high), f"{what} is out of range")


def _check_numbers(road_map: RoadMap) -> None:
    for name in _NUMERIC:
        array = getattr(road_map, name)
        for column in [array[field] for field in array.dtype.names] if array.dtype.names else [array]:
            if column.dtype.kind == "f":
                _within(column, -_MAX_COORDINATE, _MAX_COORDINATE, f"a number in {name}")
    lanes, signals = road_map.lanes, road_map.signals
    choices: list[tuple[np.ndarray, type[IntEnum]]] = [
        (lanes["kind"], LaneKind),
        (lanes["turn"], Turn),
        (lanes["control"], Control),
        *((lanes[f"mark_{side}"], Marking) for side in ("left", "right")),
        *((lanes[f"border_{side}"], Border) for side in ("left", "right")),
        (road_map.areas["kind"], AreaKind),
        (road_map.props["kind"], PropKind),
        (road_map.clutter["kind"], ClutterKind),
        (road_map.lines["kind"], LineKind),
        (road_map.lines["colour"], LineColour),
    ]
    for values, kind in choices:
        _within(values, 0, len(kind) - 1, f"a {kind.__name__}")
    _within(lanes["bridge"], 0, 1, "a bridge flag")
    _within(road_map.conflicts["yields"], 0, 1, "a give-way flag")
    _within(lanes["width"], 0.01, 20, "a lane's width")
    _within(road_map.widths, 0, 20, "a lane's width")
    _require(len(road_map.widths) in (0, len(road_map.points)), "some points have no width")
    _within(lanes["speed"], 0, 100, "a speed limit")
    _within(road_map.props["scale"], 0.05, 10, "a prop's scale")
    for field, low, high in (("style", 0, 2**31), ("length", 0.01, MAX_LENGTH), ("rise", -30, 30), ("height", 0, 30)):
        _within(road_map.clutter[field], low, high, f"the {field} of some clutter")
    _within(road_map.areas["height"], 0, 1000, "a building's height")
    _require((signals["green"] > 0) & (signals["amber"] >= 0), "a signal is never green")
    _require(signals["green"] + signals["amber"] <= signals["cycle"], "a signal's cycle is too short")


def _check_indices(road_map: RoadMap) -> None:
    lanes, areas, props, last = road_map.lanes, road_map.areas, road_map.props, len(road_map.lanes) - 1
    slices = [
        (lanes["first"], lanes["count"], 2, "points"),
        (lanes["next_first"], lanes["next_count"], 0, "links"),
        (lanes["previous_first"], lanes["previous_count"], 0, "links"),
        (lanes["conflict_first"], lanes["conflict_count"], 0, "conflicts"),
        (areas["first"], areas["count"], 3, "corners"),
        (road_map.lines["first"], road_map.lines["count"], 2, "corners"),
    ]
    for first, count, fewest, name in slices:
        size, count = len(getattr(road_map, name)), count.astype(np.int64)
        inside = (first >= 0) & (count >= fewest) & (first + count <= size)
        _require(inside.all() and count.sum() <= size, f"a slice of {name} is out of range")
    for indices in (road_map.links, road_map.conflicts["lane"]):
        _within(indices, 0, last, "a lane number")
    for indices in (*(lanes[name] for name in ("left", "right", "opposite", "road")), props["lane"]):
        _within(indices, -1, last, "a lane number")
    _within(lanes["junction"], -1, last, "a junction number")
    for indices in (lanes["signal"], props["signal"]):
        _within(indices, -1, len(road_map.signals) - 1, "a signal number")
    _require(lanes["signal"][lanes["control"] == Control.LIGHT] >= 0, "a lane under lights has no signal")
    _require(props["signal"][props["kind"] == PropKind.TRAFFIC_LIGHT] >= 0, "a traffic light has no signal")


def _check_lanes(road_map: RoadMap) -> None:
    lanes, points = road_map.lanes, road_map.points
    road, connector = lanes["kind"] == LaneKind.ROAD, lanes["kind"] == LaneKind.CONNECTOR
    _require(road.any(), "it has no road")
    _require(lanes["speed"][road | connector] > 0, "a road has no speed limit")
    _require(road_map.lane_level | (lanes["junction"][connector] >= 0), "a connector is in no junction")
    _require((lanes["next_count"][connector] == 1) & (lanes["previous_count"][connector] == 1), "a connector is loose")
    ends = np.cumsum(lanes["count"])
    _require(ends[-1] == len(points) and (lanes["first"] == ends - lanes["count"]).all(), "lanes share points")
    within = np.ones(len(points) - 1, bool)
    within[ends[:-1] - 1] = False
    steps, gains = np.hypot(np.diff(points["x"]), np.diff(points["y"]))[within], np.diff(points["s"])[within]
    _require((steps > 0) & (gains > 0) & (np.abs(steps - gains) < 0.05), "a lane's points are out of step")
    first, last = points["s"][lanes["first"]], points["s"][ends - 1]
    _require((first == 0) & (last == lanes["length"]), "a lane's length is wrong")
    for side, back in (("left", "right"), ("right", "left"), ("opposite", "opposite")):
        own = np.flatnonzero(lanes[side] >= 0)
        other = lanes[side][own]
        _require(road[own] & (other != own) & (lanes[back][other] == own), "neighbouring lanes disagree")
    outermost = np.flatnonzero(road)
    for _ in range(32):
        outermost = lanes["right"][outermost]
        outermost = outermost[outermost >= 0]
    _require(len(outermost) == 0, "a road has no outermost lane")
    for way in ("next", "previous"):
        counts = lanes[f"{way}_count"]
        owners = np.repeat(np.arange(len(lanes)), counts)
        positions = np.arange(len(owners)) + np.repeat(lanes[f"{way}_first"] - (np.cumsum(counts) - counts), counts)
        driven = road | connector
        _require(driven[owners] == driven[road_map.links[positions]], "a road leads onto a footway")


def _check_lines(road_map: RoadMap) -> None:
    lines, steps = road_map.lines, np.hypot(*np.diff(road_map.corners[:, :2].astype(float), axis=0).T)
    for field, low, high in (("width", 0.01, 2), ("dash", 0.1, 1000), ("gap", 0, 1000)):
        _within(lines[field], low, high, f"the {field} of a painted line")
    along, first, last = np.append(0, steps.cumsum()), lines["first"], lines["first"] + lines["count"] - 1
    repeated = np.append(0, (steps == 0).cumsum())
    _require(repeated[first] == repeated[last], "a painted line repeats a point")
    dashes = (along[last] - along[first]) / (lines["dash"] + lines["gap"]) * (lines["gap"] > 0)
    _require(dashes.sum() <= _MAX_DASHES, f"it has over {_MAX_DASHES:,} painted dashes")


def _check_ground(road_map: RoadMap) -> None:
    _require(min(road_map.terrain.shape) >= 2 and 0.5 <= road_map.terrain_cell <= 100, "the terrain has a wrong size")
    for axis, name in enumerate("xy"):
        low = road_map.terrain_origin[axis]
        high = low + (road_map.terrain.shape[1 - axis] - 1) * road_map.terrain_cell
        _within(np.array([low, high]), -_MAX_COORDINATE, _MAX_COORDINATE, "the terrain's place")
        for values in (road_map.points[name], road_map.props[name], road_map.clutter[name], road_map.corners[:, axis]):
            _require((values >= low - 0.01) & (values <= high + 0.01), "something lies off the terrain")
