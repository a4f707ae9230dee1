"""`reward="route"` and vpilot/Route-v0: what pays, and what ends an episode."""

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from benchmarks.route_reward import DRIVERS, episode
from tests.simulator.world.scenes import LIGHT_LINE, STREET
from tests.vpilot.env.test_routes import LEFT_TURN
from vpilot import GTAEnv, VpilotError
from vpilot.rollout.routes.evaluator import RouteEvaluator
from vpilot.rollout.routes.reference_path import ReferencePath
from vpilot_rewarders import RouteRewarder

LANE = {"offset": 0.0, "width": 4.0, "onRoad": True, "wrongWay": False}
ROUTE = {"progress": 1.2, "speedLimit": 12.0, "infraction": None, "end": None}


@pytest.mark.parametrize(
    ("changes", "reward"),
    [
        ({}, 1.2),
        ({"speed": 13.5}, 0.6),
        ({"speed": 16}, 0),
        ({"lane": LANE | {"offset": -1}}, 1.2 * 0.875),
        ({"lane": LANE | {"offset": 3}}, 0.6),
        ({"route": ROUTE | {"end": "completed"}}, 1.2),
        ({"route": ROUTE | {"end": "deviated"}}, -10),
        ({"route": ROUTE | {"infraction": "stop_sign"}}, -10),
        ({"collision": {"id": 0, "type": "scenery"}}, -10),
        ({"lane": LANE | {"onRoad": False}}, -10),
        ({"lane": None}, -10),
    ],
)
def test_the_formula(changes, reward):
    labels = {"speed": 12.0, "lane": LANE, "collision": None, "route": ROUTE} | changes
    assert RouteRewarder()(labels) == pytest.approx(reward)


def progress(places, lane=LANE, speed=10):
    """Along a path due north, which crosses a junction from 20 to 40 m."""
    path = ReferencePath([(0, y) for y in range(101)], in_junction=[20 <= y <= 40 for y in range(101)])
    evaluator, paid = RouteEvaluator(path, 0.1), []
    for x, y in places:
        evaluator.update({"location": [x, y, 0], "speed": speed, "lane": lane, "collision": None, "stopLine": None})
        paid.append(evaluator.label()["progress"])
    return sum(paid)


def test_progress_counts_once_and_only_where_the_car_belongs():
    straight = [(0, y) for y in range(1, 51)]
    assert progress(straight) == pytest.approx(50)
    assert progress(straight + straight[::-1] + straight) == pytest.approx(50)
    assert progress([(3.5, y) for _, y in straight]) == pytest.approx(50)  # in the next lane all the way
    assert progress([(2.0 * (25 <= y < 35), y) for _, y in straight]) == pytest.approx(40)  # across the junction
    assert progress(straight, LANE | {"wrongWay": True}) == pytest.approx(21)
    assert progress(straight[1::2]) == pytest.approx(25)  # A short cut gains two metres for each one driven.


@pytest.mark.parametrize(("reward", "end"), [("route", "infraction"), (None, "deviated")])
def test_only_this_reward_ends_an_episode_at_a_red_light(reward, end):
    with GTAEnv(route=LEFT_TURN, observe="state", reward=reward) as env:
        _, info = env.reset(seed=0, options={"lights": [{"position": [STREET, LIGHT_LINE], "state": "red"}]})
        rewards = []
        while not info["end"]:
            _, paid, terminated, _, info = env.step([0, 0.2])
            rewards.append(paid)
    assert (info["end"], terminated, info["route"]["infractions"]["red_light"]) == (end, True, 1)
    if reward:
        assert (sum(rewards[:-1]), rewards[-1]) == (pytest.approx(info["distance"], abs=1.5), -10)


def test_no_way_round_it_pays():
    with gymnasium.make("vpilot/Route-v0", observe="speed", labels=["expert"]) as env:
        returns = {name: [episode(env, make(), seed)[0] for seed in range(6)] for name, make in DRIVERS.items()}
    shares = {name: sum(own) / sum(returns["expert"]) for name, own in returns.items()}
    assert shares["parking"] == 0 and max(shares["never braking"], shares["cruising at 5 m/s"]) < 0.7
    experts = returns.pop("expert")
    assert min(experts) > 250 and all(np.less(own, experts).all() for own in returns.values())


def test_the_registered_environment_observes_what_a_car_has_and_passes_gymnasiums_check():
    with gymnasium.make("vpilot:vpilot/Route-v0", frame=(32, 16)) as env:
        check_env(env.unwrapped, skip_render_check=True)
        observation, info = env.reset(seed=0)
        assert {key: value.shape for key, value in observation.items()} == {
            "rgb": (16, 32, 3),
            "speed": (1,),
            "navigation": (17,),
        }
        assert info["route"].keys() == {"completion", "length", "infractions"}
        assert env.step(np.array([0, -1], np.float32))[1] == 0


@pytest.mark.parametrize(("reward", "cause"), [("route", "needs a route"), ("10", "expected 'route', ")])
def test_a_wrong_reward_is_named(reward, cause):
    with pytest.raises(VpilotError, match=cause):
        GTAEnv(reward=reward)
