import itertools
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from deepgtav.controls import COAST
from deepgtav.limits import NORMAL_STYLE
from tests.simulator.world.scenes import LIGHT_LINE, RIGHT_LANE, STREET
from vpilot import GTAEnv, VpilotError
from vpilot.evaluation.routes.run import RouteRun, drive_route
from vpilot.link import connect
from vpilot.rollout.drivers import AUTOPILOT
from vpilot.rollout.routes.hazards import FIRST_ID, shipped_hazards
from vpilot.rollout.routes.link import RouteLink
from vpilot.rollout.routes.random_routes import as_route, sampled, with_hazard
from vpilot.rollout.routes.settings import Route
from vpilot.rollout.scenarios.lane_frame import LaneFrame
from vpilot_sim.maps.store import load_map


def routes_with(kind, count):
    rng, town = random.Random(1), load_map("town")
    routes = (
        with_hazard(as_route(one, town, "a", "town", None), town, one.plan, [kind], rng)
        for one in sampled(town, "a", rng, (150, 300))
    )
    return [route.model_copy(update={"traffic": 0}) for route in itertools.islice(filter(None, routes), count)]


@pytest.mark.parametrize("kind", shipped_hazards())
def test_each_hazard_is_avoided_by_the_autopilot_and_catches_one_that_is_blind_to_it(kind, monkeypatch):
    routes = routes_with(kind, 5)
    with connect() as link:

        def successes():
            return sum(drive_route(RouteLink(link), AUTOPILOT, RouteRun(route))[0]["success"] for route in routes)

        assert successes() == 5
        monkeypatch.setattr("vpilot.rollout.policy.NORMAL_STYLE", 0 if kind == "light-change" else 128)
        assert successes() <= 2


def test_a_stream_of_oncoming_traffic_leaves_a_gap_to_pass_in():
    route = {"map": "country", "start": (237, 424), "destination": (-493, -135), "traffic": 10}
    with connect() as link:
        runs = [RouteRun(Route(name=name, hazards="blocked-lane", **route)) for name in "abc"]
        assert [drive_route(RouteLink(link), AUTOPILOT, run)[0]["end"] for run in runs] == ["completed"] * 3


def test_a_light_inside_a_junction_starves_no_other_approach(test_data):
    place = {"map": str(test_data / "osm" / "motorway_arizona.osm"), "start": (58, -467), "destination": (68, 105)}
    with connect() as link:
        runs = [RouteRun(Route(name=name, speed=10, **place)) for name in "abcdefgh"]
        assert {drive_route(RouteLink(link), AUTOPILOT, run)[0]["end"] for run in runs} == {"completed"}


def test_the_autopilot_does_not_clip_the_queue_that_it_must_change_lanes_from(test_data):
    place = {"map": str(test_data / "osm" / "motorway_arizona.osm"), "start": (62.8, -329.2), "speed": 10}
    own = {"weather": "FOGGY", "time": "15:58", "hazards": {"kind": "hidden-pedestrian", "at": 53}}
    route = Route(name="motorway_arizona-32", destination=(-120.7, 27.6), **place, **own)
    with connect() as link:
        assert drive_route(RouteLink(link), AUTOPILOT, RouteRun(route))[0]["events"] == []


def test_a_scripted_car_becomes_traffic_without_a_jump_and_the_rest_is_cleared_away():
    route = Route(name="a", map="track", start=(STREET, -480), destination=(STREET, -40), speed=10)
    hazards = [
        {"kind": "lead-braking", "at": 70},
        {"kind": "hidden-pedestrian", "at": 300, "parameters": {"who": "man"}},
    ]
    with connect() as local:
        link, places = RouteLink(local), []
        scenario = {"route": Route(**route.model_dump() | {"hazards": hazards}), "seed": 0, "traffic": 0}
        sample = link.start(scenario | {"drivingMode": [NORMAL_STYLE, 10], "vehicle": "blista"}, {"frame": False})
        assert len(local.session.world.snapshot().bodies) == 4
        while not sample.labels["route"]["end"]:
            sample, bodies = link.step(COAST), local.session.world.snapshot().bodies
            places.append(bodies["position"][bodies["id"] == FIRST_ID][0, :2])
    assert np.hypot(*np.diff(places, axis=0).T).max() < 1.7 and places[-1][1] > -100
    assert (len(bodies), local.session.world._globals["actors"]) == (2, 0)


def test_a_users_hazard_is_a_scenario_with_a_site(workdir):
    text = "ability: merging\nsite: {kind: road}\nactors: {cone: {model: cone, position: [1, 2]}}\n"
    (workdir / "cone.yaml").write_text(text)
    route = {"map": "track", "start": [RIGHT_LANE, -800], "destination": [RIGHT_LANE, -500]}
    with GTAEnv(route=route | {"hazards": [{"kind": "cone.yaml", "at": 100}]}, labels="trafficSigns") as env:
        signs = env.reset(seed=0)[1]["labels"]["trafficSigns"]
    assert [sign["position"][:2] for sign in signs if sign["id"] == FIRST_ID] == [pytest.approx([12.4, -698], abs=0.1)]
    with pytest.raises(VpilotError, match="has a `site`, so it is a hazard"), GTAEnv(scenario="cone.yaml") as env:
        env.reset()


def test_a_script_sets_a_light_for_labels_and_pictures_alike():
    lights = [{"position": [STREET, LIGHT_LINE], "state": "green"}]
    lights += [lights[0] | {"state": state, "when": {"after": 40}} for state in ("amber", "red")]
    case = {
        "car": {"location": [STREET, -40], "speed": 0.1},
        "axes": "map",
        "seconds": 200,
        "rate": 1,
        "lights": lights,
    }
    case["actors"] = {"cone": {"model": "cone", "position": [0, 0]}}
    states, shown = [], []
    with GTAEnv(scenario=case, rate=1, labels=("stopLine", "trafficSigns"), observe="state") as env:
        env.reset(seed=0)
        for step in range(120):
            labels = env.step([0, -1])[-1]["labels"]
            states.append(labels["stopLine"]["state"])
            if step % 40 == 20:
                facing = (sign for sign in labels["trafficSigns"] if sign["state"] and abs(sign["rotation"][2]) > 170)
                shown.append({sign["state"] for sign in facing})
    assert states == ["green"] * 39 + ["amber"] * 40 + ["red"] * 41
    assert shown == [{"green"}, {"amber"}, {"red"}]


@given(st.floats(-3, 3), st.floats(-20, 20), st.sampled_from([-1, 1]))
def test_a_lane_frame_bends_with_its_line(aside, ahead, side):
    """On a circle of 30 m, driven anticlockwise from its eastern point."""
    angles = np.linspace(-1, 1, 601)
    (x, y), heading = LaneFrame(30 * np.c_[np.cos(angles), np.sin(angles)], 30, side).pose((aside, ahead), 10)
    assert complex(x, y) == pytest.approx((30 + side * aside) * np.exp(1j * ahead / 30), abs=0.01)
    assert heading == pytest.approx(np.degrees(ahead / 30) + side * 10, abs=0.05)
