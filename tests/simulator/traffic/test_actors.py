import math

import pytest

from deepgtav.errors import VpilotError
from tests.simulator.world.scenes import LEFT_LANE, NOSE, RIGHT_LANE, body, make_world, place, run
from vpilot_sim.core.scene import Actor


def test_an_actor_follows_its_path_and_stops_at_the_end():
    walker = Actor(5, "man", (255, 0, 16), (20, -700), path=((20, -690), (10, -690)), speed=2.0)
    early, turned, done = (run(make_world(actors=(walker,)), seconds)[-1] for seconds in (2, 7, 15))
    assert [*place(early, 5), *place(turned, 5), *place(done, 5)] == pytest.approx([20, -696, 16, -690, 10, -690])
    assert [body(s, 5)["rotation"][2] for s in (early, turned)] == pytest.approx([0, 90], abs=0.01)
    assert body(turned, 5)["velocity"] == pytest.approx([-2, 0, 0], abs=1e-5)
    assert not body(done, 5)["velocity"].any() and body(done, 5)["colour"] == 0xFF0010


def test_an_actor_stands_on_a_hill():
    worlds = (make_world("country", location=None, seed=seed) for seed in range(40))
    world = max(worlds, key=lambda world: abs(body(world.snapshot())["rotation"][0]))
    car = body(world.snapshot())
    world.update_actors([Actor(1, "blista", position=tuple(car["position"][:2]), heading=float(car["rotation"][2]))])
    twin = body(world.snapshot(), 1)
    assert twin["position"] == pytest.approx(car["position"], abs=0.02)
    assert abs(car["rotation"][0]) > 2 and twin["rotation"] == pytest.approx(car["rotation"], abs=0.2)


def test_hiding_and_removing():
    world = make_world(actors=tuple(Actor(index, "cone", position=(0, index)) for index in (1, 2, 3)))
    world.update_actors([Actor(1, remove=True), Actor(2, visible=False), Actor(99, remove=True)])
    assert world.snapshot().bodies["id"].tolist() == [0, 3]
    world.update_actors([Actor(2, visible=True)])
    assert place(world.snapshot(), 2).tolist() == [0, 2]


def test_a_refused_list_changes_nothing():
    world = make_world()
    with pytest.raises(VpilotError, match=r"actors\[1\]\.position"):
        world.update_actors([Actor(1, "cone", position=(0, 0)), Actor(2, "cone")])
    assert len(world.snapshot().bodies) == 1


@pytest.mark.parametrize(("speed", "dt"), [(5.0, 0.1), (100.0, 0.1), (60.0, 1.0)])
def test_the_car_cannot_pass_through_a_thin_barrier(speed, dt):
    world = make_world(start_speed=speed, actors=(Actor(9, "barrier", position=(RIGHT_LANE, -790)),))
    snapshots = run(world, 3, dt)
    assert {int(s.ego["hit_id"]) for s in snapshots if s.ego["collision"]} == {9}
    assert place(snapshots[-1])[1] == pytest.approx(-790 - 0.25 - NOSE, abs=0.02)
    assert snapshots[-1].ego["speed"] == 0


@pytest.mark.parametrize(("aside", "touches"), [(1.88, True), (1.90, False)])
def test_touching_is_by_the_boxes(aside, touches):
    world = make_world(start_speed=10.0, actors=(Actor(9, "sedan", position=(RIGHT_LANE + aside, -780)),))
    assert any(snapshot.ego["collision"] for snapshot in run(world, 4)) == touches  # half widths of 0.93 and 0.96


def test_a_fast_actor_cannot_jump_over_the_car():
    for start in range(5):
        crossing = Actor(9, "motorcycle", position=(-20 - 2 * start, -800), path=((60, -800),), speed=100.0)
        assert any(snapshot.ego["collision"] for snapshot in run(make_world(actors=(crossing,)), 1))


def test_walls_stop_the_car():
    for seed in range(5):
        world = make_world("town", location=None, seed=seed, start_speed=10.0)
        snapshots = run(world, 0.6, steering=0.5) + run(world, 20, throttle=0.4)
        assert {int(s.ego["hit_id"]) for s in snapshots if s.ego["collision"]} == {0}


def test_recentring_after_a_crash_finds_a_free_place():
    world = make_world(start_speed=15.0, actors=(Actor(9, "trailer", position=(9.6, -780), heading=90),))
    assert any(snapshot.ego["collision"] for snapshot in run(world, 2))
    world.recentre()
    after = run(world, 0.5)[-1]
    assert not after.ego["collision"] and after.ego["speed"] == 0
    assert min(abs(place(after)[0] - lane) for lane in (LEFT_LANE, RIGHT_LANE)) < 0.01
    assert math.dist(place(after), (9.6, -780)) < 15


def test_recentring_a_strayed_car_keeps_its_speed():
    world = make_world(start_speed=15.0)
    before = run(world, 1, steering=0.03)[-1]
    world.recentre()
    assert place(world.snapshot()) == pytest.approx([RIGHT_LANE, place(before)[1]], abs=0.01)
    assert world.snapshot().ego["speed"] == pytest.approx(before.ego["speed"])
