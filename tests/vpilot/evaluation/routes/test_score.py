import collections
import json
import os
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from tests.simulator.world.scenes import LIGHT_LINE, SIDE_ROAD, STREET
from vpilot.driving import Driver
from vpilot.evaluation.routes.run import RouteRun, drive_route
from vpilot.link import connect
from vpilot.rollout.drivers import AUTOPILOT
from vpilot.rollout.loop import Observer
from vpilot.rollout.routes.link import RouteLink
from vpilot.rollout.routes.prepare import check_routes
from vpilot.rollout.routes.settings import Route, load_routes
from vpilot.viz.video import VideoReader

ROUTES = {route.name: route for route in load_routes("default").routes}
STREETS = "".join(
    f"  - {{name: {name}, map: track, start: [{STREET}, {y}], destination: [{STREET}, {y + 60}], traffic: 0}}\n"
    for name, y in (("a", -400), ("'<b>'", -300), ("c", -200))
)
# It never repeats itself, drifts off the road, and fails on its third route for as long as there is a file `fail`.
DRIVER = """
import os, random
runs = 0
class Mine:
    sensors = {"observe": ("rgb", "navigation"), "frame": (32, 16), "cameras": "stereo"}
    def __init__(self):
        global runs
        runs += 1
        assert runs < 3 or not os.path.exists("fail")
    def __call__(self, observation):
        return random.uniform(0, 0.04), 1.0
"""


@pytest.fixture
def files(workdir):
    Path("routes.yaml").write_text("routes:\n" + STREETS)
    Path("mine.py").write_text(DRIVER)


def driven(driver, route, *observers):
    with connect() as link:
        return drive_route(RouteLink(link), driver, RouteRun(route), observers=observers)[0]


def test_the_autopilot_completes_every_default_route_cleanly(vpilot):
    report = vpilot("score", "--model", "autopilot", "--weather", "rain", "--time", "9:30", "--json").json
    assert [(run["route"], run["weather"], run["time"]) for run in report["runs"]] == [
        (name, "RAIN", "09:30") for name in ROUTES
    ]
    assert [figures["driving_score"] for figures in (report, *report["maps"].values())] == [100] * 4
    assert (report["success_rate"], report["distance_m"] > 7000, report["comfort"] > 0.9) == (1, True, True)


def test_the_driving_score_is_the_mean_of_the_runs_and_a_host_gives_the_same(vpilot, host):
    only = [word for number in (2, 4, 6) for word in ("--only", f"benchmark-1-{number}")]
    arguments = ["score", "--model", "zero-steering", "--routes", "benchmark", *only, "--json"]
    report = vpilot(*arguments).json
    assert report["driving_score"] == pytest.approx(np.mean([run["driving_score"] for run in report["runs"]]), abs=1e-3)
    assert 0 < report["driving_score"] < 50 and set(report["abilities"].values()) == {0}
    assert report["benchmark_version"] is None  # since it is only a part
    assert vpilot(*arguments, "--host", host).json == report


def test_the_benchmark_is_short_varied_and_half_hazards():
    benchmark = load_routes("benchmark")
    check_routes(runs := benchmark.runs())
    kinds = collections.Counter(hazard.kind for route in runs for hazard in route.hazards)
    assert (len(runs), sorted(kinds.values()), benchmark.benchmark_version) == (120, [6] * 10, "1.0")
    assert len({route.weather for route in runs}) == 14 and len({route.time[0] for route in runs}) > 20


def test_an_autopilot_that_ignores_signs_is_caught(monkeypatch):
    monkeypatch.setattr("vpilot.rollout.policy.NORMAL_STYLE", 0)
    run = driven(AUTOPILOT, ROUTES["town-2"].model_copy(update={"traffic": 0}))
    assert (run["end"], run["infractions"]["stop_sign"]) == ("completed", 3)


@pytest.mark.parametrize(
    ("start", "destination", "kind"),
    [((STREET, -90), (STREET, 60), "red_light"), ((-100, SIDE_ROAD), (60, SIDE_ROAD), "stop_sign")],
)
def test_a_line_counts_in_the_oncoming_lane_too(start, destination, kind):
    class Sidestep(Observer):
        def on_step(self, rollout):
            world = rollout.link.link.session.world
            if rollout.steps == 1:
                world.hold_lights([((STREET, LIGHT_LINE), "red")])
                world._cars[0]["x" if kind == "red_light" else "y"] += -3 if kind == "red_light" else 3

    straight = Driver("mine", lambda speed, dt: lambda rgb, speed: 0.0, None)
    run = driven(straight, Route(name="a", map="track", start=start, destination=destination, traffic=0), Sidestep())
    assert (run["infractions"][kind], run["outside_lanes"] > 50) == (1, True)


def test_a_driver_that_navigates_is_told_the_next_turn():
    told = []

    def policy(rgb, speed, direction):
        told.append(direction)
        return 0.0

    driven(Driver("mine", lambda speed, dt: policy, None, navigates=True), ROUTES["town-2"])
    assert told[0][0] == told[20][0] == 3
    assert told[0][1] > told[20][1] > 0


def test_a_users_route_is_driven_in_its_own_weather_and_filmed(vpilot, workdir):
    route = "{name: 7, map: town, start: [70, 63], destination: [30, 63], speed: 20, traffic: 0, weather: snow}"
    Path("a.yaml").write_text(f"conditions: [{{weather: RAIN}}, {{weather: FOGGY}}]\nroutes: [{route}]")
    table = vpilot("score", "--model", "autopilot", "--routes", "a.yaml", "--video", "a.mp4").out.splitlines()
    assert table[1].split() == ["7", "SNOW", "12:00", "100.0", "100.0%", "1.00"] and table[2].startswith("autopilot")
    assert VideoReader(Path("a.mp4")).frames > 20


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("{name: a, start: [0, 0], destnation: [9, 9]}", "line 1: unknown key 'routes.destnation'; did you mean"),
        ("{name: a, start: [70, 63], destination: [70, 63]}", "route a must be at least 20 m"),
        ("{name: a, start: [0, 0], destination: [9, 9], time: 25:00}", "expected HH:MM"),
        ("&a {name: a, start: [0, 0], destination: [9, 9]}, *a", "two are called 'a'"),
        ("{name: a, start: [9000, 0], destination: [9, 9]}", "route a: the start [9000.0, 0.0] is off the map town"),
        (
            "{name: a, map: track, start: [11, 99], destination: [602, -99]}",
            "route a: the destination cannot be reached",
        ),
        (
            "{name: a, map: track, start: [11, -800], destination: [11, -400], hazards: red-light-runner}",
            "route a: there is no room on it for the hazard red-light-runner, which needs a way straight across",
        ),
        ("{name: a, start: [70, 63], destination: [-299, -25], hazards: deer}", "route a: deer is neither a file nor"),
    ],
)
def test_a_mistake_in_a_file_of_routes_gets_one_line(vpilot, workdir, text, cause):
    Path("a.yaml").write_text(f"routes: [{text}]")
    error = vpilot("score", "--model", "autopilot", "--routes", "a.yaml", "--out", "out").code
    assert cause in error and "\n" not in error and not Path("out").exists()


def test_a_folder_keeps_the_runs_before_a_failure_and_replays_them_without_the_driver(vpilot, files, capsys):
    command = ("score", "--model", "mine.py:Mine", "--routes", "routes.yaml", "--out", "out", "--clips", 1, "--json")
    Path("fail").touch()
    assert "AssertionError" in vpilot(*command).code
    kept = [json.loads(line) for line in Path("out/runs.jsonl").read_text().splitlines()[1:]]
    Path("fail").unlink()
    assert "pass --resume" in vpilot(*command).code
    assert "was begun with seed = 0" in vpilot(*command, "--resume", "--seed", 1).code
    report = vpilot(*command, "--resume").json
    assert report["runs"][:2] == kept and report["success_rate"] == 0 and len(report["runs"]) == 3

    Path("mine.py").unlink()
    assert [vpilot("routes", "replay", "out", run, "--json").json for run in range(3)] == report["runs"]
    sensors = json.loads(Path("out/runs/1.json").read_text())["sensors"]
    assert (sensors["observe"], sensors["frame"], len(sensors["cameras"])) == (["rgb", "navigation"], [32, 16], 2)
    page = Path("out/report.html").read_text()
    assert (page.count("<video"), page.count('<path class="planned"'), "&lt;b&gt;" in page) == (1, 3, True)
    assert "has no run 3" in vpilot("routes", "replay", "out", 3).code
    Path("out/runs/0.json").write_text("{")
    assert "0.json is damaged" in vpilot("routes", "replay", "out", 0).code


def test_a_stored_score_of_version_1_replays(vpilot):
    row = vpilot("routes", "replay", Path(__file__).with_name("score_1"), 0, "--json").json
    assert (row["route"], row["end"], row["track"]) == ("short", "completed", "sensors")


@pytest.mark.skipif(sys.platform == "win32", reason="it kills a process group")
def test_a_kill_loses_only_the_run_under_way_though_it_is_the_first(files):
    waits = "import time\ndef drive(rgb, speed, direction):\n    time.sleep(600 * (direction[1] > 100))\n    return 0\n"
    Path("waits.py").write_text(waits)
    Path("routes.yaml").write_text("routes:\n" + STREETS.replace("-340", "-250"))
    command = shlex.split("-m vpilot score --model waits.py:drive --routes routes.yaml --out out --workers 2")
    journal, deadline = Path("out/runs.jsonl"), time.monotonic() + 300
    with subprocess.Popen([sys.executable, *command], start_new_session=True) as process:
        while time.monotonic() < deadline and not (journal.exists() and journal.read_text().count("\n") == 3):
            time.sleep(0.1)
        os.killpg(process.pid, signal.SIGKILL)
    assert [json.loads(line)["route"] for line in journal.read_text().splitlines()[1:]] == ["<b>", "c"]
