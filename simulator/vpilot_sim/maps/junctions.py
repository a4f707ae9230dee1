"""The shape of a junction: its kerbs, its asphalt, and the connectors across it."""

import numpy as np
import shapely

from vpilot_sim.maps import geometry
from vpilot_sim.maps.builder import MapBuilder, polygons
from vpilot_sim.maps.network import Arm, Junction, Movement, band
from vpilot_sim.maps.roadmap import Border, Control, LaneKind, Marking, Region, Turn
from vpilot_sim.maps.streets import centre_line, edge_line

_LIFT = 0.015  # m; what is drawn on a junction's asphalt lies this far above it


def corners(junction: Junction) -> list[tuple[Arm, Arm]]:
    """Each arm with the next one anticlockwise, which a right turn leads to."""
    return list(zip(junction.arms, junction.arms[1:] + junction.arms[:1], strict=True))


def kerb(a: Arm, b: Arm) -> np.ndarray:
    """The asphalt's edge, from the right of one arm round to the next."""
    start, end = a.mouth()[1], b.mouth()[0]
    if np.linalg.norm(end - start) < 0.5 or a.direction @ b.direction > 0.9:
        return np.array([start, end])
    return geometry.decimate(geometry.connecting_curve(start, a.direction, end, -b.direction), 5.0, 6.0)


def junction_asphalt(junction: Junction) -> shapely.Geometry:
    """The area within the kerbs, widened wherever a connector would leave it."""
    ring = np.vstack([kerb(a, b) for a, b in corners(junction)])
    area = shapely.make_valid(shapely.Polygon(ring), method="structure", keep_collapsed=False)
    buffered = area.buffer(0.25)
    ways = [band(_connector_line(m), -m.width / 2, m.width / 2) for m in junction.movements]
    area = shapely.union_all([area, *(way for way in ways if not buffered.covers(way))])
    return shapely.union_all([shapely.Polygon(polygon.exterior) for polygon in polygons(area)])


def turn(movement: Movement) -> Turn:
    return turn_of(movement.angle)


def turn_of(angle: float) -> Turn:
    """Of degrees to the left."""
    if abs(angle) > 155:
        return Turn.BACK
    return Turn.STRAIGHT if abs(angle) < 35 else Turn.LEFT if angle > 0 else Turn.RIGHT


def add_connectors(builder: MapBuilder, junction: Junction, index: int, bridge: bool, region: Region) -> list[int]:
    """One lane for each of the junction's movements, in their order."""
    connectors, markings = [], _markings(junction, region)
    for movement in junction.movements:
        source, target, line = movement.source, movement.target, _connector_line(movement)
        merging = source.control == Control.PRIORITY and movement.state == "dropped"
        connector = builder.add_lane(
            LaneKind.CONNECTOR,
            _on_junction(line, junction, movement in markings),
            movement.width,
            speed=min(source.incoming.speed, target.outgoing.speed),
            bridge=bridge,
            junction=index,
            turn=turn(movement),
            control=Control.YIELD if merging else source.control,
            signal=source.signal,
            **markings.get(movement, {}),
        )
        builder.lanes[source.incoming.last_lanes[movement.source_lane]].following.append(connector)
        builder.lanes[connector].following.append(target.outgoing.first_lanes[movement.target_lane])
        connectors.append(connector)
    return connectors


def add_rails(builder: MapBuilder, junction: Junction, area: shapely.Geometry, bridge: bool) -> None:
    """Carry shoulders and their guard rails on, along the kerbs of a merge or a taper."""
    for a, b in corners(junction):
        roadsides, line = (a.incoming.roadside, b.outgoing.roadside), kerb(a, b)
        width = min(roadside.shoulder for roadside in roadsides)
        if width and all(roadside.rail for roadside in roadsides) and a.direction @ b.direction < -0.8:
            clear = area.boundary.buffer(0.3).covers(shapely.LineString(line))
            if clear and geometry.length(line) > 1:
                centre = _on_junction(geometry.offset(line, -width / 2), junction, True)
                edges = {"mark_left": Marking.SOLID, "border_right": Border.RAIL}
                builder.add_lane(LaneKind.SHOULDER, centre, width, bridge=bridge, **edges)


def _markings(junction: Junction, region: Region) -> dict[Movement, dict[str, float]]:
    """Where all traffic flows straight on, lane lines run through: along a set of ways that do not overlap."""
    if junction.lights or any(turn(movement) != Turn.STRAIGHT for movement in junction.movements):
        return {}
    if len(junction.arms) > 2 and any(arm.incoming.widths and arm.outgoing.widths for arm in junction.arms):
        return {}
    marked: dict[Movement, dict[str, float]] = {}
    for movement in sorted(junction.movements, key=lambda m: abs(geometry.cross(m.source.direction, m.end - m.start))):
        line = shapely.LineString(_connector_line(movement))
        if all(line.distance(shapely.LineString(_connector_line(other))) > other.width - 0.4 for other in marked):
            source = movement.source
            inner = centre_line(source.street, region) if source.outgoing.widths else Marking.SOLID
            outer = Marking.SOLID if region == "us" else edge_line(source.street, source.incoming, region)
            innermost = movement.source_lane == movement.target_lane == 0
            counts = len(movement.source.incoming.widths), len(movement.target.outgoing.widths)
            outermost = (movement.source_lane + 1, movement.target_lane + 1) == counts
            marked[movement] = {
                "mark_left": inner if innermost else Marking.DASHED,
                "mark_right": outer if outermost else Marking.DASHED,
            }
    return marked


def _on_junction(line: np.ndarray, junction: Junction, drawn: bool) -> np.ndarray:
    z = np.full(len(line), junction.height)
    z[1:-1] += _LIFT * drawn
    return np.column_stack([line, z])


def _connector_line(movement: Movement) -> np.ndarray:
    return geometry.decimate(movement.path(), 6.0, 3.0)
