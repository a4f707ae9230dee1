"""An episode's length and distance, and environments that are forked or restored."""

import contextlib
import itertools
import math
import multiprocessing
import sys

import gymnasium
import numpy as np
import pytest

from vpilot import GTAEnv, VpilotError

ID, QUIET = "vpilot:vpilot/GTA-v0", {"map": "highway", "observe": "state", "traffic": 0}


def length_of(env, most=1300):
    _, info = env.reset(seed=0)
    for count in range(1, most):
        lane, speed = info["labels"]["lane"], info["labels"]["speed"]
        *_, terminated, truncated, info = env.step([0.02 * lane["angle"] - 0.05 * lane["offset"], 0.2 * (speed < 3)])
        if terminated or truncated:
            return count, info["end"]
    return None


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({}, 1000),
        ({"max_episode_steps": 1200}, 1200),
        ({"max_episode_steps": 7}, 7),
        ({"max_steps": 1100}, 1100),
        ({"max_episode_steps": -1}, None),
    ],
)
def test_gymnasiums_limit_holds(arguments, expected):
    with gymnasium.make(ID, **arguments, **QUIET) as env:
        assert length_of(env) == (expected and (expected, "max_steps"))


def test_also_when_made_again_from_its_spec_or_as_one_of_many():
    spec = gymnasium.make(ID, max_episode_steps=1200, **QUIET).spec
    assert length_of(gymnasium.make(spec)) == (1200, "max_steps")
    for mode in ("sync", "vector_entry_point"):
        with contextlib.closing(gymnasium.make_vec(ID, 2, mode, max_episode_steps=1200, **QUIET)) as many:
            assert length_of(many.envs[1]) == (1200, "max_steps")


@pytest.mark.parametrize(
    ("speed", "action"), [(0, [0, 1]), (11, [0, -1]), (5, [1, 0.1])], ids=["speeding up", "stopping", "circling"]
)
def test_the_distance_is_the_one_driven_at_any_rate(speed, action):
    keys = QUIET | {"map": "track"}
    with GTAEnv(rate=100, **keys) as fine:
        infos = [fine.reset(seed=0, options={"startSpeed": speed})[1], *(fine.step(action)[4] for _ in range(300))]
    driven = sum(
        math.dist(a["labels"]["location"][:2], b["labels"]["location"][:2]) for a, b in itertools.pairwise(infos)
    )
    with GTAEnv(rate=1, **keys) as env:
        env.reset(seed=0, options={"startSpeed": speed})
        distances = [env.step(action)[4]["distance"] for _ in range(3)]
    assert distances[-1] == pytest.approx(driven, rel=0.02)
    with contextlib.closing(gymnasium.make_vec(ID, 1, rate=1, **keys)) as many:
        many.reset(seed=0, options={"startSpeed": speed})
        assert many.step([action])[4]["distance"][0] == distances[0]


def in_a_fork(function):
    context = multiprocessing.get_context("fork")
    results = context.SimpleQueue()
    child = context.Process(target=lambda: results.put(function()))
    child.start()
    child.join(120)
    child.kill()
    assert child.exitcode == 0
    return results.get()


forks = pytest.mark.skipif(sys.platform == "win32", reason="needs fork")
beside_threads = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")


@forks
@beside_threads
def test_a_used_vector_environment_steps_in_a_forked_child():
    with contextlib.closing(gymnasium.make_vec(ID, 4, threads=2, **QUIET)) as many:
        many.reset(seed=0)
        many.step([[0, 1]] * 4)
        np.testing.assert_equal(in_a_fork(lambda: many.step([[0, 1]] * 4)[0]), many.step([[0, 1]] * 4)[0])


@forks
@beside_threads
def test_a_forked_child_leaves_the_connection_to_its_parent(host):
    def child():
        with pytest.raises(VpilotError, match="start an episode to connect again"):
            env.step([0, 1])
        env.reset(seed=0)
        observation = env.step([0, 1])[0]
        env.close()
        return observation

    with GTAEnv(host, **QUIET) as env:
        env.reset(seed=0)
        np.testing.assert_equal(in_a_fork(child), env.step([0, 1])[0])


def test_a_state_is_not_restored_between_a_scenario_and_a_plain_world():
    envs = [GTAEnv(observe="state"), GTAEnv(observe="state", scenario="cut-in")]
    for env in envs:
        env.reset(seed=0)
    for env, other in (envs, envs[::-1]):
        with pytest.raises(VpilotError, match=r"restore: this state was saved .* a scenario"):
            env.restore(other.save())
        assert env.step([0, 1])[4]["labels"]["step"] == 1
    with GTAEnv(observe="state", scenario="lead-braking") as env:
        assert env.restore(envs[1].save())[1]["labels"]["scenario"]["name"] == "cut-in"
