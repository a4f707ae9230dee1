import math

import numpy as np
import pytest

from deepgtav.controls import Controls
from deepgtav.labels import Direction
from deepgtav.limits import NORMAL_STYLE
from tests.simulator.world.scenes import (
    LEFT_LANE,
    LIGHT_LINE,
    NOSE,
    RIGHT_LANE,
    SIDE_ROAD,
    SIGN_LINE,
    STREET,
    make_world,
    place,
    run,
)
from vpilot_sim.core.scene import Actor, DrivingStyle
from vpilot_sim.maps.roadmap import Light


@pytest.mark.parametrize(("vehicle", "speed"), [("blista", 8.0), ("voltic", 35.0), ("packer", 15.0)])
def test_it_holds_its_speed_and_lane(vehicle, speed):
    last = run(
        make_world(
            style=NORMAL_STYLE, speed=speed, start_speed=0.8 * speed, vehicle=vehicle, destination=(RIGHT_LANE, 390)
        ),
        12,
    )[-1].ego
    assert last["speed"] == pytest.approx(speed, rel=0.02)
    assert abs(last["lane_offset"]) < 0.01 and last["throttle"] > 0 == last["brake"]


def test_the_controls_that_it_reports_repeat_its_drive():
    teacher = make_world("country", location=None, style=NORMAL_STYLE)
    pupil, snapshots = make_world("country", location=None), [teacher.snapshot(), *run(teacher, 30)]
    for snapshot in snapshots[:-1]:
        pupil.step(0.1, Controls(*snapshot.ego[["throttle", "brake", "steering"]].item()))
    assert math.dist(place(snapshots[0]), place(snapshots[-1])) > 100
    assert math.dist(place(pupil.snapshot()), place(snapshots[-1])) < 0.1


@pytest.mark.parametrize(("style", "stops"), [(NORMAL_STYLE, True), (NORMAL_STYLE & ~DrivingStyle.OBEY_LIGHTS, False)])
def test_it_stops_at_a_sign_if_its_style_says_so(style, stops):
    snapshots = run(make_world(location=(-120, SIDE_ROAD), style=style, start_speed=10.0), 25)
    halts = [SIGN_LINE - place(s)[0] - NOSE for s in snapshots if s.ego["speed"] < 0.05]
    assert bool(halts) == stops and all(0 < halt < 2 for halt in halts)
    assert max(place(snapshot)[0] for snapshot in snapshots) > SIGN_LINE + 5


@pytest.mark.parametrize(
    ("style", "runs_red"), [(NORMAL_STYLE, False), (NORMAL_STYLE & ~DrivingStyle.OBEY_LIGHTS, True)]
)
def test_it_waits_at_red_if_its_style_says_so(style, runs_red):
    colours = set()
    for seed in range(12):
        snapshots = run(make_world(seed=seed, location=(STREET, -100), style=style, start_speed=13.0), 45)
        before = [s for s in snapshots if s.ego["stop_kind"] and place(s)[1] < LIGHT_LINE]
        assert before[-1].ego["stop_distance"] < 2 and before[-1] is not snapshots[-1]
        colours.add(int(before[-1].ego["stop_state"]))
    assert (Light.RED in colours) == runs_red


@pytest.mark.parametrize(
    ("style", "model", "outcome"),
    [
        (DrivingStyle.STOP_FOR_VEHICLES, "van", "waits"),
        (DrivingStyle.STOP_FOR_VEHICLES, "man", "hits"),
        (DrivingStyle.STOP_FOR_PEDESTRIANS, "man", "waits"),
        (DrivingStyle.STOP_FOR_PEDESTRIANS, "van", "hits"),
        (DrivingStyle.AVOID_VEHICLES, "van", "passes"),
        (NORMAL_STYLE, "barrier", "passes"),
    ],
)
def test_what_it_does_about_an_obstacle(style, model, outcome):
    snapshots = run(
        make_world(style=style, start_speed=15.0, actors=(Actor(7, model, position=(RIGHT_LANE, -700)),)), 25
    )
    hit, y = any(s.ego["collision"] for s in snapshots), place(snapshots[-1])[1]
    x = place(min(snapshots, key=lambda snapshot: abs(place(snapshot)[1] + 700)))[0]
    assert ("hits" if hit else "waits" if y < -700 else "passes") == outcome
    assert x == pytest.approx(LEFT_LANE if outcome == "passes" else RIGHT_LANE, abs=0.1)


@pytest.mark.parametrize("seed", range(6))
def test_it_drives_to_a_destination_and_stops(seed):
    goal = tuple(place(make_world("town", location=None, seed=100 + seed).snapshot()))
    world = make_world("town", location=None, seed=seed, style=NORMAL_STYLE, destination=goal, traffic=1.0)
    last = run(world, 600, 5.0)[-1]
    assert math.dist(place(last), goal) < 6 and last.ego["speed"] < 0.05
    assert world.directions[0].direction(last) == (Direction.ARRIVED, 0)


def test_it_takes_over_a_car_that_has_strayed():
    world = make_world(start_speed=15.0)
    run(world, 1.0, steering=0.05)
    world.set_driving(NORMAL_STYLE, 15.0)
    offsets = np.array([snapshot.ego["lane_offset"] for snapshot in run(world, 6)])
    assert offsets.max() > 1 and offsets.min() > -0.2 and abs(offsets[-1]) < 0.05
