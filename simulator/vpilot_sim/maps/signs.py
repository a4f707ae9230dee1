"""Where signs and traffic lights stand.

What governs a lane must be in view of a camera behind the windscreen from afar and from the stop line. A sign level
with the line has left the picture by then, so it stands a fixed distance past the line, just beyond the crossing.
"""

import numpy as np
from scipy.spatial.distance import cdist

from vpilot_sim.maps import geometry
from vpilot_sim.maps.network import Arm, Junction, Network, Side
from vpilot_sim.maps.props import FROM_KERB, PropPlacer
from vpilot_sim.maps.right_of_way import approaches
from vpilot_sim.maps.roadmap import Control, PropKind, Region
from vpilot_sim.maps.spec import PAST_THE_LINE

OVERHEAD = 5.9  # m from the road to the middle of a light above it
_IN_VIEW = 6.3  # m to the side of a lane's middle, within which that sign is seen from the line
_AIM = 10.0  # m before the line; a light beside the road is turned towards there
_CLEAR_VIEW = 32.0  # m before a street's end, in which no other sign may hide the junction's
_BUS = 1.55, 3.9  # m: half its width with a margin, and half its wheelbase
_SIGNS = {Control.STOP: PropKind.STOP_SIGN, Control.YIELD: PropKind.YIELD_SIGN}


def place_junction_signs(placer: PropPlacer, network: Network, region: Region) -> None:
    """The near ones of all approaches first, as their places matter most."""
    governed = [(junction, arm) for junction in network.junctions for arm in approaches(junction)]
    governed = [(junction, arm) for junction, arm in governed if arm.control != Control.PRIORITY]
    seen = []
    for junction, arm in governed:
        places = np.vstack([_clear_of_turns(junction, _past_the_line(arm)), _at_the_line(arm)])
        if arm.control == Control.LIGHT:
            foot = _place_light(placer, arm, places)
        else:
            foot = placer.place(_SIGNS[arm.control], places, -arm.direction, 0.7, **_fields(arm))
        seen.append(foot is not None and _is_seen_from_every_lane(arm, foot))
    for (junction, arm), in_view in zip(governed, seen, strict=True):
        if arm.control == Control.LIGHT and region == "us":
            _place_mast(placer, arm, _far_side(junction, arm), 0.9)
        elif arm.control == Control.LIGHT:
            _european_lights(placer, junction, arm, in_view)
        elif arm.control == Control.STOP and not in_view:
            placer.place(PropKind.STOP_SIGN, _far_side(junction, arm), -arm.direction, 0.9, **_fields(arm))


def _european_lights(placer: PropPlacer, junction: Junction, arm: Arm, in_view: bool) -> None:
    """The main light is at the line, with more overhead on a main road. The one past the line is its repeater."""
    foot = _place_light(placer, arm, _at_the_line(arm))
    if foot is not None and (len(arm.incoming.widths) > 1 or arm.incoming.speed > 13):
        _place_mast(placer, arm, np.array([[*foot[:2], junction.height]]), -1.0)
    if not in_view:
        _place_light(placer, arm, _far_side(junction, arm))


def _fields(arm: Arm) -> dict[str, float]:
    return {"lane": arm.incoming.last_lanes[-1], "signal": arm.signal}


def _place_light(placer: PropPlacer, arm: Arm, places: np.ndarray) -> np.ndarray | None:
    if (foot := placer.find(PropKind.TRAFFIC_LIGHT, places, 0.9)) is not None:
        facing = arm.point(sum(arm.incoming.widths) / 2, -_AIM - 10 * (_offsets(arm, foot)[1] < 1)) - foot[:2]
        placer.add(PropKind.TRAFFIC_LIGHT, foot, geometry.heading(facing), **_fields(arm))
    return foot


def _place_mast(placer: PropPlacer, arm: Arm, places: np.ndarray, room: float) -> None:
    """With a light over each lane, unless a deck is in their way."""
    if (foot := placer.find(PropKind.SIGNAL_MAST, places, room)) is None:
        return
    ahead, z, heading = _offsets(arm, foot)[1], arm.line[-1, 2], geometry.heading(-arm.direction)
    heads = np.array([[*arm.point(arm.incoming.centre(lane), ahead), z] for lane in range(len(arm.incoming.widths))])
    if placer.is_open_above(heads).all():
        placer.add(PropKind.SIGNAL_MAST, foot, heading, lane=arm.incoming.last_lanes[-1])
        for head in heads:
            placer.add(PropKind.OVERHEAD_LIGHT, head + (0, 0, OVERHEAD), heading, **_fields(arm))


def _offsets(arm: Arm, position: np.ndarray) -> tuple[float, float]:
    """To the right of the street's line, and past the stop line."""
    away = position[:2] - arm.point()
    return float(away @ geometry.right_of(arm.direction)), float(away @ arm.direction)


def _is_seen_from_every_lane(arm: Arm, position: np.ndarray) -> bool:
    right, ahead = _offsets(arm, position)
    return is_in_view(right - arm.incoming.centre(0), ahead, arm.control == Control.LIGHT)


def is_in_view(aside: float, ahead: float, is_light: bool) -> bool:
    """From a car at the stop line, of what stands that far from the end of its lane."""
    spare = 0.6 * is_light  # Its head is wide, and hangs in front of its pole.
    return abs(aside) < _IN_VIEW + ahead - PAST_THE_LINE - spare


def _places(arm: Arm, offsets: list[tuple[float, float]] | np.ndarray) -> np.ndarray:
    axes = np.array([geometry.right_of(arm.direction), arm.direction])
    return np.column_stack([arm.point() + np.asarray(offsets) @ axes, np.full(len(offsets), arm.line[-1, 2])])


def _past_the_line(arm: Arm) -> np.ndarray:
    """Outwards from the kerb's line, as the kerb curves away; then nearer to the line, for a wide corner."""
    outwards = arm.incoming.kerb + np.arange(FROM_KERB, 4.0, 0.15)
    return _places(arm, [(right, ahead) for ahead in (PAST_THE_LINE, 3.0, 1.5) for right in outwards])


def _at_the_line(arm: Arm) -> np.ndarray:
    kerb, far_kerb = arm.incoming.kerb + FROM_KERB, -arm.outgoing.kerb - FROM_KERB
    near = [(kerb + out, -back) for back in (0.3, 1.5, 3, 6) for out in (0, 0.8, 2)]
    return _places(arm, near + [(far_kerb - out, -0.3) for out in (0, 1)])


def _far_side(junction: Junction, arm: Arm) -> np.ndarray:
    """On the first kerb met when looking ahead, a little to the right."""
    beyond = max((other.mouth() @ arm.direction).mean() for other in junction.arms) - arm.point() @ arm.direction
    grid = np.meshgrid(np.arange(-8.0, 12.0, 0.4), np.arange(max(beyond - 4, 8.0), max(beyond, 0) + 14))
    out, ahead = (axis.ravel() for axis in grid)
    best = np.argsort(np.maximum(2 * out, -3 * out) + 0.5 * np.abs(ahead - beyond + 1), kind="stable")[:400]
    return _clear_of_turns(junction, _places(arm, np.column_stack([arm.incoming.kerb + FROM_KERB + out, ahead])[best]))


def _clear_of_turns(junction: Junction, places: np.ndarray) -> np.ndarray:
    return clear_of_turns([movement.path() for movement in junction.movements], places)


def clear_of_turns(paths: list[np.ndarray], places: np.ndarray) -> np.ndarray:
    """A bus cuts a corner by the sagitta of its wheelbase, and no route would turn where it met a pole."""
    clear = np.ones(len(places), bool)
    for path in (geometry.resample(path, 0.7) for path in paths):
        sweep = _BUS[0] + min(_BUS[1] ** 2 / 2 * np.abs(geometry.curvature(path)).max(), 1.2)
        clear &= cdist(places[:, :2], path).min(axis=1) > sweep
    return places[clear]


def place_other_signs(placer: PropPlacer, network: Network, rng: np.random.Generator) -> None:
    """Those that play no part in the rules, along town streets."""
    ends = {id(arm.incoming): arm.control for junction in network.junctions for arm in junction.arms}
    for street in network.streets:
        for side, line in street.views():
            last = geometry.length(line) - _CLEAR_VIEW
            if not side.roadside.pavement or last < 8 or street.bridge.any():
                continue
            for kind, chance in _chances(side, ends.get(id(side))).items():
                distance = 1.5 if kind == PropKind.STREET_NAME or not side.widths else rng.uniform(4, last)
                if rng.random() < chance:
                    _place_beside(placer, kind, side, line, distance)


def _chances(side: Side, control: Control | None) -> dict[PropKind, float]:
    """`control` is that at the side's end."""
    if not side.widths:  # the wrong end of a one-way street
        return {PropKind.NO_ENTRY_SIGN: 1.0}
    return {
        PropKind.STREET_NAME: 0.3,
        PropKind.NO_ENTRY_SIGN: 0.2,
        PropKind.NO_PARKING_SIGN: 0.0 if side.roadside.parking else 0.35,
        PropKind.PRIORITY_SIGN: 0.3 * (control == Control.PRIORITY),
        PropKind.CROSSING_SIGN: 0.3 * (control in _SIGNS),
        PropKind.DIRECTION_BOARD: 0.15 * (side.speed > 13),
    }


def _place_beside(placer: PropPlacer, kind: PropKind, side: Side, line: np.ndarray, distance: float) -> None:
    along = geometry.direction_at(line, distance)
    right, out, facing = geometry.right_of(along), side.kerb + FROM_KERB, -along
    if kind == PropKind.NO_ENTRY_SIGN and side.widths:  # It closes a private way, so it is turned from the street.
        out, facing = side.reach - 0.45, -along - 0.7 * right
    elif kind == PropKind.DIRECTION_BOARD:
        out += 0.4
    placer.place(kind, geometry.at(line, [distance]) + np.append(right * out, 0), facing, 2.5)
