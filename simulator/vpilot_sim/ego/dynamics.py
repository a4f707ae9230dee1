"""A dynamic bicycle model with tyre slip and load transfer (Althoff and Würsching, "CommonRoad: Vehicle Models").

An axle's lateral force is its stiffness times its load times its slip angle, up to what friction allows. The two
lateral equations are stiff at low speed, so they are solved implicitly; at a crawl they become the kinematic bicycle
model.
"""

import math
from typing import NamedTuple

import numpy as np

from deepgtav.controls import STEERING_LOCK
from vpilot_sim.core.jit import device, inline

GRAVITY = 9.81  # m/s²
_ROLLING_RESISTANCE = 0.12  # m/s²
_TOP_REVERSE_SPEED = 7.0  # m/s
_SUBSTEP = 0.01  # s


class Chassis(NamedTuple):
    mass: float  # kg
    inertia: float  # kg m², in yaw
    l_front: float  # m from the centre of mass to each axle
    l_rear: float
    cg_height: float  # m
    stiffness_front: float  # cornering stiffness over load, per radian of slip
    stiffness_rear: float
    traction: float  # m/s² at full throttle from rest
    power: float  # W/kg at the wheels
    braking: float  # m/s² at full brake, if the road allows
    drag: float  # deceleration over speed squared, 1/m


CHASSIS = {
    "blista": Chassis(1150, 1750, 1.25, 1.3, 0.52, 17.0, 21.0, 4.0, 62.0, 9.0, 4.2e-4),
    "voltic": Chassis(1250, 1800, 1.3, 1.25, 0.42, 21.0, 25.0, 6.5, 140.0, 9.8, 3.4e-4),
    "packer": Chassis(8500, 32000, 2.0, 1.7, 1.05, 9.0, 12.0, 2.2, 28.0, 6.5, 6.0e-4),
}


@inline
def engine_acceleration(car: np.record) -> float:
    """The acceleration that full throttle adds at the present speed."""
    return min(car.traction, car.power / max(car.v_long, 1.0))


@inline
def resistance(car: np.record, travel: float) -> float:
    """The deceleration of a car that coasts forwards (`travel` is 1) or backwards (-1), along its own axis."""
    return travel * (_ROLLING_RESISTANCE + car.drag * car.v_long * car.v_long) + GRAVITY * car.grade


@inline
def _tyre_damping(stiffness: float, load: float, slip_speed: float, speed: float, friction: float) -> float:
    """Lateral force per m/s of side slip. It falls off as the force nears `friction` times the load."""
    saturation = (stiffness * slip_speed / (speed * friction)) ** 2
    return stiffness * load / (speed * math.sqrt(math.sqrt(1 + saturation * saturation)))


@device
def integrate(car: np.record, friction: float, dt: float) -> None:
    """Advance the car under its controls. From rest it moves only the way of its gear, and does not roll back."""
    steps = max(math.ceil(dt / _SUBSTEP - 1e-6), 1)
    h, wheelbase = dt / steps, car.l_front + car.l_rear
    cos, sin = math.cos(car.steering * STEERING_LOCK), -math.sin(car.steering * STEERING_LOCK)
    ux, uy = math.cos(car.yaw), math.sin(car.yaw)
    for _ in range(steps):
        u, v, r = car.v_long, car.v_lat, car.yaw_rate
        if u == 0 and v == 0 and r == 0 and car.throttle == 0:
            break
        limit = 0.9 * friction * GRAVITY  # as with ABS and traction control, some grip is left to steer with
        travel = -1.0 if u < 0 or (u == 0 and car.reverse) else 1.0
        backing = -car.traction * min(max(1 + u / _TOP_REVERSE_SPEED, 0.0), 0.7)
        engine = min(
            max(car.throttle * (backing if car.reverse else engine_acceleration(car)), -0.7 * limit), 0.7 * limit
        )
        drive = min(max(engine - travel * min(car.brake * car.braking, limit), -limit), limit)
        side_friction = math.sqrt(friction * friction - (drive / GRAVITY) ** 2)
        transfer = (drive - resistance(car, travel)) * car.cg_height
        # Velocities across and along each axle's wheels.
        across_front, along_front = (v + car.l_front * r) * cos - u * sin, u * cos + (v + car.l_front * r) * sin
        front_load = car.mass * (GRAVITY * car.l_rear - transfer) / wheelbase
        rear_load = car.mass * (GRAVITY * car.l_front + transfer) / wheelbase
        front = _tyre_damping(car.stiffness_front, front_load, across_front, max(abs(along_front), 0.05), side_friction)
        rear = _tyre_damping(car.stiffness_rear, rear_load, v - car.l_rear * r, max(abs(u), 0.05), 1.1 * side_friction)

        front_lateral = front * cos * cos
        a, b = car.mass / h + front_lateral + rear, front_lateral * car.l_front - rear * car.l_rear
        d = car.inertia / h + front_lateral * car.l_front**2 + rear * car.l_rear**2
        steer = front * cos * sin * u
        e, f, b_turning = car.mass * v / h + steer, car.inertia * r / h + steer * car.l_front, b + car.mass * u
        determinant = a * d - b_turning * b
        v, r = (e * d - b_turning * f) / determinant, (a * f - b * e) / determinant
        front_force = -front * ((v + car.l_front * r) * cos - u * sin)
        u += h * (drive - resistance(car, travel) + v * r - front_force * sin / car.mass)
        u = u if u * travel > 0 else 0.0
        if u == 0 and abs(v) < 0.05 and abs(r) < 0.05:
            v = r = 0.0

        turn = h * r  # small enough for a series
        mx, my = ux - uy * turn / 2, uy + ux * turn / 2
        car.x += h * ((u + car.v_long) / 2 * mx - v * my)
        car.y += h * ((u + car.v_long) / 2 * my + v * mx)
        ux, uy = ux - my * turn, uy + mx * turn
        car.v_long, car.v_lat, car.yaw_rate, car.yaw = u, v, r, car.yaw + turn
