"""The controllers, given the labels with noise in place of a network's estimates."""

import numpy as np
import pytest

from deepgtav.controls import Controls
from vpilot.link import connect
from vpilot_agents.affordance.controller import Controller
from vpilot_agents.affordance.following import BlindSpotMonitor, LeadTracker
from vpilot_agents.affordance.values import CARS
from vpilot_agents.stopsign.braking import WAIT, StopController


def drive_highway(seed, seconds, traffic=1, rate=10):
    """The labels of each step."""
    random, controller, steps = np.random.default_rng(seed), Controller(28, 1 / rate), []
    scenario = {"map": "highway", "seed": seed, "vehicle": "blista", "traffic": traffic, "weather": "RAIN"}
    with connect() as link:
        sample = link.start(scenario, {"rate": rate, "frame": False, "affordances": True, "lane": True, "speed": True})
        for _ in range(seconds * rate):
            seen, aside = dict(sample.labels["affordances"]), random.normal(0, 0.08)
            seen |= {"lane_L": seen["lane_L"] + aside, "lane_R": seen["lane_R"] - aside}
            seen |= {name: seen[name] and seen[name] * random.normal(1, 0.06) for name in CARS}
            steering, pedal = controller(seen | {"angle": random.normal(seen["angle"], 0.3)}, sample.labels["speed"])
            sample = link.step(Controls.from_action(steering, pedal))
            steps.append(dict(sample.labels))
    return steps


@pytest.mark.parametrize("rate", [5, 10, 30])
def test_it_keeps_a_lane_through_the_bends_at_any_rate(rate):
    steps = drive_highway(seed=3, seconds=90, traffic=0, rate=rate)[-50 * rate :]
    assert max(abs(labels["lane"]["offset"]) for labels in steps) < 0.6
    assert min(labels["speed"] for labels in steps) > 23


def test_it_changes_lanes_in_traffic_and_touches_nothing():
    steps = drive_highway(seed=6, seconds=400)
    assert not any(labels["collision"] or not labels["lane"]["onRoad"] for labels in steps)
    assert np.mean([labels["speed"] for labels in steps]) > 20
    assert (np.abs(np.diff([labels["lane"]["offset"] for labels in steps])) > 2).sum() >= 2


def behind_a_car(its_speed, left_lane, seconds=40):
    """On a straight road, in point-mass physics: the gap, the speed and the steering of each step."""
    controller, gap, speed, steps = Controller(28, 0.1), 70.0, 28.0, []
    road = {
        "angle": 0,
        "lane_L": 1.85,
        "lane_R": 1.85,
        "lane_LL": left_lane,
        "lane_RR": 5.55,
        "car_L": None,
        "car_R": None,
    }
    for _ in range(10 * seconds):
        steering, pedal = controller(road | {"car_M": gap if gap < 60 else None}, speed)
        speed = max(speed + 0.1 * (pedal * (2.5 if pedal > 0 else 9) - 0.12 - 4e-4 * speed**2), 0)
        gap += 0.1 * (its_speed - speed)
        steps.append((gap, speed, steering))
    return np.array(steps).T


@pytest.mark.parametrize("its_speed", [20, 10])
def test_it_follows_a_slower_car_that_it_cannot_pass(its_speed):
    gaps, speeds, steering = behind_a_car(its_speed, left_lane=None)
    assert gaps.min() > 8
    assert speeds[-1] == pytest.approx(its_speed, abs=0.3)
    assert not steering.any()


def test_it_pulls_out_to_the_left_of_a_slower_car():
    gaps, _, steering = behind_a_car(20, left_lane=5.55, seconds=10)
    first = np.flatnonzero(steering)[0]
    assert steering[first] < 0
    assert 25 < gaps[first] < 60


def test_a_passed_car_blocks_its_lane_until_it_is_well_behind():
    car, spot, clear_at = LeadTracker(0.1), BlindSpotMonitor(0.1), []
    for gap in np.arange(30, -40, -0.2):  # gaining 2 m/s
        car.observe(gap if gap > 1 else None, 25)
        spot.observe(car, 25)
        clear_at += [gap] * spot.clear
    blocked = np.setdiff1d(np.arange(30, -40, -0.2), clear_at)
    assert 7 < blocked.max() < 9
    assert -20 < blocked.min() < -14


def approach(sees, speed=15.0, grip=1.0, seconds=25):
    """Towards a line 80 m ahead: the distance to it and the speed at each step."""
    braking, distance, steps = StopController(speed, 0.1), 80.0, []
    for step in range(10 * seconds):
        pedal = braking.pedal(sees(distance, step), speed)
        speed = max(speed + 0.1 * (pedal * (3 if pedal > 0 else 9 * grip) - 0.15), 0)
        distance -= 0.1 * speed
        steps.append((distance, speed))
    return np.array(steps).T


@pytest.mark.parametrize(("speed", "grip"), [(5, 1), (15, 1), (20, 1), (15, 0.6)])
def test_it_halts_before_the_line_waits_and_drives_on(speed, grip):
    random = np.random.default_rng(0)

    def sees(distance, step):  # with noise and misses, and not at all once the sign is beside the car
        return distance * random.normal(1, 0.05) if 3 < distance < 38 and random.random() > 0.1 else None

    distances, speeds = approach(sees, speed, grip, seconds=35)
    standing = distances[speeds < 0.05]
    assert 0.3 < standing.min() <= standing.max() < 2.7
    assert len(standing) == pytest.approx(10 * WAIT, abs=4)
    assert distances[-1] < -20


def test_a_stray_sighting_does_not_brake():
    _, speeds = approach(lambda distance, step: 6.0 if step % 20 == 0 else None)
    assert speeds.min() > 14.5
