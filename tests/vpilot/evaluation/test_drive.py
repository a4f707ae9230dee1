import json
import sys
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from deepgtav.errors import VpilotError
from deepgtav.sample import Sample
from vpilot.cli.main import build_app
from vpilot.driving import Driver, load_driver
from vpilot.evaluation.drive import Episode, drive_episode
from vpilot.link import Link, connect
from vpilot.rollout.drivers import AUTOPILOT, ZERO_STEERING
from vpilot.rollout.loop import Observer
from vpilot.rollout.policy import read_action
from vpilot.rollout.safety_driver import Score
from vpilot.viz.video import VideoReader

LANE = {"offset": 0.0, "width": 3.5, "angle": 0.0, "onRoad": True, "wrongWay": False}
CALM = {"speed": 10.0, "lane": LANE, "collision": None, "mapEdge": False}
PICTURE = {("rgb", "front"): np.zeros((160, 320, 3), np.uint8)}


class ScriptedLink(Link):
    """A world in which each step brings the next of the given changes to calm driving."""

    def __init__(self, *changes):
        self.changes, self.starts, self.configs = iter(changes), [], []

    def start(self, scenario, dataset):
        self.starts.append(scenario)
        return Sample(CALM, PICTURE)

    def configure(self, scenario, dataset, respawn=True, recentre=False):
        self.configs.append("recentre" if recentre else "respawn")
        return Sample(CALM, PICTURE)

    def close(self): ...

    def step(self, controls):
        return Sample(CALM | next(self.changes, {}), PICTURE)


def drive(*arguments):
    return CliRunner().invoke(build_app(), ["drive", *map(str, arguments)], catch_exceptions=False).stdout


@pytest.fixture
def own_module(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield Path("my_driver.py")
    sys.modules.pop("my_driver", None)


def test_autonomy_is_the_papers_example():
    assert (Score(seconds=200, interventions=4) + Score(seconds=400, interventions=6)).autonomy == pytest.approx(90)


@pytest.mark.parametrize(
    ("driver", "change", "counts", "configs"),
    [
        (ZERO_STEERING, {"lane": LANE | {"offset": 0.99}}, (0, 0, 0), []),
        (ZERO_STEERING, {"lane": LANE | {"offset": -1.01}}, (1, 0, 0), ["recentre"]),
        (AUTOPILOT, {"lane": LANE | {"offset": 1.7}}, (0, 0, 0), []),
        (AUTOPILOT, {"lane": LANE | {"offset": 3, "onRoad": False}}, (1, 0, 1), ["recentre"]),
        (AUTOPILOT, {"collision": {"id": 3}}, (1, 1, 0), ["recentre"]),
        (ZERO_STEERING, {"mapEdge": True}, (0, 0, 0), ["respawn"]),
    ],
)
def test_the_safety_drivers_rules(driver, change, counts, configs):
    link = ScriptedLink({}, change)
    score = drive_episode(link, driver, Episode(seconds=3))
    assert (score.interventions, score.collisions, score.off_road) == counts
    assert link.configs == configs
    assert (score.seconds, score.distance) == pytest.approx((3, 30))


@pytest.mark.parametrize(("decision", "asked", "traffic"), [(0.0, None, 0), ((0, 1), None, 1), (0.0, 2.5, 2.5)])
def test_only_a_driver_with_pedals_meets_traffic_unasked(decision, asked, traffic):
    link = ScriptedLink()
    drive_episode(
        link, Driver("mine", lambda speed, dt: lambda rgb, speed: decision), Episode(seconds=1, traffic=asked)
    )
    assert link.starts[-1]["traffic"] == traffic


@pytest.mark.parametrize("decision", [None, "left", float("nan"), (0, 0, 0), {"steering": 0}])
def test_a_decision_that_is_no_steering_is_named(decision):
    with pytest.raises(VpilotError, match="mine must return a finite steering"):
        read_action(decision, "mine")


def test_a_decision_may_be_an_array_and_is_clamped():
    assert read_action(np.array([[0.25]], np.float32), "mine") == (0.25, None)
    assert read_action((-3, 2), "mine") == (-1, 1)


def test_the_cruise_control_holds_its_speed_over_hills():
    speeds = []

    class Speeds(Observer):
        def on_step(self, rollout):
            speeds.append(rollout.sample.labels["speed"])

    with connect() as link:
        episode = Episode(map="country", seconds=40, speed=12, weather="CLEAR")
        drive_episode(link, ZERO_STEERING, episode, observers=lambda safety: [Speeds()])
    assert np.median(speeds[100:]) == pytest.approx(12, abs=0.2)
    assert max(speeds) < 13


def test_the_autopilot_needs_no_help_where_zero_steering_does():
    report = json.loads(drive("--model", "autopilot", "--seconds", 40, "--episodes", 2, "--json"))
    assert (report["seconds"], report["autonomy"], report["collisions"]) == (80, 100, 0)
    assert report["distance_m"] > 600
    assert report["baseline"]["autonomy"] < 50
    alone = json.loads(drive("--model", "autopilot", "--seconds", 40, "--seed", 1, "--json"))
    assert alone["episodes"] == report["episodes"][1:]


def test_a_host_gives_the_same_score_as_this_process(host):
    arguments = ["--model", "zero-steering", "--map", "country", "--seconds", 20, "--json"]
    assert drive(*arguments, "--host", host) == drive(*arguments)


def test_a_users_class_drives_and_is_filmed(own_module):
    own_module.write_text(
        "class Swerve:\n"
        "    frame = (64, 48)\n"
        "    def __call__(self, rgb, speed):\n"
        "        assert rgb.shape == (48, 64, 3)\n"
        "        return 0.5, 1.0\n"
    )
    arguments = ["--model", "my_driver:Swerve", "--seconds", 2.5, "--json"]
    filmed = drive(*arguments, "--video", "a.mp4")
    assert json.loads(filmed)["interventions"] >= 1
    assert filmed == drive(*arguments)
    assert (VideoReader("a.mp4").frames, next(iter(VideoReader("a.mp4"))).shape) == (25, (540, 960, 3))
    with pytest.raises(VpilotError, match="--overwrite"):
        drive(*arguments, "--video", "a.mp4")


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ("missing.keras", "no model file missing.keras.*pilotnet"),
        ("my_driver.py", "not a .keras or .onnx model"),
        ("nowhere:drive", "cannot import nowhere"),
        ("my_driver:value", "no function or class called value"),
    ],
)
def test_a_wrong_model_is_named(own_module, model, cause):
    own_module.write_text("value = 3\n")
    with pytest.raises(VpilotError, match=cause):
        load_driver(model)
