"""Routes, directions, the expert's label and the reverse gear, as an environment gives them."""

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from deepgtav.labels import Direction
from tests.simulator.world.scenes import LIGHT_LINE, RIGHT_LANE, STREET
from vpilot import GTAEnv, VpilotError
from vpilot.driving import Driver
from vpilot.evaluation.drive import Episode, drive_episode
from vpilot.link import connect

LEFT_TURN = {"map": "track", "start": [STREET, -80], "destination": [520, 1.8], "speed": 10, "traffic": 0}


def obey(env, info, steps=10_000):
    infos = [info]
    while not infos[-1]["end"] and len(infos) <= steps:
        expert = infos[-1]["labels"]["expert"]
        *_, terminated, truncated, info = env.step([expert["steering"], expert["pedal"]])
        infos.append(info | {"terminated": terminated, "truncated": truncated})
    return infos


@pytest.mark.parametrize("seed", range(4))
def test_obeying_the_expert_arrives_however_many_steps_it_takes(seed):
    with GTAEnv(route="random", observe="navigation", labels="expert") as env:
        infos = obey(env, env.reset(seed=seed)[1])
    completions, last = [info["route"]["completion"] for info in infos], infos[-1]
    assert (last["end"], last["terminated"], completions[0], completions[-1]) == ("arrived", True, 0, 100)
    assert completions == sorted(completions) and not any(last["route"]["infractions"].values())
    assert (
        last["distance"] == pytest.approx(last["route"]["length"], rel=0.02) and 300 <= last["route"]["length"] <= 800
    )


def test_a_limit_that_is_given_holds_on_a_route_too():
    with GTAEnv(route=LEFT_TURN, observe="state", labels="expert", max_steps=20) as env:
        assert [info["end"] for info in obey(env, env.reset(seed=0)[1])][19:] == [None, "max_steps"]


def test_missing_a_turn_and_running_its_light():
    with GTAEnv(route=LEFT_TURN, observe="state") as env:
        _, info = env.reset(seed=0, options={"lights": [{"position": [STREET, LIGHT_LINE], "state": "red"}]})
        while not info["end"]:
            _, _, terminated, _, info = env.step([0, 0.3])
    assert (info["end"], terminated, info["route"]["infractions"]["red_light"]) == ("deviated", True, 1)


def test_navigation_is_coarse_and_is_observed_as_documented():
    errors = []
    with GTAEnv(route=LEFT_TURN | {"start": [STREET, -120]}, observe="navigation", labels="direction") as env:
        for seed in range(30):
            observation, info = env.reset(seed=seed)
            label = info["labels"]["navigation"]
            errors.append(np.subtract(label["targets"], [[-1.8, 20], [-1.8, 40], [-1.8, 60]]))  # the road's middle
    assert [label["command"], label["distance"]] == info["labels"]["direction"] == [3, pytest.approx(106.4, abs=0.1)]
    assert observation == pytest.approx([0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 1, *np.ravel(label["targets"]) / 100])
    assert observation.dtype == np.float32 and np.abs(np.mean(errors, axis=0)).max() < 0.6
    assert 1 < np.hypot(*np.transpose(errors)).mean() < 2


def test_without_a_route_directions_lead_from_one_place_to_the_next():
    with GTAEnv(observe="state", labels=("direction", "expert"), traffic=0, max_steps=3000) as env:
        infos = obey(env, env.reset(seed=0)[1])
    codes = {info["labels"]["direction"][0] for info in infos}
    assert infos[-1]["distance"] > 1200 and {3, 4, 5} <= codes and not codes & {0, 1}


def test_a_navigating_driver_gets_directions_on_a_free_drive():
    told = []
    driver = Driver(
        "mine", lambda speed, dt: lambda rgb, speed, direction: told.append(direction[0]) or 0, None, navigates=True
    )
    with connect() as link:
        drive_episode(link, driver, Episode(seconds=30, map="town", traffic=0))
    assert {Direction.LEFT, Direction.RIGHT} & set(told)


def test_a_server_and_a_restored_state_give_the_same_steps(host):
    route = {"map": "track", "start": [STREET, -400], "destination": [STREET, -200], "speed": 10}
    settings = {
        "route": route | {"hazards": [{"kind": "cyclist", "at": 50}]},
        "observe": "navigation",
        "labels": "expert",
    }
    with GTAEnv(**settings) as env, GTAEnv(host, **settings) as remote:
        first = obey(env, env.reset(seed=1)[1], 40)
        saved = env.save()
        rest = obey(env, first[-1], 120)[1:]
        assert obey(env, env.restore(saved)[1], 120)[1:] == rest
        assert obey(remote, remote.reset(seed=1)[1], 160) == first + rest


def test_gymnasium_accepts_it():
    with GTAEnv(route="random", observe=("speed", "navigation"), reverse=True) as env:
        check_env(env, skip_render_check=True)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"route": "shortest"}, "route: expected 'random', or a dict"),
        ({"route": {"start": [0, 0]}}, "route: destination lacks a value"),
        ({"route": "random", "scenario": "cut-in"}, "a scenario has its own place"),
        (
            {"route": LEFT_TURN | {"name": "far", "destination": [0, 5000]}},
            "route far: the destination .* is off the map",
        ),
    ],
)
def test_a_wrong_route_is_named(settings, cause):
    with pytest.raises(VpilotError, match=cause), GTAEnv(observe="state", **settings) as env:
        env.reset()


def test_each_world_of_a_vector_may_have_its_own_options_and_route():
    vector = gymnasium.make_vec("vpilot/GTA-v0", 2, observe="state", map="track", traffic=0)
    options = [{"location": [RIGHT_LANE, -700]}, {"location": [STREET, -300]}]
    vector.reset(seed=0, options=options)
    labels = vector.step(np.zeros((2, 2)))[-1]["labels"]
    assert [own["location"][:2] for own in labels] == [pytest.approx(own["location"], abs=0.01) for own in options]
    with pytest.raises(VpilotError, match="for 2 worlds, got 1"):
        vector.reset(options=options[:1])
    vector.close()

    vector = gymnasium.make_vec("vpilot/GTA-v0", 2, observe="navigation", route="random")
    lengths = vector.reset(seed=0, options=[{"route": LEFT_TURN}, None])[1]["route"]["length"]
    assert lengths[0] < 160 and lengths[1] >= 300
    assert (vector.step(np.zeros((2, 2)))[-1]["route"]["length"] == lengths).all()
    vector.close()


@pytest.mark.parametrize("remote", [False, True])
def test_the_reverse_gear_is_off_unless_asked_for(host, remote):
    def drive(reverse, pedals, steering=0.0):
        with GTAEnv(host if remote else None, observe="state", map="track", traffic=0, reverse=reverse) as env:
            env.reset(seed=0, options={"location": [RIGHT_LANE, -700]})
            steps = [env.step([steering, pedal]) for pedal in pedals]
        return np.array([step[-1]["labels"]["location"][:2] for step in steps]) - (RIGHT_LANE, -700), steps

    assert np.abs(drive(False, [-1] * 20)[0]).max() < 0.01
    places, steps = drive(True, [1] * 10 + [-1] * 30 + [1] * 30)
    turns = np.flatnonzero(np.diff(np.sign(np.diff(places[:, 1]))))
    assert len(turns) == 2 and places[turns[1], 1] < places[turns[0], 1] - 5
    assert steps[35][-1]["labels"]["throttle"] == -1 and steps[35][-1]["labels"]["speed"] > 3 and steps[35][1] == 0
    places, steps = drive(True, [-0.5] * 28, steering=0.3)
    assert places[-1, 0] > 0.1 and steps[-1][-1]["labels"]["lane"]["angle"] > 5  # Its tail goes right.
