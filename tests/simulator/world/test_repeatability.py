from concurrent.futures import ThreadPoolExecutor

import pytest

from deepgtav.limits import NORMAL_STYLE
from tests.simulator.world.scenes import place, run
from vpilot_sim.core.scene import Actor, Scene
from vpilot_sim.maps.store import load_map
from vpilot_sim.world.batch import WorldBatch
from vpilot_sim.world.world import World


def started(scene, name="town"):
    world = World(load_map(name))
    world.reset(scene)
    return world


def content(snapshot):
    return snapshot.bodies.tobytes(), snapshot.ego.tobytes(), snapshot.time, snapshot.clock, snapshot.weather


def story(world, seconds=40):
    return [content(snapshot) for snapshot in run(world, seconds, throttle=0.2)], world.state().tobytes()


@pytest.mark.parametrize("style", [NORMAL_STYLE, -1])
def test_nothing_carries_over_from_one_episode_to_the_next(style):
    actors = (Actor(1, "bus", position=(0, 0), path=((50, 50),), speed=3.0),)
    used = started(
        Scene(
            seed=9, traffic=3, vehicle="packer", weather="SNOW", style=NORMAL_STYLE, destination=(0, 0), actors=actors
        )
    )
    run(used, 60)
    used.reset(Scene(seed=1, style=style))
    assert story(used) == story(started(Scene(seed=1, style=style))) != story(started(Scene(seed=2, style=style)))


@pytest.mark.parametrize("name", ["town", "highway", "country"])
def test_a_restored_world_goes_on_as_the_saved_one_did(name):
    world = started(Scene(seed=4, style=NORMAL_STYLE, weather="RAIN", destination=(100, 100)), name)
    x, y = place(run(world, 20)[-1])
    world.update_actors([Actor(1, "deer", position=(x + 30, y), path=((x, y + 30),), speed=1.0)])
    saved, then, expected = world.save(), content(world.snapshot()), story(world)
    for target in (world, started(Scene(seed=5, traffic=2), name)):
        target.restore(saved)
        assert content(target.snapshot()) == then
        assert story(target) == expected


def test_a_state_of_another_map_is_refused():
    with pytest.raises(ValueError, match="of the map town, not country"):
        started(Scene(), "country").restore(started(Scene()).save())


def test_a_batch_stepped_by_threads_gives_what_each_world_would_alone():
    batch, maps = WorldBatch(4), ("town", "country", "town", "highway")
    for seed, name in enumerate(maps):
        world = batch.new_world(seed, load_map(name))
        world.reset(Scene(seed=seed))
        batch.assign(seed, world)
    batch.controls[:, 0], batch.active[:] = 0.2, [True, True, False, True]
    early = batch.instants()
    with ThreadPoolExecutor(2) as pool:
        for _ in range(100):
            list(pool.map(batch.step, (0.1, 0.1), (0, 2), (2, 4)))
    for seed in range(len(maps)):
        snapshot = batch.instants()(seed).snapshot()
        alone = started(Scene(seed=seed), maps[seed])
        assert content(early(seed).snapshot()) == content(alone.snapshot())
        run(alone, 0 if seed == 2 else 10, throttle=0.2)
        assert content(snapshot) == content(alone.snapshot())
        assert batch.states[seed].tolist() == alone.state().tolist()
        assert batch.positions[seed].tolist() == alone.snapshot().bodies["position"][0].tolist()
