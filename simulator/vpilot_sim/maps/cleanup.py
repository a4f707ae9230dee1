"""Cleans up netconvert's streets to drive and draw: smooth, clear of each other, and seamless where they can be."""

import numpy as np
import shapely

from vpilot_sim.maps import geometry
from vpilot_sim.maps.import_log import ImportLog
from vpilot_sim.maps.netconvert import MIN_STREET_LENGTH
from vpilot_sim.maps.network import Arm, Junction, Movement, Network, Street, band
from vpilot_sim.maps.spec import RoadLayer
from vpilot_sim.maps.stations import sample_stations

_STUB = 1.0  # m
_NOTICED = 1.0  # m
_MIN_RADIUS = 5.5  # m; the radius that a car can turn in


def clean_network(network: Network, levels: list[RoadLayer]) -> None:
    lines = {street: _smooth(street) for street in network.streets}
    mapped = {street: shapely.LineString(street.line[:, :2]) for street in network.streets}
    network.remove({s for s, line in lines.items() if _is_degenerate(s, line)}, "loops and bends too tight for a car")
    for street in network.streets:
        street.line = lines[street]
    _align_stubs(network)
    for junction in network.junctions:
        _continue_dropped_lanes(junction)
        if not _is_seamless(junction):
            _separate_arms(junction)
    _separate_streets(network, levels)
    for junction in network.junctions:
        junction.seamless = _is_seamless(junction)
        if junction.seamless:
            _join(*junction.arms)
        else:
            _enlarge_junction(junction, network.log)
    for junction in network.junctions:
        centre = np.mean([arm.mouth().mean(axis=0) for arm in junction.arms], axis=0)
        junction.arms.sort(key=lambda arm: geometry.heading(arm.mouth().mean(axis=0) - arm.direction * 2 - centre))
    middles = {street: shapely.points(street.line[1:-1, :2]) for street in network.streets}
    moved = sum(_strays(points, mapped[street]) for street, points in middles.items())
    network.log.changed(f"streets moved by over {_NOTICED:g} m, to round a bend or make room", moved)


def _strays(points: np.ndarray, line: shapely.LineString) -> bool:
    """To the side: streets are also lengthened to meet."""
    along = shapely.line_locate_point(line, points)
    return bool((shapely.distance(line, points[(along > 0) & (along < line.length - 1e-6)]) > _NOTICED).any())


def _smooth(street: Street) -> np.ndarray:
    """Round the corners until a car can take them and the inner kerb does not fold over."""
    dense = geometry.resample(street.line, 0.5)
    spacing = geometry.length(dense) / (len(dense) - 1)
    sigma = min(max(2.0, street.forward.speed / 5), geometry.length(dense) / 6)
    line = geometry.smooth(dense, sigma / spacing)
    for side, inwards in ((street.forward, -1), (street.backward, 1)):
        radius = max(side.reach + 1.5, sum(side.widths) + _MIN_RADIUS - 1.5)
        if (inwards * geometry.curvature(line)).max() * radius > 1:
            line = geometry.smooth(geometry.fillet(line, 1.1 * radius), 2.0)
        if (inwards * geometry.curvature(line)).max() * radius > 1:  # a hairpin
            line = geometry.smooth(geometry.widen_bends(line, 1.2 * radius), 2.0)
    return geometry.decimate(line)


def _is_degenerate(street: Street, line: np.ndarray) -> bool:
    """A loop that is too small to drive, such as a driveway's, cannot be opened out: it folds or curls up instead."""
    tight = np.abs(geometry.curvature(line)).max() * 0.7 * _MIN_RADIUS > 1
    return tight or (shapely.LineString(street.line).is_simple and not shapely.LineString(line).is_simple)


def _align_stubs(network: Network) -> None:
    """Where junctions all but touch, netconvert leaves a stub that points anywhere. Aim it the way traffic goes."""
    movements = [movement for junction in network.junctions for movement in junction.movements]
    for street in network.streets:
        half, aside = geometry.length(street.line) / 2, (street.forward.kerb - street.backward.kerb) / 2
        if 2 * half > np.clip((street.forward.kerb + street.backward.kerb) / 2, _STUB, MIN_STREET_LENGTH):
            continue
        before = [m for m in movements if m.target.street is street and not m.target.at_end]
        after = [m for m in movements if m.source.street is street and m.source.at_end]
        if before and after:
            a, b = (min(own, key=_deflection) for own in (before, after))
            way = geometry.unit(b.target.mouth().mean(axis=0) - a.source.mouth().mean(axis=0))
            if street.roundabout or max(abs(a.angle), abs(b.angle)) < 45:
                middle = geometry.offset(street.line, aside).mean(axis=0)
                street.line = geometry.offset(middle + np.outer([-1, 1], [*way, 0]) * max(half, 0.25), -aside)


def _deflection(movement: Movement) -> tuple[bool, float]:
    """Going on round a roundabout counts as straightest."""
    return movement.source.street.roundabout != movement.target.street.roundabout, abs(movement.angle)


def _separate_streets(network: Network, levels: list[RoadLayer]) -> None:
    """Push apart the streets that are mapped too close together for their lanes."""
    for _ in range(6):
        stations = sample_stations(network, levels, {})
        a, b = stations.pairs(stations.half + 1).T
        away = stations.middle[a] - stations.middle[b]
        z = np.concatenate([street.line[:, 2] for street in network.streets])
        abreast = np.abs(np.sum(away * stations.tangent[a], axis=1)) < 2.1
        abreast &= np.abs(geometry.cross(stations.tangent[a], stations.tangent[b])) < 0.4
        abreast &= (stations.layer[a] == stations.layer[b]) & (np.abs(z[a] - z[b]) < 2.5)
        aside = np.abs(geometry.cross(stations.tangent[a], away))
        overlap = stations.half[a] + stations.half[b] + 0.2 - aside
        lengths = np.array([geometry.length(street.line) for street in network.streets])
        at_end = np.minimum(stations.along, lengths[stations.owner] - stations.along) < 2.5
        close = abreast & (overlap > 0.3) & (aside > 0.5) & ~(at_end[a] & at_end[b])  # those meet end to end
        if not close.any():
            return
        shifts = np.zeros((2, len(z)))  # the most that is needed to the left, and to the right
        for own, sign in ((a[close], 1), (b[close], -1)):
            rightwards = sign * geometry.cross(away[close], stations.tangent[own]) > 0
            np.maximum.at(shifts, (rightwards.astype(int), own), overlap[close] * 0.6)
        for street, first in stations.first.items():
            shift = np.diff(shifts[:, first : first + len(street.line)], axis=0)[0]
            if shift.any():
                s = geometry.stations(street.line)
                weights = np.exp(-0.5 * ((s[:, None] - s) / 8) ** 2)
                street.line = geometry.offset(street.line, weights @ shift / weights.sum(axis=1))


def _continue_dropped_lanes(junction: Junction) -> None:
    """Lead a lane that just ends into its neighbour's way, so that nobody has to change lanes."""
    for arm in junction.arms:
        own = [movement for movement in junction.movements if movement.source is arm]
        for lane in range(len(arm.incoming.widths)):
            if own and all(movement.source_lane != lane for movement in own):
                model = min(
                    own, key=lambda m: (abs(m.source_lane - lane), abs(m.angle) // 30, abs(m.target_lane - lane))
                )
                junction.movements.append(Movement(arm, lane, model.target, model.target_lane, "dropped"))


def _is_seamless(junction: Junction) -> bool:
    if len(junction.arms) != 2 or junction.lights:
        return False
    a, b = junction.arms
    pairs = (a.incoming, b.outgoing), (a.outgoing, b.incoming)
    return (
        all(len(one.widths) == len(other.widths) for one, other in pairs)
        and all(np.allclose([*one.widths, one.kerb], [*other.widths, other.kerb], atol=0.01) for one, other in pairs)
        and a.direction @ b.direction < -0.8
        and a.street is not b.street
        and min(geometry.length(a.line), geometry.length(b.line)) > 4 + 12 * _lateral_offset(a, b)
    )


def _lateral_offset(a: Arm, b: Arm) -> float:
    """How far one street's end lies to the side of the other's."""
    return abs(float(geometry.cross(geometry.unit(a.direction - b.direction), b.point() - a.point())))


def _shorten(arm: Arm, by: float, shortest: float = MIN_STREET_LENGTH) -> bool:
    total = geometry.length(arm.line)
    by = min(by, total - shortest)
    if by > 0.1:
        arm.line = geometry.cut(arm.line, 0, total - by)
    return by > 0.1


def _join(a: Arm, b: Arm) -> None:
    """Lengthen both streets until they meet in the middle of one straight segment, so that their edges meet too."""
    room = 6 + 6 * _lateral_offset(a, b)
    for arm in (a, b):
        _shorten(arm, min(room, geometry.length(arm.line) / 3), 0)
    curve = geometry.connecting_curve(a.point(), a.direction, b.point(), -b.direction)
    curve = geometry.resample(curve, min(1.5, geometry.length(curve) / 3.5))
    curve = np.column_stack([curve, np.linspace(a.line[-1, 2], b.line[-1, 2], len(curve))])
    half = len(curve) // 2
    seam = curve[half - 1 : half + 1].mean(axis=0)
    a.line = np.vstack([a.line, curve[1:half], seam])
    b.line = np.vstack([b.line, curve[half:-1][::-1], seam])


def _separate_arms(junction: Junction) -> None:
    """Cut streets back until no street's mouth lies on another street."""
    for _ in range(30):
        tails = []
        for arm in junction.arms:
            total = geometry.length(arm.line)
            tail = geometry.cut(arm.line, max(total - 40, total / 2), total)
            tails.append(band(tail, -arm.outgoing.kerb, arm.incoming.kerb))
        mouths = shapely.linestrings([arm.mouth() for arm in junction.arms])
        touching = shapely.intersects(mouths[:, None], np.array(tails)[None, :]) & ~np.eye(len(tails), dtype=bool)
        moved = [_shorten(arm, 1.5) for arm, row in zip(junction.arms, touching, strict=True) if row.any()]
        if not any(moved):
            return


def _enlarge_junction(junction: Junction, log: ImportLog) -> None:
    """Cut streets back until every movement is gentle enough, and drop those that no car could make."""
    for _ in range(24):
        tight = {arm for m in junction.movements if _is_too_tight(junction, m) for arm in (m.source, m.target)}
        steps = {arm: max(1.0, arm.street.forward.speed / 10) for arm in junction.arms if arm in tight}
        # A street that is too short to wait in anyway gives up all that it has.
        short = {arm for arm in steps if geometry.length(arm.line) < MIN_STREET_LENGTH - 1}
        moved = [_shorten(arm, step, _STUB if arm in short else MIN_STREET_LENGTH + 3) for arm, step in steps.items()]
        if not any(moved):
            break
    for movement in sorted(junction.movements, key=_radius):
        only_way_in = sum(other.target is movement.target for other in junction.movements) == 1
        if _has_sibling(junction, movement) and not (only_way_in and abs(movement.angle) < 135):
            infeasible = _radius(movement) < 0.85 * _MIN_RADIUS or abs(movement.angle) > 160
        else:  # a street would be cut off
            infeasible = _radius(movement) < (0.6 if abs(movement.angle) > 100 else 0.3) * _MIN_RADIUS
        if infeasible and not (movement.source.street.roundabout and movement.target.street.roundabout):
            junction.movements.remove(movement)
            log.left_out("turns too tight for a car")
    _continue_dropped_lanes(junction)


def _has_sibling(junction: Junction, movement: Movement) -> bool:
    return sum(other.source is movement.source for other in junction.movements) > 1


def _radius(movement: Movement) -> float:
    if abs(movement.angle) < 90 and (movement.end - movement.start) @ movement.source.direction < 0.3:
        return 0.0
    before, after = movement.start - 0.35 * movement.source.direction, movement.end - 0.35 * movement.target.direction
    return 1 / max(float(np.abs(geometry.curvature(np.vstack([before, movement.path(), after]))).max()), 1e-6)


def _is_too_tight(junction: Junction, movement: Movement) -> bool:
    if abs(movement.angle) > 135 and _has_sibling(junction, movement):  # not worth the room that it would take
        return False
    speed = min(movement.source.incoming.speed, movement.target.outgoing.speed)
    gentle = speed**2 / (6 if speed < 20 else 3.5)
    return _radius(movement) < (max(_MIN_RADIUS, gentle) if abs(movement.angle) < 15 else _MIN_RADIUS)
