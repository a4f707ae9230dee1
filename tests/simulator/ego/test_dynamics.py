import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from vehiclemodels.parameters_vehicle2 import parameters_vehicle2
from vehiclemodels.vehicle_dynamics_st import vehicle_dynamics_st

from deepgtav.controls import Controls
from tests.simulator.world.scenes import body, make_world, place, run
from vpilot_sim.core.records import CAR
from vpilot_sim.ego.dynamics import CHASSIS, Chassis, engine_acceleration, integrate, resistance


@pytest.fixture(scope="module")
def advance():
    """`integrate` as plain Python, with what it calls."""
    with pytest.MonkeyPatch.context() as patch:
        for name in ("engine_acceleration", "resistance", "_tyre_damping"):
            patch.setitem(integrate.py_func.__globals__, name, integrate.py_func.__globals__[name].py_func)
        yield integrate.py_func


def car_of(chassis, speed):
    car = np.zeros(1, CAR).view(np.recarray)[0]
    for name, value in chassis._asdict().items():
        car[name] = value
    car.v_long = speed
    return car


@pytest.mark.parametrize(("speed", "degrees"), [(5, 8.0), (15, 2.0), (25, -0.7)])
def test_a_step_steer_agrees_with_commonroad(advance, speed, degrees):
    """Its BMW 320i for 3 s at a steady speed. The wheels turn in 0.4 s. Its tyres are linear, so stay under 0.35 g."""
    bmw, angle, times = parameters_vehicle2(), math.radians(degrees), np.arange(1, 301) / 100

    def change(time, state):
        return vehicle_dynamics_st(state, [angle / 0.4 * (time < 0.4), 0], bmw)

    theirs = solve_ivp(change, (0, 3), [0, 0, 0, speed, 0, 0, 0], t_eval=times, rtol=1e-8, atol=1e-10).y
    stiffness, ours = -bmw.tire.p_ky1, []
    car = car_of(Chassis(bmw.m, bmw.I_z, bmw.a, bmw.b, bmw.h_s, stiffness, stiffness, 4, 100, 9, 0), speed)
    for time in times:
        car.steering = -degrees / 40 * min(time / 0.4, 1)
        car.throttle = resistance.py_func(car, 1) / engine_acceleration.py_func(car)
        car.v_long = math.sqrt(speed**2 - car.v_lat**2)
        advance(car, bmw.tire.p_dy1, 0.01)
        ours.append((car.x, car.y, car.yaw_rate, math.atan2(car.v_lat, car.v_long)))
    x, y, yaw_rate, slip = np.transpose(ours)
    assert yaw_rate == pytest.approx(theirs[5], abs=0.03 * abs(theirs[5, -1]))
    assert np.degrees(slip) == pytest.approx(np.degrees(theirs[6]), abs=0.1)
    assert np.hypot(x - theirs[0], y - theirs[1]).max() < 0.01 * 3 * speed


@pytest.mark.parametrize("friction", [1.0, 0.4])
def test_cornering_is_bounded_by_grip(advance, friction):
    car = car_of(CHASSIS["blista"], 25)
    car.steering, directions = 0.5, []
    for _ in range(20):
        advance(car, friction, 0.05)
        directions.append(car.yaw + math.atan2(car.v_lat, car.v_long))
    sideways = abs(directions[-1] - directions[-2]) / 0.05 * car.v_long
    assert 0.7 * friction * 9.81 < sideways < 1.1 * friction * 9.81


@pytest.mark.parametrize("vehicle", CHASSIS)
def test_at_a_crawl_it_turns_as_its_wheels_point(vehicle):
    chassis = CHASSIS[vehicle]
    last = run(make_world(vehicle=vehicle, start_speed=1.5), 1, steering=0.5)[-1]
    radius = math.hypot((chassis.l_front + chassis.l_rear) / math.tan(math.radians(20)), chassis.l_rear)
    assert math.radians(last.ego["yaw_rate"]) == pytest.approx(-last.ego["speed"] / radius, rel=0.02)


@pytest.mark.parametrize(("weather", "friction"), [("CLEAR", 1.0), ("RAIN", 0.7), ("SNOW", 0.4)])
def test_braking_distance_follows_the_grip(weather, friction):
    last = run(make_world(weather=weather, start_speed=20.0), 8, brake=1.0)[-1]
    assert last.ego["speed"] == 0
    slowing = 0.9 * friction * 9.81 + 0.2  # with rolling resistance and drag
    assert place(last)[1] + 800 == pytest.approx(20**2 / (2 * slowing), rel=0.01)


def test_the_rate_does_not_change_the_drive():
    ends = [run(make_world(start_speed=10.0), 4, dt, throttle=0.5, steering=-0.005)[-1] for dt in (0.02, 0.1, 0.5)]
    assert max(math.dist(place(ends[0]), place(end)) for end in ends) < 0.01


@given(st.lists(st.tuples(st.floats(), st.floats(), st.floats()), min_size=1, max_size=8), st.sampled_from([*CHASSIS]))
def test_any_commands_leave_a_finite_car(commands, vehicle):
    world = make_world("town", location=None, traffic=1.0, vehicle=vehicle, start_speed=30.0)
    for command in commands:
        world.step(1.0, Controls(*command))
        car, labels = body(world.snapshot()), world.snapshot().ego
        assert np.isfinite([car["position"], car["rotation"], car["velocity"]]).all()
        assert 0 <= labels["throttle"] <= 1 and 0 <= labels["brake"] <= 1 and abs(labels["steering"]) <= 1
        assert labels["speed"] < 70 and np.abs(world.state()).max() <= 1
