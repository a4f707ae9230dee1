import json

import numpy as np
import pytest
from typer.testing import CliRunner

from deepgtav.errors import VpilotError
from vpilot.cli.main import build_app
from vpilot.config.presets import load_preset
from vpilot.driving import Driver
from vpilot.evaluation.routes import drive_route
from vpilot.link import connect
from vpilot.rollout.drivers import AUTOPILOT
from vpilot.rollout.routes.evaluator import RouteEvaluator
from vpilot.rollout.routes.reference_path import ReferencePath, trace_route
from vpilot.rollout.routes.settings import Conditions, RouteSet
from vpilot.viz.video import VideoReader

LANE = {"onRoad": True, "wrongWay": False}
ROUTES = {route.name: route for route in load_preset("routes", "default", RouteSet).routes}


def evaluator_after(events, metres=100, length=100):
    """A drive due north at a metre a step. `events` gives, by the metre, the labels of the steps taken there."""
    evaluator = RouteEvaluator(ReferencePath([(0, 0), (0, length)]), dt=0.1)
    for y in range(1, metres + 1):
        for change in events.get(y, [{}]):
            evaluator.update(
                {"location": [0, y, 0], "speed": 10, "lane": LANE, "collision": None, "stopLine": None} | change
            )
    return evaluator


def approach(kind, state, line=50):
    return {y: [{"stopLine": {"distance": line - y, "kind": kind, "state": state}}] for y in range(10, 51)}


def hit(kind, number=1):
    return {"collision": {"id": number, "type": kind}}


def score(*arguments):
    return CliRunner().invoke(build_app(), ["score", *map(str, arguments)], catch_exceptions=False).stdout


def test_the_score_is_completion_times_the_factors():
    evaluator = evaluator_after(approach("light", "red") | {60: [hit("van")]}, metres=80)
    assert evaluator.figures()["driving_score"] == pytest.approx(80 * 0.6 * 0.7)


@pytest.mark.parametrize(
    ("events", "penalty"),
    [
        ({}, 1),
        ({5: [hit("pedestrian")], 6: [hit("scenery", 0)]}, 0.5 * 0.65),
        ({5: [hit("car")], 6: [hit("car")], 90: [hit("car")]}, 0.6**2),
        ({5: [{"speed": 0}, hit("car") | {"speed": 0}]}, 1),
        (approach("light", "amber"), 1),
        (approach("light", "red", line=60), 1),
        (approach("sign", None), 0.8),
        (approach("sign", None) | {48: [approach("sign", None)[48][0] | {"speed": 0}]}, 1),
        (approach("sign", None) | {20: [approach("sign", None)[20][0] | {"speed": 0}]}, 0.8),
        ({y: [{"lane": LANE | {"wrongWay": y > 15, "onRoad": y > 15}}] for y in range(11, 31)}, 0.8),
    ],
    ids=[
        *("clean", "two collisions", "a scrape and a second hit", "hit while standing", "amber", "turns off early"),
        *("rolls through", "halts at the line", "halts far back", "off the road and then the wrong way"),
    ],
)
def test_infractions(events, penalty):
    evaluator = evaluator_after(events)
    assert (evaluator.end, evaluator.completion, evaluator.penalty) == ("completed", 100, pytest.approx(penalty))


@pytest.mark.parametrize(
    ("last_steps", "end"),
    [
        ([{"location": [29, 40, 0]}], None),
        ([{"location": [31, 40, 0]}], "deviated"),
        ([{"speed": 0}] * 1790, None),
        ([{"speed": 0}] * 1801, "blocked"),
        ([{}] * 3900, None),
        ([{}] * 4000, "timeout"),
    ],
)
def test_how_a_run_ends(last_steps, end):
    evaluator = evaluator_after({40: last_steps}, metres=40, length=500)
    assert (evaluator.end, evaluator.completion) == (end, 8)


def test_the_way_back_of_a_hairpin_is_no_short_cut():
    assert ReferencePath([(0, 0), (0, 200), (5, 200), (5, 0)]).locate((4, 10), reached=8) == (10, 4)


def test_the_autopilot_completes_every_shipped_route_cleanly():
    report = json.loads(score("--model", "autopilot", "--weather", "rain", "--time", "9:30", "--json"))
    assert [(run["route"], run["weather"], run["time"]) for run in report["runs"]] == [
        (name, "RAIN", "09:30") for name in ROUTES
    ]
    assert [figures["driving_score"] for figures in (report, *report["maps"].values())] == [100] * 4
    assert report["distance_m"] > 7000


def test_the_driving_score_is_the_mean_of_the_runs_and_a_host_gives_the_same(host):
    arguments = ["--model", "zero-steering", "--only", "country", "--weather", "CLEAR", "--time", 12, "--json"]
    report = json.loads(score(*arguments))
    assert report["driving_score"] == pytest.approx(np.mean([run["driving_score"] for run in report["runs"]]), abs=1e-3)
    assert 0 < report["driving_score"] < 20
    assert json.loads(score(*arguments, "--host", host)) == report


def test_an_autopilot_that_ignores_signs_is_caught(monkeypatch):
    route = ROUTES["town-2"].model_copy(update={"traffic": 0})
    with connect() as link:
        path = trace_route(link, route)
        monkeypatch.setattr("vpilot.rollout.policy.NORMAL_STYLE", 0)
        run = drive_route(link, AUTOPILOT, route, path, Conditions())
    assert (run["end"], run["infractions"]["stop_sign"]) == ("completed", 3)


def test_a_driver_that_navigates_is_told_the_next_turn():
    told = []

    def policy(rgb, speed, direction):
        told.append(direction)
        return 0.0

    with connect() as link:
        driver, route = Driver("mine", lambda speed, dt: policy, None, navigates=True), ROUTES["town-2"]
        drive_route(link, driver, route, trace_route(link, route), Conditions())
    assert told[0][0] == told[20][0] == 3
    assert told[0][1] > told[20][1] > 0


def test_a_users_route_is_driven_and_filmed(tmp_path):
    (tmp_path / "a.yaml").write_text(
        "routes:\n  - {name: 7, map: town, start: [70, 63], destination: [30, 63], speed: 20, traffic: 0}"
    )
    table = score("--model", "autopilot", "--routes", tmp_path / "a.yaml", "--video", tmp_path / "a.mp4")
    assert table.splitlines()[1].split() == ["7", "CLEAR", "12:00", "100.0", "100.0%", "1.00"]
    assert VideoReader(tmp_path / "a.mp4").frames > 20


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("routes: [{name: a, start: [0, 0], destnation: [9, 9]}]", "line 1.*did you mean 'destination'"),
        ("routes: [{name: a, start: [70, 63], destination: [70, 63]}]", "route a must be at least 20 m"),
        ("conditions: [{time: 25:00}]\nroutes: [{name: a, start: [0, 0], destination: [9, 9]}]", "expected HH:MM"),
        ("routes: [&a {name: a, start: [0, 0], destination: [9, 9]}, *a]", "two are called 'a'"),
    ],
)
def test_a_mistake_in_a_file_of_routes_is_named(tmp_path, text, cause):
    (tmp_path / "a.yaml").write_text(text)
    with pytest.raises(VpilotError, match=cause):
        score("--model", "autopilot", "--routes", tmp_path / "a.yaml")
