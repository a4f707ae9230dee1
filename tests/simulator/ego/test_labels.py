import math

import numpy as np
import pytest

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
    body,
    make_world,
    place,
    run,
)
from vpilot_sim.core.scene import Actor
from vpilot_sim.core.snapshot import StopKind
from vpilot_sim.maps.roadmap import Light


def test_lane_and_markings_follow_the_car_across_the_road():
    world = make_world(start_speed=15.0)
    snapshots = run(world, 0.5, steering=-0.05) + run(world, 3.5)
    assert {int(s.ego["lane_index"]) for s in snapshots} == {0, 1}
    for snapshot in snapshots:
        x, labels = place(snapshot)[0], snapshot.ego
        left = x < 9.6
        centre = LEFT_LANE if left else RIGHT_LANE
        assert (labels["lane_index"], labels["lane_count"], labels["on_road"]) == (0 if left else 1, 2, True)
        assert labels["angle"] == pytest.approx(body(snapshot)["rotation"][2], abs=0.01)
        expected = {
            "lane_offset": x - centre,
            "lane_L": x - centre + 1.8,
            "lane_R": centre + 1.8 - x,
            "lane_LL": math.nan if left else x - 6.0,
            "lane_RR": 13.2 - x if left else math.nan,
        }
        assert {key: labels[key] for key in expected} == pytest.approx(expected, abs=0.01, nan_ok=True)


def test_cars_ahead_are_measured_between_bumpers_up_to_60_m():
    actors = (
        Actor(1, "sedan", position=(RIGHT_LANE, -770)),
        Actor(2, "bus", position=(LEFT_LANE, -750)),
        Actor(3, "sedan", position=(LEFT_LANE, -810)),
        Actor(4, "man", position=(RIGHT_LANE, -790)),
    )
    world = make_world(actors=actors)
    gaps = world.snapshot().ego[["car_L", "car_M", "car_R"]].item()
    assert gaps == pytest.approx((50 - NOSE - 5.5, 30 - NOSE - 2.35, math.nan), abs=0.01, nan_ok=True)
    world.update_actors([Actor(1, visible=False), Actor(2, position=(LEFT_LANE, -732))])
    assert np.isnan(world.snapshot().ego[["car_L", "car_M"]].item()).all()


def test_the_gap_to_traffic_agrees_with_its_box():
    world, checked = make_world(traffic=3.0, style=NORMAL_STYLE & ~524288, speed=30.0), 0
    for snapshot in run(world, 25):
        if snapshot.ego["car_M"] < 55:
            offsets = snapshot.bodies["position"][1:] - body(snapshot)["position"]
            ahead = offsets[(np.abs(offsets[:, 0]) < 1.9) & (offsets[:, 1] > 0), 1].min()
            assert NOSE + 1.0 < ahead - snapshot.ego["car_M"] < NOSE + 5.6  # half a motorcycle, to half a bus
            checked += 1
    assert checked > 20


@pytest.mark.parametrize(("back", "distance"), [(30, 30 - NOSE), (72, 72 - NOSE), (73, math.nan)])
def test_a_stop_sign_is_announced_within_70_m(back, distance):
    labels = make_world(location=(SIGN_LINE - back, SIDE_ROAD)).snapshot().ego
    assert labels["stop_distance"] == pytest.approx(distance, abs=0.01, nan_ok=True)
    assert (labels["stop_kind"], labels["stop_state"]) == (StopKind.SIGN if back < 73 else StopKind.NONE, -1)


def test_a_light_reports_the_colour_that_the_map_gives_it():
    world = make_world(location=(STREET, LIGHT_LINE - 20))
    road_map = world.road_map
    way = road_map.links[road_map.lanes[world.snapshot().ego["lane"]]["next_first"]]
    cycle, offset, green, amber = road_map.signals[road_map.lanes[way]["signal"]].item()
    snapshots = run(world, cycle, 0.5)
    phases = [(snapshot.signal_time + offset) % cycle for snapshot in snapshots]
    expected = [Light.GREEN if t < green else Light.AMBER if t < green + amber else Light.RED for t in phases]
    assert [snapshot.ego["stop_state"] for snapshot in snapshots] == expected
    assert set(expected) == set(Light)


def test_leaving_the_road_and_the_oncoming_lane():
    assert not run(make_world(start_speed=10.0), 3, steering=0.08)[-1].ego["on_road"]
    world = make_world(location=(-200, SIDE_ROAD), start_speed=10.0)
    last = (run(world, 0.5, steering=-0.1) + run(world, 2.5))[-1]
    assert 0 < place(last)[1] < 3.6
    assert last.ego["wrong_way"] and last.ego["on_road"] and np.isnan(last.ego["stop_distance"])


def test_stalling_needs_a_free_road():
    assert [bool(s.ego["stalled"]) for s in run(make_world(), 24, 8.0)] == [False, False, True]
    assert not run(make_world(actors=(Actor(1, "van", position=(RIGHT_LANE, -790)),)), 24, 8.0)[-1].ego["stalled"]


def test_the_edge_is_announced_just_before_the_road_ends():
    first = next(s for s in run(make_world(location=(RIGHT_LANE, 360), start_speed=10.0), 4) if s.ego["at_edge"])
    assert 400 - NOSE - place(first)[1] == pytest.approx(11.5, abs=0.5)


@pytest.mark.parametrize(
    ("point", "code"),
    [((500, 1.8), Direction.LEFT), ((700, -1.8), Direction.RIGHT), ((STREET, 200), Direction.STRAIGHT)],
)
def test_directions_name_the_next_turn(point, code):
    world = make_world(location=(STREET, LIGHT_LINE - 50), destination=point)
    assert world.directions[0].direction(world.snapshot()) == (code, pytest.approx(50, abs=0.1))


def test_directions_without_a_way():
    world = make_world(location=(RIGHT_LANE, 100), destination=(STREET, -100))
    assert world.directions[0].direction(world.snapshot()) == (Direction.NO_ROUTE, 0)


def test_the_state_is_as_documented():
    actors = (Actor(1, "bus", position=(LEFT_LANE, -770), path=((LEFT_LANE, 0),), speed=5.0),)
    state = make_world(start_speed=15.0, actors=actors).state()
    assert state[:12] == pytest.approx([0.5, 0, 0, 0, 0, 0, 0, 1, 1, 0, 1, 0], abs=1e-4)
    assert state[12:28] == pytest.approx([0, 1] * 8, abs=1e-4)
    assert state[28:] == pytest.approx([1, -3.6 / 20, 30 / 60, 0, -10 / 40, 11 / 15] + [0] * 30, abs=1e-4)


def test_an_id_stays_with_its_body_and_is_never_given_again():
    last, gone = {}, set()
    for snapshot in run(make_world("town", location=None, traffic=1.0, style=NORMAL_STYLE), 90, 0.2):
        moving = snapshot.bodies[snapshot.bodies["lights"] < 8]
        assert len(set(snapshot.bodies["id"])) == len(snapshot.bodies)
        now = {index: rest for index, *rest in moving[["id", "model", "appearance", "position"]].tolist()}
        assert not gone & set(now)
        for index in last.keys() & now.keys():
            assert now[index][:2] == last[index][:2] and math.dist(now[index][2], last[index][2]) < 5
        gone, last = gone | (last.keys() - now.keys()), now
    assert len(gone) > 20
