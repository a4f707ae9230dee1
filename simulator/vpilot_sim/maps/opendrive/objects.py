"""The file's objects that a map can hold: crosswalks, buildings and trees."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from deepgtav.errors import VpilotError
from vpilot_sim.maps.import_log import ImportLog
from vpilot_sim.maps.opendrive.elements import name, number, word
from vpilot_sim.maps.opendrive.layout import Layout
from vpilot_sim.maps.opendrive.roads import Road, Use, in_road
from vpilot_sim.maps.opendrive.signals import CROSSWALK, Signal, object_signal
from vpilot_sim.maps.spec import STOREY, Building

_CROSSWALK_WIDTH = 3.0  # m
_LARGEST = 500.0  # m across
_TREE_LIMIT = 40_000


@dataclass(frozen=True)
class Crosswalk:
    middle: np.ndarray  # (3,)
    direction: complex  # in which it is walked
    width: float
    length: float = np.inf


@dataclass
class Objects:
    crosswalks: list[Crosswalk] = field(default_factory=list)
    buildings: list[Building] = field(default_factory=list)
    trees: list[np.ndarray] = field(default_factory=list)


def take_cross_paths(root: Element, roads: dict[str, Road]) -> list[Crosswalk]:
    """From version 1.8 on, a crosswalk can be a road of its own. Those are taken out of `roads`."""
    found = []
    for path in root.iterfind("junction/crossPath"):
        road = roads.get(name(path, "crossingRoad"))
        if road and all(lane.use != Use.DRIVING for section in road.sections for lane in section.lanes):
            del roads[road.id]
            s = road.length / 2
            edges = np.array(
                [(0, 0), *(np.ravel(pair) for pair in road.edges(road.section_at(s), np.array([s])).values())]
            )
            middle, direction = road.place(s, (edges.max() + edges.min()) / 2)
            found.append(Crosswalk(middle, direction, float(np.ptp(edges)), road.length))
    return found


def read_objects(layout: Layout, signals: list[Signal], log: ImportLog) -> Objects:
    objects = Objects()
    for signal in (signal for signal in signals if signal.kind == CROSSWALK):  # It starts at `s`, and is `value` deep.
        post, width = signal.own, number(signal.element, "value", 0.0)
        width = width if 1 <= width <= 12 else _CROSSWALK_WIDTH
        middle, tangent = post.road.place(post.s + width / 2 * (-1 if post.orientation == "-" else 1), post.t)
        objects.crosswalks.append(Crosswalk(middle, 1j * tangent, width))
    for road in layout.roads.values():
        with in_road(road.id):
            for element in road.element.iterfind("objects/object"):
                if not object_signal(element) and not _read_object(objects, road, element):
                    log.left_out(f"objects of type {word(element, 'type', 'none')!r:.20}")
    return objects


def _read_object(objects: Objects, road: Road, element: Element) -> bool:
    kind = word(element, "type")
    if kind == "tree":
        objects.trees += [road.place(s, t)[0][:2] for s, t in _places(element, _TREE_LIMIT - len(objects.trees))]
        return True
    if kind not in ("crosswalk", "building"):
        return False
    middle, tangent = road.place(number(element, "s"), number(element, "t"))
    outline = _outline(road, element, complex(*middle[:2]), tangent * np.exp(1j * number(element, "hdg", 0.0)))
    if not (outline.is_valid and outline.area > 1 and outline.length < 4 * _LARGEST):
        return False
    if kind == "building":
        height = number(element, "height", 0.0)
        objects.buildings.append(Building(outline, min(height, _LARGEST) if height > 1 else 2 * STOREY))
        return True
    corners = shapely.get_coordinates(outline.minimum_rotated_rectangle) @ (1, 1j)
    sides = [corners[1] - corners[0], corners[2] - corners[1]]
    short, long = sorted(sides, key=abs)
    if abs(long) < 1.5 * abs(short):  # It is walked across the road.
        short, long = sorted(sides, key=lambda side: abs((side / abs(side) / tangent).imag))
    centre = corners[:4].mean()
    objects.crosswalks.append(
        Crosswalk(np.array([centre.real, centre.imag, middle[2]]), long / abs(long), abs(short), abs(long))
    )
    return True


def _places(element: Element, most: int) -> Iterator[tuple[float, float]]:
    rows = [row for row in element.iterfind("repeat") if number(row, "distance", 0.0) > 0]
    if not rows:
        yield number(element, "s"), number(element, "t")
    for row in rows:
        length, t = max(number(row, "length"), 1e-6), number(element, "t", 0.0)
        if (most := most - int(length / number(row, "distance")) - 1) < 0:
            raise VpilotError(f"it has over the limit of {_TREE_LIMIT:,} trees")
        for along in np.arange(0, length + 1e-6, number(row, "distance")).tolist():
            yield (
                number(row, "s") + along,
                np.interp(along, (0, length), (number(row, "tStart", t), number(row, "tEnd", t))),
            )


def _outline(road: Road, element: Element, origin: complex, heading: complex) -> shapely.Polygon:
    corners = []
    for corner in next(element.iter("outline"), ()):
        if corner.tag == "cornerLocal":
            corners.append(origin + heading * complex(number(corner, "u"), number(corner, "v")))
        elif corner.tag == "cornerRoad":
            corners.append(complex(*road.place(number(corner, "s"), number(corner, "t"))[0][:2]))
    if len(corners) < 3:
        length, width = (number(element, key, 2 * number(element, "radius", 0.0)) for key in ("length", "width"))
        corners = [
            origin + heading * complex(u * length, v * width) / 2 for u, v in ((-1, -1), (1, -1), (1, 1), (-1, 1))
        ]
    return shapely.Polygon([(corner.real, corner.imag) for corner in corners])
