import cProfile

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode

from tests.simulator.world.scenes import STREET
from tests.vpilot.env.test_routes import LEFT_TURN
from vpilot import VpilotError
from vpilot.env.vector import GTAVectorEnv

ID = "vpilot:vpilot/GTA-v0"
SETTINGS = {"frame": (32, 16), "max_steps": 30}


def rollout(envs, steps=70):
    actions = np.random.default_rng(0).uniform([-0.2, -0.2], [0.9, 1.2], (steps, envs.num_envs, 2)).astype(np.float32)
    try:
        results = [envs.reset(seed=3)]
        for action in actions:
            results.append(envs.step(action))
            ended = results[-1][2] | results[-1][3]
            if envs.metadata["autoreset_mode"] is AutoresetMode.DISABLED and ended.any():
                results.append(envs.reset(options={"reset_mask": ended}))
        return results
    finally:
        envs.close()


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize(
    "settings",
    [
        {"observe": "state"},
        {"observe": "state", "reward": (12, 0.3)},
        {"observe": "state", "map": ["country", "town"]},
        {"observe": ("rgb", "state")},
        {"observe": ("bev", "navigation"), "route": "random", "reward": "route", "map": ["country", "town"]},
        {"observe": ("speed", "navigation"), "route": "random", "reward": lambda labels: labels["route"]["progress"]},
    ],
    ids=["batched", "another reward", "mixed maps", "threaded", "routes", "routes with another reward"],
)
def test_results_equal_those_of_separate_environments(mode, settings):
    native = gymnasium.make_vec(ID, 5, threads=2, autoreset_mode=mode, **SETTINGS, **settings)
    separate = gymnasium.make_vec(ID, 5, "sync", {"autoreset_mode": mode}, **SETTINGS, **settings)
    assert isinstance(native, GTAVectorEnv)
    ours, theirs = rollout(native), rollout(separate)
    assert data_equivalence(ours, theirs, exact=True)
    steps = [step for step in ours if len(step) == 5]
    assert any(step[2].any() for step in steps)
    assert all(step[0] in native.observation_space for step in steps)


@pytest.mark.parametrize(
    "settings",
    [
        {"observe": ("depth", "stencil", "instances"), "labels": ["vehicles", "stopLine"]},
        {"observe": ("rgb", "depth"), "quality": "high"},
        {"effects": "dashcam"},
        {"observe": ("lidar", "rgb"), "lidar": "vlp16", "max_steps": 3},
        {"scenario": "lead-braking"},
    ],
    ids=["buffers", "high quality", "effects", "lidar", "scenario"],
)
def test_every_kind_of_observation_equals_that_of_separate_environments(settings):
    settings = SETTINGS | {"max_steps": 5} | settings
    native, separate = gymnasium.make_vec(ID, 3, threads=2, **settings), gymnasium.make_vec(ID, 3, "sync", **settings)
    assert data_equivalence(rollout(native, 8), rollout(separate, 8), exact=True)


@pytest.mark.parametrize(
    ("settings", "pedal", "ends"),
    [
        ({"traffic": 0, "max_steps": 900}, -1, {"max_steps"}),
        ({"route": "random", "reward": "route", "traffic": 0.3}, 0.1, {"infraction"}),
        ({"route": LEFT_TURN | {"start": [STREET, -200], "hazards": "light-change"}}, -1, {"arrived"}),
    ],
    ids=["one destination after another", "infractions", "a hazard"],
)
def test_long_drives_equal_those_of_separate_environments(settings, pedal, ends):
    def drive(mode):
        envs = gymnasium.make_vec(ID, 2, mode, observe=("bev", "navigation"), labels=["expert"], **settings)
        results = [envs.reset(seed=0)]
        for _ in range(900):
            experts = [labels["expert"] for labels in results[-1][-1]["labels"]]
            results.append(envs.step(np.array([[own["steering"], max(own["pedal"], pedal)] for own in experts])))
        envs.close()
        return results

    ours = drive("vector_entry_point")
    assert data_equivalence(ours, drive("sync"), exact=True)
    assert ends <= {end for result in ours for end in result[-1]["end"]}


def test_routes_directions_and_the_view_from_above_take_no_python_work_for_each_world():
    def calls(worlds):
        envs = gymnasium.make_vec("vpilot/Route-v0", worlds, observe=("bev", "navigation"), threads=1)
        envs.reset(seed=0)
        envs.step(np.zeros((worlds, 2)))
        profile = cProfile.Profile()
        profile.runcall(envs.step, np.zeros((worlds, 2)))
        return sum(entry.callcount for entry in profile.getstats())

    assert calls(24) - calls(4) == 20  # Each world's labels are one lazy object.


def test_a_world_that_is_used_on_its_own_between_steps_is_up_to_date():
    def story(envs):
        forward = np.tile([0.0, 1.0], (2, 1))
        envs.reset(seed=1)
        for _ in range(5):
            position = envs.step(forward)[4]["labels"][0]["location"]
        told, first = [envs.render()], envs.envs[0].unwrapped
        saved = first.save()
        first.set_actors([{"id": 1, "model": "sedan", "position": [position[0] + 20, position[1]]}])
        told += [envs.step(forward), envs.step(forward), first.restore(saved), envs.step(forward)]
        envs.close()
        return told

    settings = SETTINGS | {"observe": "state", "render_mode": "rgb_array"}
    ours, theirs = (story(gymnasium.make_vec(ID, 2, mode, **settings)) for mode in ("vector_entry_point", "sync"))
    assert data_equivalence(ours, theirs, exact=True)
    assert [labels["step"] for labels in ours[-1][4]["labels"]] == [6, 8]


def test_no_step_follows_a_reset_that_failed():
    envs = gymnasium.make_vec(ID, 2, observe="state")
    envs.reset(seed=0)
    with pytest.raises(VpilotError, match="weather"):
        envs.reset(options={"weather": "HAIL"})
    with pytest.raises(gymnasium.error.ResetNeeded):
        envs.step(np.zeros((2, 2)))
    envs.reset(seed=0)
    assert envs.step(np.zeros((2, 2)))[4]["labels"][1]["step"] == 1
    envs.close()


def test_worlds_on_hosts_equal_those_in_process(host):
    remote = gymnasium.make_vec(ID, hosts=[host, host], **SETTINGS)
    assert data_equivalence(rollout(remote, 35), rollout(gymnasium.make_vec(ID, 2, **SETTINGS), 35), exact=True)


@pytest.mark.parametrize("limit", ["max_steps", "max_episode_steps"])
def test_episode_statistics_can_be_recorded(limit):
    envs = gymnasium.make_vec(ID, 3, observe="state", **{limit: 4})
    info = rollout(gymnasium.wrappers.vector.RecordEpisodeStatistics(envs), 9)[-1][4]
    assert info["episode"]["l"].tolist() == [4, 4, 4]
    assert info["end"].tolist() == ["max_steps"] * 3


def test_errors_reach_the_caller():
    envs = gymnasium.make_vec(ID, 4, observe="state", threads=2, reward=lambda labels: 1 / 0)
    envs.reset()
    with pytest.raises(VpilotError, match=r"shape \(4, 2\), got shape \(2,\)"):
        envs.step([0, 1])
    with pytest.raises(ZeroDivisionError):
        envs.step(np.zeros((4, 2)))
    envs.close()
