"""The autopilot's controller: from its agent's path and acceleration to pedals and steering."""

import math

from deepgtav.controls import STEERING_LOCK
from vpilot_sim.core.jit import device
from vpilot_sim.core.tables import Sim
from vpilot_sim.ego.dynamics import GRAVITY, engine_acceleration, resistance
from vpilot_sim.network.queries import clamp
from vpilot_sim.traffic.paths import path_point

_JERK = 4.0  # m/s³, the limit when accelerating; braking is never delayed


@device
def apply_autopilot(sim: Sim, dt: float) -> None:
    """Steering is pure pursuit (Coulter, 1992): a function of pose and lane alone, so that it can be imitated."""
    car, ego = sim.car[0], sim.agents[0]
    speed, wheelbase = car.v_long, car.l_front + car.l_rear

    # The point that follows the path lies so that the nose swings out as far as the rear axle cuts in.
    lead = 0.707 * (car.l_rear + ego.length / 2) - car.l_rear
    # In metres. It is short in tight turns, where there is no room to spare.
    lookahead = min(1.5 + 0.55 * speed, 1.0 + 0.06 * speed * speed)
    x, y, _ = path_point(sim, ego, ego.front - ego.length / 2 + lead + lookahead)
    ahead, left = (x - car.x) * ego.ux + (y - car.y) * ego.uy - lead, (y - car.y) * ego.ux - (x - car.x) * ego.uy
    pivot = max(lead + car.l_rear - speed * speed / (car.stiffness_rear * GRAVITY), -0.25 * abs(ahead))
    curvature = 2 * left / max(ahead * ahead + left * left + 2 * pivot * ahead, 1.0)
    max_curvature = 0.8 * sim.world[0].friction * GRAVITY / max(speed * speed, 1.0)
    curvature = clamp(curvature if ahead > 0 else math.copysign(1.0, left), -max_curvature, max_curvature)
    understeer = (1 / car.stiffness_front - 1 / car.stiffness_rear) / GRAVITY
    angle = math.atan(wheelbase * curvature) + understeer * speed * speed * curvature
    car.steering = clamp(-angle / STEERING_LOCK, -1.0, 1.0)

    car.acceleration = min(ego.acceleration, max(car.acceleration, -1.0) + _JERK * dt)
    net = car.acceleration + resistance(car)
    if speed < 0.3 and ego.acceleration <= 0:
        net = min(net, -1.5)
    car.throttle, car.brake = clamp(net / engine_acceleration(car), 0.0, 1.0), clamp(-net / car.braking, 0.0, 1.0)
