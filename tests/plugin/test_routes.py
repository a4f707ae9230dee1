"""The game has directions and a reverse gear, but no map to plan on and no expert."""

import contextlib

import pytest

from deepgtav.controls import COAST
from deepgtav.limits import NORMAL_STYLE
from vpilot import GTAEnv, VpilotError, parallel_env
from vpilot.link import connect


def test_a_route_goes_by_the_games_own_directions(game):
    with game.quirks(hurry=20):
        with connect(game.address) as link:
            scenario = {"seed": 1, "traffic": 0, "vehicle": "blista", "drivingMode": [NORMAL_STYLE, 15]}
            start = link.start(scenario, {"frame": False, "location": True, "rate": 2}).labels["location"]
            end = [link.step(COAST) for _ in range(14)][-1].labels["location"]
        game.wait_until_idle()
        route = {"start": start[:2], "destination": end[:2], "traffic": 0}
        with GTAEnv(game.address, route=route, observe=("navigation", "speed"), labels="direction") as env:
            observation, info = env.reset(seed=0)
            assert observation["navigation"][:10].sum() == 1 and info["route"]["completion"] == 0
            while not info["end"]:
                lane = info["labels"]["lane"]
                *_, info = env.step([0.01 * lane["angle"] - 0.05 * lane["offset"], 0.3])
    navigation, (code, metres) = info["labels"]["navigation"], info["labels"]["direction"]
    assert (info["end"], navigation["command"], navigation["distance"]) == ("arrived", code, metres) and metres > 0


def test_it_backs_up(game):
    with GTAEnv(game.address, observe="speed", reverse=True, traffic=0) as env:
        env.reset(seed=1)
        labels = [env.step([0, -0.5]) for _ in range(8)][-1][-1]["labels"]
    assert labels["throttle"] == pytest.approx(-0.5) and labels["speed"] > 1


@pytest.mark.parametrize(
    ("settings", "options", "cause"),
    [
        ({"labels": "expert"}, {}, "is the game, and only the simulator has `expert`"),
        ({"observe": "bev"}, {}, "is the game, and only the simulator has `bev`"),
        ({}, {"aggression": 0.5}, "only the simulator has `aggression`"),
        ({}, {"actors": [{"id": 1, "model": "van", "position": [0, 0], "autopilot": True}]}, "has `autopilot`"),
        ({"route": "random"}, {}, "a random route needs a simulator"),
        ({"route": {"start": [0, 0], "destination": [9, 99], "hazards": "merge"}}, {}, "hazards need a simulator"),
    ],
)
def test_what_it_lacks_is_refused_in_one_line(game, settings, options, cause):
    with pytest.raises(VpilotError, match=cause), GTAEnv(game.address, **{"observe": "speed"} | settings) as env:
        env.reset(options=options)


def test_it_drives_one_car_of_a_parallel_environment_and_no_more(game):
    with contextlib.closing(parallel_env(cars=1, host=game.address, route=None, observe="speed", traffic=0)) as env:
        env.reset(seed=0)
        assert [env.step({"car_0": [0, 1]}) for _ in range(5)][-1][0]["car_0"] > 0.5
    refusal = pytest.raises(VpilotError, match=r"is the game, and only the simulator has `cars`$")
    with refusal, contextlib.closing(parallel_env(cars=2, host=game.address)) as env:
        env.reset(seed=0)
