"""Several driven cars in one world."""

import copy
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import vpilot
from deepgtav.labels import objects
from tests.simulator.world.scenes import LEFT_LANE, RIGHT_LANE, STREET
from tests.vpilot.env.test_routes import LEFT_TURN
from vpilot import VpilotError

with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of PettingZoo's own environments
    from pettingzoo.test import parallel_api_test, parallel_seed_test

BEHIND, AHEAD = [RIGHT_LANE, -800], [RIGHT_LANE, -785]


def obeying(infos, agents):
    return {agent: [infos[agent]["labels"]["expert"][key] for key in ("steering", "pedal")] for agent in agents}


def rollout(env, steps=60):
    """Some cars swerve, so that they end at different steps."""
    results = [env.reset(seed=5)]
    while env.agents and len(results) <= steps:
        results.append(env.step({agent: [0.15 * int(agent[4:]), 0.8] for agent in env.agents}))
    env.close()
    return results


def on_the_track(*places, **settings):
    env = vpilot.parallel_env(len(places), route=None, map="track", traffic=0, **settings)
    return env, *env.reset(seed=0, options={"cars": [{"location": place} for place in places]})


def test_pettingzoo_accepts_it():
    parallel_api_test(vpilot.parallel_env(cars=5, observe=("state", "navigation", "bev")), 150)
    parallel_api_test(vpilot.parallel_env(cars=2, frame=(32, 16), max_steps=5), 10)
    parallel_seed_test(lambda: vpilot.parallel_env(cars=4, observe=("bev", "speed")))


def test_one_car_is_the_ordinary_environment():
    with gymnasium.make("vpilot/Route-v0", frame=(32, 16)) as env:
        alone = [env.reset(seed=5), *(env.step([0, 0.8]) for _ in range(20))]
    together = rollout(vpilot.parallel_env(cars=1, frame=(32, 16)), 20)
    assert data_equivalence([tuple(part["car_0"] for part in step) for step in together], alone, exact=True)


@pytest.mark.parametrize(
    "settings",
    [
        {"observe": ("state", "navigation", "bev")},
        {"observe": ("rgb", "instances"), "frame": (32, 16), "labels": ["vehicles"]},
        {"observe": "navigation", "route": None},
        {"observe": ("imu", "speed"), "reverse": True},
    ],
    ids=["arrays", "pictures", "roaming", "unbatched"],
)
def test_a_server_gives_the_same_bytes(host, settings):
    ours, theirs = (rollout(vpilot.parallel_env(cars=4, host=own, **settings)) for own in (None, host))
    assert data_equivalence(ours, theirs, exact=True)
    assert len(ours[1][0]) == 4 > len(ours[-1][0])


def test_a_copy_gives_the_same_bytes():
    env = vpilot.parallel_env(cars=3, observe="state", traffic=2)
    env.reset(seed=1)
    assert data_equivalence(rollout(copy.deepcopy(env)), rollout(env), exact=True)


def test_they_see_each_other():
    _, seen, infos = on_the_track(BEHIND, AHEAD, observe=("instances", "state", "bev"), labels=["vehicles"])
    (other,) = objects(infos["car_0"]["labels"])
    assert other["position"] == infos["car_1"]["labels"]["location"] and other["type"] == "car"
    assert [other["id"] in seen[car]["instances"] for car in seen] == [True, False]
    assert [seen[car]["state"][28:31].tolist() for car in seen] == [
        pytest.approx([1, 0, metres / 60], abs=1e-4) for metres in (15, -15)
    ]
    assert seen["car_0"]["bev"][18, 48, 3] == seen["car_1"]["bev"][78, 48, 3] == 255


@pytest.mark.parametrize("order", [1, -1])
def test_both_end_when_one_hits_the_other_and_a_third_drives_on(order):
    env, _, _ = on_the_track(*[BEHIND, AHEAD][::order], [LEFT_LANE, -830], observe="state")
    pedals = dict(zip(env.agents, [*[1, -1][::order], 0.1], strict=True))
    while len(env.agents) == 3:
        _, rewards, terminations, _, infos = env.step({agent: [0, pedal] for agent, pedal in pedals.items()})
    assert (
        terminations == {"car_0": True, "car_1": True, "car_2": False} and rewards["car_0"] == rewards["car_1"] == -10
    )
    hits = [infos[agent]["labels"]["collision"] for agent in ("car_0", "car_1")]
    assert [hit["type"] for hit in hits] == ["car", "car"] and hits[0]["id"] == hits[1]["id"] + 1
    observations, *_ = env.step({"car_2": [0, 0]})
    assert env.agents == list(observations) == ["car_2"] and not observations["car_2"][28:].any()  # They have left.


def test_sixty_four_experts_arrive_among_the_traffic_each_by_its_own_route():
    env = vpilot.parallel_env(cars=64, observe="state", labels=["expert"])
    (_, infos), ends, returns = env.reset(seed=0), {}, dict.fromkeys(env.agents, 0.0)
    lengths = {agent: info["route"]["length"] for agent, info in infos.items()}
    while env.agents:
        _, rewards, _, _, infos = env.step(obeying(infos, env.agents))
        ends |= {agent: info["end"] for agent, info in infos.items()}
        returns = {agent: total + rewards.get(agent, 0) for agent, total in returns.items()}
    assert len(set(lengths.values())) == 64 and set(ends.values()) == {"arrived"}
    assert all(0.85 * lengths[agent] < returns[agent] <= lengths[agent] for agent in returns)


def test_there_is_traffic_around_cars_that_are_far_apart_and_none_appears_near_any():
    env = vpilot.parallel_env(cars=6, map="country", route=None, observe="bev", labels=["expert"], traffic=3)
    _, infos = env.reset(seed=1)
    world = env._batch.cores[0].session.world
    known, met = None, set()
    for _ in range(400):
        snapshots = [world.snapshot(int(agent[4:])).bodies for agent in env.agents]
        near = [own[1:][np.hypot(*(own["position"][1:] - own["position"][0]).T[:2]) < 80] for own in snapshots]
        assert known is None or all(set(own["id"].tolist()) <= known for own in near)
        known = {number for own in snapshots for number in own["id"].tolist()}
        met |= {agent for agent, own in zip(env.agents, near, strict=True) if (own["id"] >= 2_000_000).any()}
        infos = env.step(obeying(infos, env.agents))[4]
    assert met == set(env.possible_agents)


def test_routes_can_be_given_and_rendering_changes_nothing():
    routes = [LEFT_TURN, LEFT_TURN | {"start": [STREET, -100]}]
    env, plain = (vpilot.parallel_env(2, route=routes, observe="state", render_mode=m) for m in ("rgb_array", None))
    infos = env.reset(seed=5)[1]
    assert infos["car_1"]["route"]["length"] - infos["car_0"]["route"]["length"] == pytest.approx(20, abs=0.1)
    assert env.render().shape == (160, 320, 3)
    assert data_equivalence(rollout(env), rollout(plain), exact=True)


@pytest.mark.parametrize(
    ("settings", "options", "cause"),
    [
        ({"cars": 65}, None, "cars: expected a whole number from 1 to 64, got 65"),
        ({"cars": 2.0}, None, "cars: expected a whole number"),
        ({"route": LEFT_TURN}, None, "a list with one for each of the 2 cars"),
        ({"route": [LEFT_TURN] * 2}, None, r"cars\[1\]: expected a place of its own, got car 0's"),
        ({"route": [LEFT_TURN, LEFT_TURN | {"map": "town"}]}, None, "need the same map"),
        ({"route": [LEFT_TURN, LEFT_TURN | {"hazards": "cyclist"}]}, None, "a hazard is written for one car"),
        ({"scenario": "cut-in"}, None, "a corner case is written for one car"),
        ({}, {"cars": [{}, {}]}, "`cars` needs route=None"),
        ({"route": None}, {"cars": [{"place": [0, 0]}, {}]}, r"cars\[0\].place: unknown key"),
    ],
)
def test_a_mistake_is_named(settings, options, cause):
    with pytest.raises(VpilotError, match=cause):
        vpilot.parallel_env(**{"observe": "state"} | settings).reset(options=options)


@pytest.mark.parametrize("route", ["random", None])
def test_more_cars_than_a_map_can_hold_are_refused_and_as_many_as_it_says_fit(tmp_path, route):
    nodes = "".join(f'<node id="{n + 1}" lat="{50 + n * 0.0016}" lon="8"/>' for n in range(2))
    way = '<way id="9"><nd ref="1"/><nd ref="2"/><tag k="highway" v="residential"/></way>'
    (path := tmp_path / "lane.osm").write_text(f'<osm version="0.6">{nodes}{way}</osm>')
    settings = {"map": path, "route": route, "observe": "state"}
    with pytest.raises(VpilotError, match=r"^cars: the map (lane )?has room for \d+( on routes)?, not 64$") as refusal:
        vpilot.parallel_env(64, **settings).reset(seed=0)
    room = int(next(filter(str.isdigit, str(refusal.value).replace(",", "").split())))
    env = vpilot.parallel_env(room, **settings)
    env.reset(seed=1)
    assert not any(env.step(dict.fromkeys(env.agents, (0, 0)))[2].values())


def test_wrong_actions_are_named_and_change_nothing():
    env, _, _ = on_the_track(BEHIND, AHEAD, observe="state")
    for actions, cause in (({"car_0": [0, 1]}, "'car_1'.*got None"), ([[0, 1]] * 2, "expected a dict")):
        with pytest.raises(VpilotError, match=cause):
            env.step(actions)
    with pytest.raises(VpilotError, match=r"'car_0'.*finite"):
        env.step({"car_0": [np.nan, 0], "car_1": [0, 0]})
    assert env.step(dict.fromkeys(env.agents, (0, 1)))[4]["car_1"]["labels"]["step"] == 1
