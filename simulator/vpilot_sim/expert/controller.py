"""The expert's plan, as pedals and steering, and as its label."""

import math

from deepgtav.controls import STEERING_LOCK
from deepgtav.labels import PATH_POINTS, PATH_SPACING
from vpilot_sim.core.jit import device, inline
from vpilot_sim.core.records import INF
from vpilot_sim.core.snapshot import BLINK_LEFT, BLINK_RIGHT
from vpilot_sim.core.tables import Sim
from vpilot_sim.ego.dynamics import GRAVITY, engine_acceleration, resistance
from vpilot_sim.expert.lateral import lookahead, next_offset, plan_offsets
from vpilot_sim.expert.longitudinal import plan_speed
from vpilot_sim.expert.perception import perceive, side_clearance
from vpilot_sim.network.queries import clamp, lane_point
from vpilot_sim.traffic.driver import indicators
from vpilot_sim.traffic.paths import path_index

_JERK = 3.0  # m/s³
_URGENT = 3.3  # m/s²; braking that is harder is never delayed
_TIGHT = 2.2  # m behind what it passes, within which it steers harder


@device
def _point_ahead(sim: Sim, distance: float, offset: float) -> tuple[float, float, float, float]:
    """(x, y, ux, uy), that far along the path from the car's origin and that far to its right."""
    ego = sim.ego[0]
    position = ego.front - ego.length / 2 + distance
    k = path_index(ego, position)
    x, y, _, ux, uy = lane_point(sim, ego.path[k], position - ego.starts[k])
    return x + offset * uy, y - offset * ux, ux, uy


@inline
def _steering(sim: Sim) -> float:
    """Pure pursuit (Coulter, 1992): a function of the pose, the target and the room, so that it can be imitated."""
    car, ego, target = sim.car[0], sim.ego[0], sim.expert[0].target
    speed, wheelbase = ego.speed, car.l_front + car.l_rear
    # The point that follows the path lies so that the nose swings out as far as the rear axle cuts in.
    lead = 0.707 * (car.l_rear + ego.length / 2) - car.l_rear
    x, y, _, _ = _point_ahead(sim, lead + lookahead(sim, target - car.path_offset), target)
    ahead, left = (x - car.x) * ego.ux + (y - car.y) * ego.uy - lead, (y - car.y) * ego.ux - (x - car.x) * ego.uy
    pivot = max(lead + car.l_rear - speed * speed / (car.stiffness_rear * GRAVITY), -0.25 * abs(ahead))
    curvature = 2 * left / max(ahead * ahead + left * left + 2 * pivot * ahead, 1.0)
    max_curvature = 0.8 * sim.world[0].friction * GRAVITY / max(speed * speed, 1.0)
    aside = car.path_offset - target
    if abs(aside) > 0.3:
        side = math.copysign(1.0, aside)
        if curvature * aside > 0:
            curvature *= 1 + clamp(_TIGHT - sim.expert[0].room, 0.0, 1.0)
            # The tail swings out by half the curvature times the square of the overhang.
            overhang = ego.length / 2 + lead - pivot
            max_curvature = min(max_curvature, max(side_clearance(sim, side, 0.5), 0.003) / overhang**2)
        elif sim.expert[0].passing and side_clearance(sim, side, 1.0) < INF:
            curvature = 0.0  # It does not straighten into the corner that it is going round.
    curvature = clamp(curvature if ahead > 0 else math.copysign(1.0, left), -max_curvature, max_curvature)
    understeer = (1 / car.stiffness_front - 1 / car.stiffness_rear) / GRAVITY
    angle = math.atan(wheelbase * curvature) + understeer * speed * speed * curvature
    return clamp(-angle / STEERING_LOCK, -1.0, 1.0)


@inline
def _pedal(sim: Sim, wanted: float, dt: float) -> float:
    """It limits the jerk from its own last wish, and not from what a student did, which a camera does not show."""
    expert, car = sim.expert[0], sim.car[0]
    last, standing = expert.acceleration, car.v_long < 0.3
    softest = wanted if wanted < -_URGENT or standing else min(last, 0.6) - _JERK * dt
    hardest = max(last, 0.0 if standing else -2.0) + _JERK * dt
    expert.acceleration = min(max(wanted, softest), hardest)
    net = expert.acceleration + resistance(car, 1.0)
    if standing and wanted <= 0:
        net = min(net, -1.5)
    if car.v_long < -0.3:  # Here a positive pedal brakes.
        return 0.5
    return clamp(net / (engine_acceleration(car) if net > 0 else car.braking), -1.0, 1.0)


@inline
def _write_path(sim: Sim) -> None:
    """From the car's origin, each point a chord from the last towards the planned course."""
    car, ego, path = sim.car[0], sim.ego[0], sim.labels[0].expert_path
    x, y, s, offset = car.x, car.y, 0.0, car.path_offset
    for index in range(PATH_POINTS):
        offset = next_offset(sim, offset, s, PATH_SPACING)
        aim_x, aim_y, ux, uy = _point_ahead(sim, s + PATH_SPACING, offset)
        short = 1 - PATH_SPACING / math.sqrt((aim_x - x) ** 2 + (aim_y - y) ** 2 + 1e-9)
        dx, dy = short * (x - aim_x), short * (y - aim_y)
        x, y, s, offset = aim_x + dx, aim_y + dy, s + PATH_SPACING + dx * ux + dy * uy, offset + dx * uy - dy * ux
        path[index, 0] = (x - car.x) * ego.uy - (y - car.y) * ego.ux
        path[index, 1] = (x - car.x) * ego.ux + (y - car.y) * ego.uy


@device
def run_expert(sim: Sim, dt: float) -> None:
    """Plan, `dt` seconds after the last time. The autopilot then does as the expert says."""
    car, ego, label = sim.car[0], sim.ego[0], sim.labels[0].expert
    perceive(sim)
    plan_offsets(sim)
    wanted, speed = plan_speed(sim)
    label[0], label[1], label[2] = _steering(sim), _pedal(sim, wanted, dt), speed
    _write_path(sim)
    if car.style >= 0:
        car.steering, car.throttle, car.brake, car.reverse = label[0], max(label[1], 0), max(-label[1], 0), False
        aside = sim.expert[0].target - car.path_offset
        ego.lights = indicators(sim, ego) if abs(aside) < 1 else BLINK_RIGHT if aside > 0 else BLINK_LEFT
