"""Streets and junctions, as read from netconvert.

Traffic keeps right here. A left-hand network is mirrored as it is read, and the finished map is mirrored back.
"""

import math
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from deepgtav.errors import VpilotError
from vpilot_sim.maps import geometry
from vpilot_sim.maps.import_log import ImportLog
from vpilot_sim.maps.netconvert import NO_ROAD
from vpilot_sim.maps.roadmap import Control
from vpilot_sim.maps.sources import check_junctions, check_lines
from vpilot_sim.maps.spec import OUT_OF_RANGE, SPEEDS, MapSpec, Roadside

MIN_COMPONENT = 30.0  # m
_WIDTHS = 3.0, 6.0  # m of a lane


@dataclass(eq=False)
class Side:
    """All that lies to the right of a street's line, seen in one direction."""

    widths: list[float] = field(default_factory=list)  # of the lanes, from the line outwards
    speed: float = 0.0
    roadside: Roadside = field(default_factory=Roadside)
    first_lanes: list[int] = field(default_factory=list)  # their numbers in the map, where they start
    last_lanes: list[int] = field(default_factory=list)  # and where they end

    @property
    def kerb(self) -> float:
        """How far the asphalt reaches."""
        return sum(self.widths) + (self.roadside.parking or self.roadside.shoulder)

    @property
    def reach(self) -> float:
        """How far the paving reaches."""
        return self.kerb + self.roadside.pavement

    def centre(self, lane: int) -> float:
        return sum(self.widths[:lane]) + self.widths[lane] / 2


@dataclass(eq=False)
class Street:
    line: np.ndarray  # (n, 3): between the two directions, or along a one-way street's left edge
    forward: Side
    backward: Side
    roundabout: bool = False
    bridge: np.ndarray = field(default_factory=lambda: np.zeros(0, bool))  # for each point

    def asphalt(self) -> shapely.Geometry:
        return band(self.line, -self.backward.kerb, self.forward.kerb)

    def paving(self) -> shapely.Geometry:
        return band(self.line, -self.backward.reach, self.forward.reach)

    def views(self) -> list[tuple[Side, np.ndarray]]:
        """Each side, with the line in its direction."""
        return [(self.forward, self.line), (self.backward, self.line[::-1])]


@dataclass(eq=False)
class Arm:
    """One end of a street, seen by a driver who comes up to the junction."""

    street: Street
    at_end: bool
    control: Control = Control.PRIORITY
    signal: int = -1

    @property
    def line(self) -> np.ndarray:
        return self.street.line if self.at_end else self.street.line[::-1]

    @line.setter
    def line(self, line: np.ndarray) -> None:
        self.street.line = line if self.at_end else line[::-1]

    @property
    def incoming(self) -> Side:
        return self.street.forward if self.at_end else self.street.backward

    @property
    def outgoing(self) -> Side:
        return self.street.backward if self.at_end else self.street.forward

    @property
    def direction(self) -> np.ndarray:
        step = self.line[-1, :2] - self.line[-2, :2]
        return step / max(math.hypot(*step), 1e-12)

    def point(self, right: float = 0.0, ahead: float = 0.0) -> np.ndarray:
        direction = self.direction
        return self.line[-1, :2] + geometry.right_of(direction) * right + direction * ahead

    def mouth(self) -> np.ndarray:
        """The ends of the asphalt's last edge, left then right."""
        return np.array([self.point(-self.outgoing.kerb), self.point(self.incoming.kerb)])


@dataclass(eq=False)
class Movement:
    """A way across a junction. Lanes count from the street's line outwards."""

    source: Arm
    source_lane: int
    target: Arm
    target_lane: int
    state: str  # SUMO's: M has priority, m = and Z give way, s and w stop

    @property
    def start(self) -> np.ndarray:
        return self.source.point(self.source.incoming.centre(self.source_lane))

    @property
    def end(self) -> np.ndarray:
        return self.target.point(-self.target.outgoing.centre(self.target_lane))

    @property
    def width(self) -> float:
        return min(self.source.incoming.widths[self.source_lane], self.target.outgoing.widths[self.target_lane])

    @property
    def angle(self) -> float:
        """Degrees, positive to the left."""
        angle = float(np.degrees(geometry.turn_angle(self.source.direction, -self.target.direction)))
        aside = float(geometry.cross(self.source.direction, self.end - self.start))
        return angle + np.copysign(360, aside) if abs(angle) > 150 and angle * aside < 0 else angle

    def path(self) -> np.ndarray:
        return geometry.connecting_curve(self.start, self.source.direction, self.end, -self.target.direction)


@dataclass(eq=False)
class Junction:
    lights: bool
    arms: list[Arm] = field(default_factory=list)
    movements: list[Movement] = field(default_factory=list)
    seamless: bool = False  # two streets that meet end to end, with nothing between
    phases: list[int] = field(default_factory=list)  # the signal of each phase of its lights

    @property
    def height(self) -> float:
        return float(self.arms[0].line[-1, 2])


@dataclass
class Network:
    streets: list[Street]
    junctions: list[Junction]
    log: ImportLog = field(default_factory=ImportLog)

    def remove(self, streets: Collection[Street], what: str) -> None:
        """Roads that led only onto these now end there."""
        self.log.left_out(what, len(streets))
        self.streets = [street for street in self.streets if street not in streets]
        if not self.streets:
            raise VpilotError(f"{NO_ROAD} for {MIN_COMPONENT:g} m or more")
        for junction in self.junctions:
            junction.arms = [arm for arm in junction.arms if arm.street not in streets]
            junction.movements = [m for m in junction.movements if {m.source, m.target} <= set(junction.arms)]
        self.junctions = [junction for junction in self.junctions if len(junction.arms) > 1]

    def remove_small_components(self) -> None:
        """Remove the odd pieces of road that a cut or missing nodes leave behind, which are too short to drive."""
        pieces = {street: {street} for street in self.streets}
        for junction in self.junctions:
            joined = set.union(*(pieces[arm.street] for arm in junction.arms))
            pieces.update(dict.fromkeys(joined, joined))
        lengths = {street: geometry.length(street.line) for street in self.streets}
        distinct = {id(piece): piece for piece in pieces.values()}.values()
        small = [piece for piece in distinct if sum(lengths[street] for street in piece) < MIN_COMPONENT]
        self.remove(set().union(*small), f"lone pieces of road under {MIN_COMPONENT:g} m")


def band(line: np.ndarray, left: float | np.ndarray, right: float | np.ndarray) -> shapely.Geometry:
    polygon = shapely.Polygon(geometry.outline(line[:, :2], left, right))
    return shapely.make_valid(polygon, method="structure", keep_collapsed=False)


def read_network(net: Element, spec: MapSpec) -> Network:
    edges = {edge.attrib["id"]: edge for edge in net.iter("edge") if "from" in edge.attrib and _car_lanes(edge)}
    lines = {name: _inner_edge(edge, spec.left_hand and not spec.mirrored) for name, edge in edges.items()}
    check_lines(list(lines.values()))
    between = defaultdict(list)
    for name, edge in edges.items():
        between[edge.attrib["from"], edge.attrib["to"]].append(name)
    ring = {name for roundabout in net.iter("roundabout") for name in roundabout.attrib["edges"].split()}
    nodes = [node.attrib for node in net.iter("junction")]
    junctions = {node["id"]: Junction(node["type"].startswith("traffic_light")) for node in nodes}
    streets: list[Street] = []
    ends: dict[str, tuple[Arm, Arm]] = {}  # where an edge starts, and where it ends
    for name, edge in edges.items():
        if name in ends or geometry.length(lines[name]) < 0.05:
            continue
        start, end = edge.attrib["from"], edge.attrib["to"]
        free = (other for other in between[end, start] if other not in ends and other != name)
        twin = next((other for other in free if _side_by_side(lines[name], lines[other])), None)
        forward, far_side = _side(edge, spec)
        backward = Side(roadside=far_side) if twin is None else _side(edges[twin], spec)[0]
        streets.append(Street(lines[name], forward, backward, name in ring))
        ends[name] = Arm(streets[-1], False), Arm(streets[-1], True)
        if twin is not None:
            ends[twin] = ends[name][::-1]
        junctions[start].arms.append(ends[name][0])
        junctions[end].arms.append(ends[name][1])
    if not streets:
        raise VpilotError(NO_ROAD)
    for link in net.iter("connection"):
        source, target = link.attrib["from"], link.attrib["to"]
        if source in ends and target in ends:
            from_lane = _lane_index(edges[source], link.attrib["fromLane"])
            to_lane = _lane_index(edges[target], link.attrib["toLane"])
            if min(from_lane, to_lane) >= 0:
                movement = Movement(ends[source][1], from_lane, ends[target][0], to_lane, link.attrib["state"])
                junctions[edges[source].attrib["to"]].movements.append(movement)
    joining = [junction for junction in junctions.values() if len(junction.arms) > 1]
    check_junctions(len(joining))
    return Network(streets, joining, spec.log)


def _car_lanes(edge: Element) -> list[Element]:
    """From the inside out."""
    cars = {"passenger", "all"}
    return [
        lane
        for lane in reversed(edge.findall("lane"))
        if cars & set(lane.get("allow", "all").split()) and not cars & set(lane.get("disallow", "").split())
    ]


def _lane_index(edge: Element, index: str) -> int:
    return next((position for position, lane in enumerate(_car_lanes(edge)) if lane.attrib["index"] == index), -1)


def _width(lane: Element) -> float:
    return float(lane.get("width", 3.2))


def _inner_edge(edge: Element, mirror: bool) -> np.ndarray:
    lane = _car_lanes(edge)[0]
    line = np.array([[*map(float, point.split(",")), 0.0][:3] for point in lane.attrib["shape"].split()])
    line[:, 0] *= -1 if mirror else 1
    return geometry.offset(geometry.deduplicate(line), -_width(lane) / 2)


def _side_by_side(line: np.ndarray, other: np.ndarray) -> bool:
    middle = shapely.Point(geometry.at(line, [geometry.length(line) / 2])[0])
    return bool(middle.distance(shapely.LineString(other)) < 1.0)


def _side(edge: Element, spec: MapSpec) -> tuple[Side, Roadside]:
    lanes = _car_lanes(edge)
    speed = float(np.clip(float(lanes[0].attrib["speed"]), *SPEEDS))
    widths, (near, far) = [float(np.clip(_width(lane), *_WIDTHS)) for lane in lanes], spec.roadsides(edge.attrib["id"])
    spec.log.changed(OUT_OF_RANGE, abs(speed - float(lanes[0].attrib["speed"])) > 0.01)
    resized = sum(abs(width - _width(lane)) > 0.01 for width, lane in zip(widths, lanes, strict=True))
    spec.log.changed(f"lanes outside {_WIDTHS[0]:g} to {_WIDTHS[1]:g} m of width, brought within that", resized)
    return Side(widths, speed, near), far
