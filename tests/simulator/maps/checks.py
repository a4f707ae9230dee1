"""Measures a finished map as its users meet it, with none of the compiler's own workings."""

import numpy as np
import shapely
from scipy import ndimage
from scipy.spatial import KDTree

from vpilot_sim.maps import geometry
from vpilot_sim.maps.roadmap import AreaKind, LaneKind

DRIVEN = LaneKind.ROAD, LaneKind.CONNECTOR
ASPHALT = *DRIVEN, LaneKind.PARKING, LaneKind.SHOULDER


def numbers(road_map, *kinds):
    return np.flatnonzero(np.isin(road_map.lanes["kind"], kinds))


def line(road_map, index):
    lane = road_map.lanes[index]
    points = road_map.points[lane["first"] : lane["first"] + lane["count"]]
    return np.column_stack([points[axis] for axis in "xyz"]).astype(float)


def edge(road_map, index, side):
    """`side` is 1 for the right and -1 for the left."""
    return geometry.offset(line(road_map, index), side * road_map.lanes["width"][index] / 2)


def following(road_map, index, way="next"):
    lane = road_map.lanes[index]
    return road_map.links[lane[f"{way}_first"] :][: lane[f"{way}_count"]].tolist()


def conflicts(road_map, index):
    lane = road_map.lanes[index]
    return road_map.conflicts[lane["conflict_first"] :][: lane["conflict_count"]]


def areas(road_map, kind):
    own = road_map.areas[road_map.areas["kind"] == kind]
    return [shapely.Polygon(road_map.corners[area["first"] :][: area["count"]]) for area in own]


def ground(road_map, points):
    position = (points[:, :2] - road_map.terrain_origin) / road_map.terrain_cell
    return ndimage.map_coordinates(road_map.terrain, position.T[::-1], order=1)


def samples(road_map, lanes, sides=(0,), step=1.0):
    """Points along these lanes, and the lane of each."""
    lines = [(n, geometry.resample(edge(road_map, n, side), step)) for n in lanes for side in sides]
    return np.vstack([points for _, points in lines]), np.concatenate([[n] * len(points) for n, points in lines])


def joints(road_map):
    """For each link between driven lanes: the lane, the gap in metres, and the kink in degrees."""
    found = []
    for index in numbers(road_map, *DRIVEN):
        for other in following(road_map, index):
            a, b = line(road_map, index), line(road_map, other)
            kink = geometry.turn_angle(a[-1, :2] - a[-2, :2], b[1, :2] - b[0, :2])
            found.append((index, np.linalg.norm(a[-1] - b[0]), abs(np.degrees(kink))))
    return np.array(found).reshape(-1, 3)


def radii(road_map):
    """Each driven lane's tightest bend, over about a car's length."""
    lines = {n: geometry.resample(line(road_map, n), 2.0) for n in numbers(road_map, *DRIVEN)}
    return {n: 1 / max(np.abs(geometry.curvature(points)).max(), 1e-6) for n, points in lines.items()}


def steepest(road_map):
    lines = [line(road_map, n) for n in numbers(road_map, *DRIVEN)]
    return max(np.abs(np.diff(points[:, 2]) / np.diff(geometry.stations(points))).max() for points in lines)


def clashes(road_map):
    """Where cars in two lanes would touch though the map does not warn them: {(lane, lane): place}."""
    points, owner = samples(road_map, numbers(road_map, *DRIVEN))
    pairs = KDTree(points * [1, 1, 0.5]).query_pairs(2.2, output_type="ndarray")
    found = {(owner[a], owner[b]): points[a] for a, b in pairs[owner[pairs[:, 0]] != owner[pairs[:, 1]]]}

    def near(index):
        """The lane, and those within a car's length of it along the road."""
        reached = {index}
        for way in ("next", "previous"):
            for other in following(road_map, index, way):
                reached |= {other, *(following(road_map, other, way) if road_map.lanes["length"][other] < 3 else ())}
        return reached

    def warned(a, b):
        return near(a) & near(b) or any(near(b) & set(conflicts(road_map, n)["lane"]) for n in near(a))

    return {pair: position for pair, position in found.items() if not warned(*pair)}


def obstructions(road_map):
    """Places where a building, a prop or a kerb stands in a car's way."""
    points, _ = samples(road_map, numbers(road_map, *DRIVEN))
    positions, found = shapely.points(points[:, :2]), []
    found += list(points[shapely.STRtree(areas(road_map, AreaKind.BUILDING)).query(positions, "dwithin", 1.4)[0]])
    props = np.column_stack([road_map.props[axis] for axis in "xyz"])
    walks = numbers(road_map, LaneKind.PAVEMENT, LaneKind.CORNER)
    posts = np.vstack([props, samples(road_map, walks)[0]]) if len(walks) else props
    return found + list(points[KDTree(posts * [1, 1, 0.4]).query(points * [1, 1, 0.4])[0] < 1.4])


def assert_sound(road_map, tightest=3.0):
    """What a driver may count on, in any map."""
    _, gaps, kinks = joints(road_map).T
    assert gaps.max(initial=0) < 0.01
    assert kinks.max(initial=0) < 15
    assert min(radii(road_map).values()) > tightest
    assert steepest(road_map) < 0.13
    assert clashes(road_map) == {}
    assert obstructions(road_map) == []
    points, _ = samples(road_map, numbers(road_map, *ASPHALT), sides=(-1, 0, 1), step=3.0)
    assert (ground(road_map, points) < points[:, 2]).all()


def lane_at(road_map, x, y, kinds=(LaneKind.ROAD,)):
    """The nearest lane."""
    points, owner = samples(road_map, numbers(road_map, *kinds))
    return owner[np.linalg.norm(points[:, :2] - (x, y), axis=1).argmin()]


def reachable(road_map, start):
    """By driving on, and changing lanes."""
    found, waiting = set(), [start]
    while waiting:
        if (index := int(waiting.pop())) >= 0 and index not in found:
            found.add(index)
            waiting += [*following(road_map, index), *road_map.lanes[["left", "right"]][index]]
    return found


def props(road_map, kind):
    return road_map.props[road_map.props["kind"] == kind]
