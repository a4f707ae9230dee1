"""The shape of a junction: its kerbs, its asphalt, and the connectors across it."""

import numpy as np
import shapely

from vpilot_sim.maps import geometry
from vpilot_sim.maps.draft import Draft, polygons
from vpilot_sim.maps.network import Arm, Junction, Movement, band
from vpilot_sim.maps.roadmap import Control, LaneKind, Turn
from vpilot_sim.maps.shaping import path


def corners(junction: Junction) -> list[tuple[Arm, Arm]]:
    """Each arm with the next one anticlockwise, which a right turn leads to."""
    return list(zip(junction.arms, junction.arms[1:] + junction.arms[:1], strict=True))


def kerb(a: Arm, b: Arm) -> np.ndarray:
    """The asphalt's edge, from the right of one arm round to the next."""
    start, end = a.mouth()[1], b.mouth()[0]
    if np.linalg.norm(end - start) < 0.5 or a.direction @ b.direction > 0.9:
        return np.array([start, end])
    return geometry.thin(geometry.bend(start, a.direction, end, -b.direction), 20.0, 6.0)


def junction_asphalt(junction: Junction) -> shapely.Geometry:
    """The area within the kerbs, widened wherever a connector would leave it."""
    ring = np.vstack([kerb(a, b) for a, b in corners(junction)])
    area = shapely.make_valid(shapely.Polygon(ring), method="structure", keep_collapsed=False)
    roomy = area.buffer(0.25)
    ways = [band(_connector_line(m), -_width(m) / 2, _width(m) / 2) for m in junction.movements]
    area = shapely.union_all([area, *(way for way in ways if not roomy.covers(way))])
    return shapely.union_all([shapely.Polygon(polygon.exterior) for polygon in polygons(area)])


def turn(movement: Movement) -> Turn:
    angle = movement.angle
    if abs(angle) > 155:
        return Turn.BACK
    return Turn.STRAIGHT if abs(angle) < 35 else Turn.LEFT if angle > 0 else Turn.RIGHT


def lay_connectors(draft: Draft, junction: Junction, number: int) -> list[int]:
    """One lane for each of the junction's movements, in their order."""
    connectors = []
    for movement in junction.movements:
        source, target, line = movement.source, movement.target, _connector_line(movement)
        merging = source.control == Control.PRIORITY and movement.state == "dropped"
        connector = draft.add_lane(
            LaneKind.CONNECTOR,
            np.column_stack([line, np.full(len(line), junction.height)]),
            _width(movement),
            speed=min(source.incoming.speed, target.outgoing.speed),
            junction=number,
            turn=turn(movement),
            control=Control.YIELD if merging else source.control,
            signal=source.signal,
        )
        draft.lanes[source.incoming.last_lanes[movement.source_lane]].following.append(connector)
        draft.lanes[connector].following.append(target.outgoing.first_lanes[movement.target_lane])
        connectors.append(connector)
    return connectors


def _width(movement: Movement) -> float:
    return min(
        movement.source.incoming.widths[movement.source_lane], movement.target.outgoing.widths[movement.target_lane]
    )


def _connector_line(movement: Movement) -> np.ndarray:
    return geometry.thin(path(movement), 6.0, 3.0)
