"""A class with `sensors` gets exactly what `GTAEnv(**sensors)` observes, wherever it drives."""

import sys
from pathlib import Path

import numpy as np
import pytest

from deepgtav.controls import Controls
from deepgtav.sample import Sample
from tests.vpilot.studio.worlds import live_world
from vpilot import GTAEnv, open_dataset
from vpilot.driving import Driver
from vpilot.link.local import LocalLink
from vpilot.rollout.drivers import AUTOPILOT, ZERO_STEERING, track_of
from vpilot.rollout.policy import PolicyRunner
from vpilot.studio.choices import LiveSettings, StudioConfig

RIG = [{"name": "front", "fov": 70}, {"name": "left", "rotation": [0, 0, 60], "size": [24, 16]}]
SENSORS = [
    {"observe": ("rgb", "speed"), "frame": (48, 24), "cameras": RIG, "quality": "high"},
    {"observe": "depth", "frame": (40, 20)},
    {"observe": ("lidar", "rgb"), "frame": (32, 16), "lidar": "vlp16"},
]
ROUTE = "routes: [{name: a, map: town, start: [70, 63], destination: [30, 63], traffic: 0}]"
COMMANDS = {
    "drive": ("drive", "--seconds", 0.3, "--traffic", 1, "--no-baseline", "--video", "a.mp4"),
    "score": ("score", "--routes", "route.yaml"),
    "scenario": ("scenario", "run", "case.yaml"),
}
CASE = "seconds: 0.3\ncar: {vehicle: packer}\nactors: {van: {model: van, position: [0, 40]}}"


def write_driver(sensors, returns="0.0, 0.8"):
    Path("mine.py").write_text(
        f"seen = []\nclass Mine:\n    sensors = {sensors!r}\n"
        "    def __call__(self, observation):\n"
        f"        seen[3:] = []\n        seen.append(observation)\n        return {returns}\n"
    )
    Path("route.yaml").write_text(ROUTE)
    Path("case.yaml").write_text(CASE)
    return "mine.py:Mine"


@pytest.fixture
def starts(monkeypatch):
    """The scenario keys of each start of a world."""
    found, start = [], LocalLink.start
    monkeypatch.setattr(LocalLink, "start", lambda *arguments: found.append(arguments[1]) or start(*arguments))
    return found


def assert_same_as_the_environment(seen, sensors, keys, **arguments):
    with GTAEnv(**sensors, **arguments) as env:
        expected = [env.reset(options=keys)[0], *(env.step([0.0, 0.8])[0] for _ in range(2))]
    for mine, theirs in zip(seen[:3], expected, strict=True):
        assert type(mine) is type(theirs)
        assert mine in env.observation_space
        np.testing.assert_equal(mine, theirs)


@pytest.mark.parametrize("sensors", SENSORS, ids=["rig", "depth", "lidar"])
@pytest.mark.parametrize("command", COMMANDS)
def test_a_driver_observes_what_the_environment_does(vpilot, workdir, starts, command, sensors):
    outcome = vpilot(*COMMANDS[command], "--model", write_driver(sensors), "--effects", "dashcam", "--json")
    assert outcome.json["track"] == ("privileged" if sensors["observe"] == "depth" else "sensors")
    seen, arguments = sys.modules["mine"].seen, {"effects": "dashcam"}
    if command == "scenario":
        assert_same_as_the_environment(seen, sensors, {"seed": 0}, scenario="case.yaml", **arguments)
    else:
        assert_same_as_the_environment(seen, sensors, starts[-1], **arguments)


@pytest.mark.parametrize("sensors", SENSORS, ids=["rig", "depth", "lidar"])
def test_in_the_studio_too_whatever_the_page_shows(workdir, starts, sensors):
    config = StudioConfig(models={"mine": write_driver(sensors)}, size=(64, 32))
    with live_world(config) as world:
        world.apply(LiveSettings(map="town", driver="model", model="mine", layer="voxels"))
        for _ in range(3):
            world.step()
        assert world.view()["model"]["rows"][0]["model"] == 0
    assert_same_as_the_environment(sys.modules["mine"].seen, sensors, starts[0], rate=20)


def test_it_is_evaluated_on_a_recording_that_has_its_cameras(vpilot, workdir):
    model = write_driver(
        {"observe": ("rgb", "speed"), "frame": (16, 8), "cameras": "stereo"}, "observation['speed'] / 100"
    )
    for name, rig in (("both", ("--rig", "stereo")), ("one", ())):
        vpilot("record", name, "--map", "country", "--frames", 20, "--size", "32x16", *rig)
    moving = open_dataset("both", "speed >= 1")
    error = np.abs(moving.column("speed") / 100 - moving.column("steering")).mean()
    assert vpilot("evaluate", model, "both", "--json").json["mae"] == pytest.approx(error)
    assert vpilot("evaluate", model, "one").code == "error: mine.py:Mine: it observes rgb_right, which this input lacks"


@pytest.mark.parametrize(
    ("sensors", "track"),
    [
        ({}, "sensors"),
        ({"observe": ("rgb", "lidar", "speed"), "cameras": "stereo"}, "sensors"),
        ({"observe": ("rgb", "state")}, "privileged"),
        ({"observe": "voxels"}, "privileged"),
        ({"cameras": [{}, {"position": [0, -7, 2]}]}, "privileged"),
        ({"cameras": [{"position": [0, 0, 20], "rotation": [-90, 0, 0]}]}, "privileged"),
        ({"cameras": "closed"}, "privileged"),
    ],
)
def test_the_track_goes_by_what_is_observed_and_from_where(sensors, track):
    assert track_of(Driver("mine", print, sensors=sensors), "blista") == track


def test_the_autopilot_is_privileged_and_drivers_of_one_picture_are_not():
    assert [track_of(driver, "blista") for driver in (AUTOPILOT, ZERO_STEERING)] == ["privileged", "sensors"]
    assert track_of(Driver("mine", print, navigates=True), "packer") == "sensors"


@pytest.mark.parametrize(
    ("sensors", "returns", "cause"),
    [
        ({"obsrve": "rgb"}, "0", "did you mean 'observe'"),
        ({"traffic": 0}, "0", "'traffic' is not an argument about sensing"),
        ({"observe": ("rgb", "sonar")}, "0", "got 'sonar'"),
        ({"observe": ()}, "0", "at least one"),
        ({"observe": 3}, "0", "got 3"),
        ({"frame": (0, 10)}, "0", "frame: expected (width, height)"),
        ({"cameras": [{"fow": 30}]}, "0", "did you mean 'fov'"),
        ({"cameras": [{"name": "a"}, {"name": "a"}]}, "0", "a name of its own"),
        ({"cameras": "nowhere.yaml"}, "0", "neither a file nor a rigs preset"),
        ({"observe": "lidar", "cameras": [{}] * 13}, "0", "lidar takes 4"),
        ({"observe": "lidar", "lidar": 64}, "0", "neither a file nor a lidar preset"),
        ({"quality": "best"}, "0", "quality: expected"),
        (("rgb", "speed"), "0", "expected a dict"),
        ({}, "float('nan'), 0.0", "returned (nan, 0.0)"),
        ({}, "0.0, 1.0, 0.0", "returned 3 numbers"),
        ({}, "observation", "returned 153600 numbers"),
        ({}, "None", "returned None"),
    ],
)
def test_a_mistake_gets_one_line_that_names_the_driver_and_the_cause(vpilot, workdir, sensors, returns, cause):
    message = vpilot("drive", "--model", write_driver(sensors, returns), "--seconds", 1).code
    assert message.startswith("error: mine.py:Mine") and cause in message and "\n" not in message


def test_a_policy_whose_length_is_zero_still_drives():
    class History(list):
        def __call__(self, rgb, speed):
            return 0.25, 0.5

    runner = PolicyRunner(Driver("mine", lambda speed, dt: History(), frame=None), 15.0, 10).reset()
    assert runner(Sample({"speed": 0.0}, {})) == Controls(throttle=0.5, steering=0.25)
