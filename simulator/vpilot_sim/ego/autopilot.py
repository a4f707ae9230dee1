"""Turns what the ego car's driver has decided into pedals and steering."""

import math

from deepgtav.controls import STEERING_LOCK
from vpilot_sim.core.jit import device
from vpilot_sim.core.tables import Sim
from vpilot_sim.ego.vehicle import GRAVITY, pull, resistance
from vpilot_sim.network.places import clamp
from vpilot_sim.traffic.paths import path_point

_JERK = 4.0  # m/s³, when pressing on; braking is never delayed


@device
def work_controls(sim: Sim, dt: float) -> None:
    """Steering is pure pursuit (Coulter, 1992): a function of the pose and the lane alone, as a teacher's should be."""
    car, me = sim.car[0], sim.movers[0]
    speed, wheelbase = car.forward, car.to_front + car.to_rear

    # The point that follows the path lies so that the nose swings out as far as the rear axle cuts in.
    lead = 0.707 * (car.to_rear + me.length / 2) - car.to_rear
    look = min(
        1.5 + 0.55 * speed, 1.0 + 0.06 * speed * speed
    )  # m; short in tight turns, where there is no room to spare
    x, y, _ = path_point(sim, me, me.front - me.length / 2 + lead + look)
    ahead, left = (x - car.x) * me.ux + (y - car.y) * me.uy - lead, (y - car.y) * me.ux - (x - car.x) * me.uy
    pivot = max(lead + car.to_rear - speed * speed / (car.stiffness_rear * GRAVITY), -0.25 * abs(ahead))
    curvature = 2 * left / max(ahead * ahead + left * left + 2 * pivot * ahead, 1.0)
    most = 0.8 * sim.now[0].grip * GRAVITY / max(speed * speed, 1.0)
    curvature = clamp(curvature if ahead > 0 else math.copysign(1.0, left), -most, most)
    understeer = (1 / car.stiffness_front - 1 / car.stiffness_rear) / GRAVITY
    car.steering = clamp(
        -(math.atan(wheelbase * curvature) + understeer * speed * speed * curvature) / STEERING_LOCK, -1.0, 1.0
    )

    car.wanted = min(me.acceleration, max(car.wanted, -1.0) + _JERK * dt)
    push = car.wanted + resistance(car)
    if speed < 0.3 and me.acceleration <= 0:
        push = min(push, -1.5)
    car.throttle, car.brake = clamp(push / pull(car), 0.0, 1.0), clamp(-push / car.braking, 0.0, 1.0)
