"""The shipped drivers at the wheel. Each check is also shown to fail for a driver that does nothing."""

import numpy as np
import pytest

from vpilot import GTAEnv
from vpilot.driving import Driver, load_driver

RATE = 10
INTERVENTION_OFFSET = 1.0  # m from the lane's centre, at which the safety driver of `vpilot drive` steps in
# For each driver: the world, the speed, the seconds, the number of bends, and the degrees that make one.
ROADS = {
    "pilotnet": ({"map": "country", "seed": 4}, 15, 30, 3, 30),
    "pilotnet on a wet night": ({"map": "country", "seed": 1, "weather": "RAIN", "time": (23, 0)}, 15, 36, 3, 20),
    "affordance": ({"map": "highway", "seed": 3}, 25, 30, 2, 10),
}
# In the shipped town, on straight streets that lead to a stop sign.
APPROACHES = [(87.9, 207.3), (-119.1, -256.9)]


def drive(driver, speed, seconds, seed=0, start=None, **world):
    """The labels of each step on an empty road, until the time is up or the episode ends."""
    policy = driver.start(speed, 1 / RATE)
    with GTAEnv(frame=driver.frame or (32, 16), rate=RATE, traffic=0, labels=["stopLine"], **world) as env:
        rgb, info = env.reset(seed=seed, options=start or {"startSpeed": speed})
        for _ in range(seconds * RATE):
            labels = info["labels"]
            yield labels
            if info["end"]:
                return
            steering, *pedal = np.ravel(policy(rgb, labels["speed"]))
            cruise = np.clip(0.5 * (speed - labels["speed"]), -1, 1)
            rgb, *_, info = env.step([steering, pedal[0] if pedal else cruise])


def bends(steps, least):
    """The degrees to the left of each stretch over which the lane turns one way by at least that many."""
    headings = np.unwrap([labels["ego"]["rotation"][2] - labels["lane"]["angle"] for labels in steps], period=360)
    turns = np.diff(headings[::RATE])
    stretches = np.split(turns, np.flatnonzero(np.diff(turns > 0)) + 1)
    return [stretch.sum() for stretch in stretches if abs(stretch.sum()) >= least]


def check_lane_keeping(driver, road):
    world, speed, seconds, count, least = ROADS[road]
    steps = []
    for labels in drive(driver, speed, seconds, **world):
        lane = labels["lane"]
        assert abs(lane["offset"]) < INTERVENTION_OFFSET and lane["onRoad"], "it left its lane"
        assert not labels["collision"]
        steps.append(labels)
    angles = bends(steps, least)
    assert len(angles) >= count and min(angles) < 0 < max(angles), f"too few bends were driven: {angles}"
    assert len(steps) == seconds * RATE


def check_halt(driver, location):
    steps = drive(driver, 10, 15, map="town", start={"location": list(location)})
    line, moved = next(steps)["stopLine"], False
    assert line["kind"] == "sign" and line["distance"] > 40
    for labels in steps:
        before, line = line, labels["stopLine"]
        assert line and line["distance"] < before["distance"] + 1, "it ran over the line"
        moved |= labels["speed"] > 5
        if moved and labels["speed"] < 0.05:
            break
    assert labels["speed"] < 0.05 and 0 < line["distance"] < 3, f"it did not halt at the line: {line}"


def with_pedal(driver, pedal):
    """It steers as before. With no pedal, it holds its speed."""

    def start(speed, dt):
        policy = driver.start(speed, dt)
        return lambda rgb, speed: (np.ravel(policy(rgb, speed))[0], *pedal)

    return Driver("altered", start, driver.frame)


@pytest.fixture(scope="module")
def stopsign():
    return load_driver("stopsign")


@pytest.mark.parametrize("road", ROADS)
def test_a_shipped_driver_keeps_its_lane_through_bends_both_ways(road):
    check_lane_keeping(load_driver(road.split()[0]), road)


@pytest.mark.parametrize("road", ROADS)
def test_zero_steering_fails_the_bends(road):
    with pytest.raises(AssertionError, match="left its lane"):
        check_lane_keeping(load_driver("zero-steering"), road)


def test_a_parked_car_fails_the_bends():
    with pytest.raises(AssertionError, match="too few bends"):
        check_lane_keeping(with_pedal(load_driver("pilotnet"), [-1.0]), "pilotnet")


@pytest.mark.parametrize("location", APPROACHES)
def test_the_shipped_stop_sign_driver_halts_at_the_line(stopsign, location):
    check_halt(stopsign, location)


@pytest.mark.parametrize("location", APPROACHES)
def test_a_driver_that_never_brakes_fails_the_halt(stopsign, location):
    with pytest.raises(AssertionError, match="ran over the line"):
        check_halt(with_pedal(stopsign, []), location)


@pytest.mark.parametrize("location", APPROACHES)
def test_a_driver_that_never_moves_fails_the_halt(location):
    with pytest.raises(AssertionError, match="did not halt at the line"):
        check_halt(with_pedal(load_driver("zero-steering"), [0.0]), location)
