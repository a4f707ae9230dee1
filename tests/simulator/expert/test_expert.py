import math

import numpy as np
import pytest

from deepgtav.controls import Controls
from deepgtav.limits import NORMAL_STYLE
from tests.simulator.world.scenes import LEFT_LANE, LIGHT_LINE, NOSE, RIGHT_LANE, STREET, make_world, place, run
from vpilot_sim.core.catalogue import MODEL_NUMBERS
from vpilot_sim.core.records import SHAPES
from vpilot_sim.core.scene import Actor

ONCOMING = STREET - 3.6
VAN = Actor(1, "van", position=(STREET + 3, -360))


def on_the_street(*actors, **scene):
    world = make_world(**{"location": (STREET, -400), "speed": 10.0, "start_speed": 10.0, "actors": actors} | scene)
    world.label_expert(True)
    return world


def obey(world, seconds):
    snapshots = []
    for _ in range(round(10 * seconds)):
        world.step(0.1, Controls.from_action(*world.snapshot().ego["expert"][:2].tolist()))
        snapshots.append(world.snapshot())
    return snapshots


def size(model):
    return SHAPES[MODEL_NUMBERS[model]][["length", "width"]].tolist()


def van_ahead(gap):
    return Actor(1, "van", position=(STREET, -400 + NOSE + size("van")[0] / 2 + gap))


def crashed(snapshots):
    return any(snapshot.ego["collision"] for snapshot in snapshots)


@pytest.mark.parametrize("style", [-1, NORMAL_STYLE])
def test_the_label_changes_nothing(style):
    scene = {"location": None, "traffic": 2.0, "style": style, "destination": (0, 0), "seed": 3}
    plain, labelled = make_world("town", **scene), make_world("town", **scene)
    for step in range(300):
        labelled.label_expert(step % 50 < 40)
        for world in (plain, labelled):
            world.step(0.1, Controls(0.3, 0, 0.1 * math.sin(step / 5)))
        assert plain.snapshot().bodies.tobytes() == labelled.snapshot().bodies.tobytes()


def test_a_driver_that_obeys_the_label_drives_as_the_autopilot_does():
    scene = {"location": (70, 63), "destination": (-299, -25), "traffic": 1.0, "speed": 10.0}
    student = make_world("town", **scene)
    student.label_expert(True)
    own, autopilots = obey(student, 60), run(make_world("town", style=NORMAL_STYLE, **scene), 60)
    assert math.dist(place(own[0]), place(own[-1])) > 100
    assert max(math.dist(place(a), place(b)) for a, b in zip(own, autopilots, strict=True)) < 0.01


@pytest.mark.parametrize("aside", [-7, -3.6, -1, 1, 2.5])
@pytest.mark.parametrize(("degrees", "speed"), [(0, 10), (20, 6), (-20, 6), (70, 0), (-80, 0)])
def test_it_comes_back_to_its_lane_from_any_pose(aside, degrees, speed):
    world = make_world(location=(300, -1.8), destination=(560, -1.8), speed=10.0, start_speed=speed)  # open country
    world.label_expert(True)
    world._cars[0]["y"] -= aside
    world._cars[0]["yaw"] += math.radians(degrees)
    run(world, 0.1)
    path = np.r_[[[0, 0]], world.snapshot().ego["expert_path"]]
    assert np.hypot(*np.diff(path, axis=0).T) == pytest.approx(2, abs=1e-3)
    last = obey(world, 14)[-1]
    assert place(last)[1] == pytest.approx(-1.8, abs=0.1) and abs(last.ego["lane_angle"]) < 1 and last.ego["speed"] > 9


def test_its_target_speed_and_path():
    free = on_the_street(start_speed=0.0).snapshot().ego
    assert free["expert"][2] == pytest.approx(10, abs=0.2) and free["expert"][1] > 0
    assert free["expert_path"] == pytest.approx(np.c_[np.zeros(10), np.arange(2, 21, 2)], abs=1e-3)
    world = on_the_street(location=(STREET, -60), destination=(500, 1.8))
    world.hold_lights([((STREET, LIGHT_LINE), "red")])
    waiting = obey(world, 15)[-1].ego
    assert (waiting["expert"][2], waiting["expert"][1] < 0, 0 < waiting["stop_distance"] < 1) == (0, True, True)
    assert waiting["expert_path"][-1, 0] < -4


def test_it_goes_by_its_own_last_wish_and_not_by_a_students_brake():
    assert run(on_the_street(start_speed=0.0), 2, brake=1)[-1].ego["expert"][1] > 0.4


def test_it_slows_beside_a_van_and_knows_nothing_of_the_child_behind_it():
    child = Actor(2, "child", position=(STREET + 9, -356.5), path=((STREET - 9, -356.5),), speed=1.1)
    bus = Actor(3, "bus", position=(STREET + 8, -360), heading=90)
    alone, with_child = obey(on_the_street(VAN, bus), 12), obey(on_the_street(VAN, bus, child), 12)
    assert min(snapshot.ego["speed"] for snapshot in alone) == pytest.approx(4, abs=0.5)
    differs = next(
        n for n, (a, b) in enumerate(zip(alone, with_child, strict=True)) if (a.ego["expert"] != b.ego["expert"]).any()
    )
    assert place(with_child[differs], 2)[0] < STREET + 3.8 and not crashed(with_child)
    assert min(snapshot.ego["speed"] for snapshot in with_child) < 2


@pytest.mark.parametrize("oncoming", [False, True])
@pytest.mark.parametrize("gap", [3, 40])
def test_it_passes_a_blocked_lane_once_the_oncoming_one_is_clear(oncoming, gap):
    van = Actor(1, "van", position=(STREET, -395.3 + gap))
    car = Actor(2, "sedan", position=(ONCOMING, -350 + 2 * gap), heading=180, path=((ONCOMING, -490),), speed=10.0)
    snapshots = obey(on_the_street(van, *[car] * oncoming, start_speed=gap / 4 - 0.75), 30)
    first = next(snapshot for snapshot in snapshots if snapshot.ego["wrong_way"])
    assert not crashed(snapshots) and (not oncoming or place(first, 2)[1] < place(first)[1])
    assert place(snapshots[-1])[0] == pytest.approx(STREET, abs=0.05) and place(snapshots[-1])[1] > -280


@pytest.mark.parametrize("gap", [0.6, 1.0, 1.2, 1.4, 1.6, 1.8, 2.0, 2.5])
def test_it_pulls_out_from_close_behind_a_van_or_stays_clear_of_it(gap):
    """Its turning circle needs a gap of about 1.4 m, and it leaves a margin."""
    snapshots = obey(on_the_street(van_ahead(gap), start_speed=0.0), 20)
    assert not crashed(snapshots) and (place(snapshots[-1])[1] > -360) == (gap >= 1.8)
    assert min(place(snapshot)[0] for snapshot in snapshots) > ONCOMING - 0.3


def test_it_takes_up_a_pass_that_it_gave_up():
    world = on_the_street(van_ahead(2.0), start_speed=0.0)
    world._cars[0]["x"] -= 1.4  # half in the oncoming lane, and pointing back to its own
    world._cars[0]["yaw"] -= math.radians(9)
    run(world, 0.1, brake=1)
    snapshots = obey(world, 20)
    assert not crashed(snapshots) and place(snapshots[-1])[1] > -360


@pytest.mark.parametrize("speed", [1.5, 3.0, 6.0])
@pytest.mark.parametrize("thing", ["lamp post", "van"])
def test_its_tail_does_not_swing_into_what_it_steers_away_from(thing, speed):
    x, edge = (461.155, -4.07) if thing == "lamp post" else (300.0, -3.7)  # right of the lane at y = -1.8
    van = Actor(1, "van", position=(x, edge - size("van")[1] / 2), heading=-90)
    scene = {"location": (x + 0.8, -1.8), "destination": (560, -1.8), "start_speed": speed, "speed": speed}
    world = on_the_street(*[van] * (thing == "van"), **scene)
    world._cars[0]["y"] = edge + size("blista")[1] / 2 + 0.005
    snapshots = obey(world, 12)
    assert not crashed(snapshots) and place(snapshots[-1])[1] == pytest.approx(-1.8, abs=0.1)


def test_it_waits_behind_a_car_for_as_long_as_its_brake_lights_are_on():
    world = on_the_street(Actor(1, "sedan", position=(STREET, -375), path=((STREET, -345),), speed=10.0))
    snapshots = obey(world, 25)
    lit = [snapshot for snapshot in snapshots if snapshot.bodies[-1]["lights"]]
    assert len(lit) == pytest.approx(70, abs=2) and all(abs(place(snapshot)[0] - STREET) < 0.1 for snapshot in lit)
    assert place(snapshots[-1])[1] > -330 and not crashed(snapshots)


def test_it_changes_lanes_gently():
    world = make_world(speed=25.0, start_speed=25.0, actors=(Actor(1, "bus", position=(RIGHT_LANE, -600)),))
    world.label_expert(True)
    snapshots = obey(world, 12)
    assert place(snapshots[-1])[0] == pytest.approx(LEFT_LANE, abs=0.1)
    assert max(abs(math.radians(s.ego["yaw_rate"]) * s.ego["speed"]) for s in snapshots) < 2.5


def test_aggressive_traffic_is_faster():
    def speed(aggression):
        bodies = run(make_world("highway", location=None, traffic=1.0, aggression=aggression), 5)[-1].bodies[1:]
        return np.hypot(*bodies["velocity"][:, :2].T).mean()

    assert speed(1.0) > 1.1 * speed(0.0)


@pytest.mark.parametrize(("short", "goes"), [(1.0, False), (2.8, False), (6.0, True)])
def test_a_car_that_stands_a_little_short_of_a_red_light_is_not_told_to_creep(short, goes):
    world = on_the_street(location=(STREET, LIGHT_LINE - NOSE - short), start_speed=0.0)
    world.hold_lights([((STREET, LIGHT_LINE), "red")])
    _, pedal, speed = run(world, 1, brake=1)[-1].ego["expert"].tolist()
    assert (pedal > 0, speed > 0) == (goes, goes)


def test_once_a_student_has_entered_out_of_turn_it_still_minds_the_others():
    """The student obeys the label, but rolls over each line at which it should wait."""
    crashes = entries = 0
    for seed in range(12):
        world = make_world("town", location=None, traffic=2.0, speed=10.0, seed=seed)
        world.label_expert(True)
        for _ in range(1200):
            steering, pedal, _ = world.snapshot().ego["expert"].tolist()
            car = world._cars[0]
            barges = car["stop"] < 3 and car["v_long"] < 1.5 and car["gap"] > 8 and not car["trespass"] > 0
            trespassed = car["trespass"] > 0
            world.step(0.1, Controls.from_action(steering, 0.2 if barges else pedal))
            entries += bool(world._cars[0]["trespass"] > 0 and not trespassed)
            if world.snapshot().ego["collision"]:
                crashes += 1
                break
    assert entries >= 15 and crashes <= 1
