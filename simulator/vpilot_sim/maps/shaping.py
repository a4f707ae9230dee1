"""Makes netconvert's streets fit to be driven and drawn: smooth, clear of each other, and seamless where they can be."""

import numpy as np
import shapely

from vpilot_sim.maps import geometry
from vpilot_sim.maps.network import Arm, Junction, Movement, Network, Street, band

_SHORTEST = 7.0  # m; no street is cut back to less
_TIGHTEST = 5.5  # m; the radius that a car can turn in


def shape_network(network: Network) -> None:
    for street in network.streets:
        street.line = _smooth(street)
    for junction in network.junctions:
        _continue_dropped_lanes(junction)
        junction.seamless = _is_seamless(junction)
    for junction in network.junctions:
        if junction.seamless:
            _fuse(*junction.arms)
        else:
            _part_arms(junction)
            _make_room(junction)
    for junction in network.junctions:
        centre = np.mean([arm.mouth().mean(axis=0) for arm in junction.arms], axis=0)
        junction.arms.sort(key=lambda arm: geometry.heading(arm.mouth().mean(axis=0) - arm.direction * 2 - centre))


def _smooth(street: Street) -> np.ndarray:
    """Round the corners until a car can take them and the inner kerb does not fold over."""
    dense = geometry.resample(street.line, 0.5)
    spacing = geometry.length(dense) / (len(dense) - 1)
    sigma = min(max(2.0, street.forward.speed / 5), geometry.length(dense) / 6)
    for _ in range(8):
        line = geometry.blur(dense, sigma / spacing)
        bends = geometry.curvature(line)
        if max(-bends.min() * (street.forward.reach + 2), bends.max() * (street.backward.reach + 2)) < 1 and (
            max(-bends.min() * (sum(street.forward.widths) + 4), bends.max() * (sum(street.backward.widths) + 4)) < 1
        ):
            break
        sigma *= 1.35
    return geometry.thin(line)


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
        and min(geometry.length(a.line), geometry.length(b.line)) > 4
    )


def _shorten(arm: Arm, by: float, shortest: float = _SHORTEST) -> bool:
    total = geometry.length(arm.line)
    by = min(by, total - shortest)
    if by > 0.1:
        arm.line = geometry.cut(arm.line, 0, total - by)
    return by > 0.1


def _fuse(a: Arm, b: Arm) -> None:
    """Lengthen both streets until they meet in the middle of one straight segment, so that their edges meet too."""
    for arm in (a, b):
        _shorten(arm, min(6.0, geometry.length(arm.line) / 3), 0)
    curve = geometry.bend(a.point(), a.direction, b.point(), -b.direction)
    curve = geometry.resample(curve, min(1.5, geometry.length(curve) / 3.5))
    curve = np.column_stack([curve, np.linspace(a.line[-1, 2], b.line[-1, 2], len(curve))])
    half = len(curve) // 2
    seam = curve[half - 1 : half + 1].mean(axis=0)
    a.line = np.vstack([a.line, curve[1:half], seam])
    b.line = np.vstack([b.line, curve[half:-1][::-1], seam])


def _part_arms(junction: Junction) -> None:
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


def _make_room(junction: Junction) -> None:
    """Cut streets back until every movement is gentle enough, and drop those that no car could make."""
    for _ in range(24):
        cramped = {arm for m in junction.movements if _is_cramped(m) for arm in (m.source, m.target)}
        moved = [_shorten(arm, 1.0, _SHORTEST + 3) for arm in junction.arms if arm in cramped]
        if not any(moved):
            break
    for movement in sorted(junction.movements, key=_radius):
        others = [m for m in junction.movements if (m.source, m.source_lane) == (movement.source, movement.source_lane)]
        if _radius(movement) < 0.75 * _TIGHTEST and len(others) > 1:
            junction.movements.remove(movement)


def path(movement: Movement) -> np.ndarray:
    return geometry.bend(movement.start, movement.source.direction, movement.end, -movement.target.direction)


def _radius(movement: Movement) -> float:
    if (movement.end - movement.start) @ (movement.source.direction - movement.target.direction) < 0.5:
        return 0.0 if abs(movement.angle) < 120 else float(np.linalg.norm(movement.end - movement.start)) / 2
    return 1 / max(float(np.abs(geometry.curvature(path(movement))).max()), 1e-6)


def _is_cramped(movement: Movement) -> bool:
    if abs(movement.angle) > 135:  # cutting back does little for a hairpin
        return False
    speed = min(movement.source.incoming.speed, movement.target.outgoing.speed)
    return _radius(movement) < (max(_TIGHTEST, speed**2 / 6) if abs(movement.angle) < 15 else _TIGHTEST)
