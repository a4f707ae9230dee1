import pytest

from vpilot import GTAEnv
from vpilot.driving import Driver
from vpilot.evaluation.drive import Episode, drive_episode
from vpilot.evaluation.scenarios.trial import Run, Trial
from vpilot.link import connect
from vpilot.rollout.drivers import ZERO_STEERING
from vpilot.rollout.scenarios.file import load_scenario


def test_a_corner_case_needs_nothing_more_from_the_plugin(game):
    van = {"model": "van", "position": [0, 16.7], "speed": 2, "when": {"time": 0.5}}
    scenario = load_scenario({"car": {"speed": 10}, "seconds": 2, "actors": {"van": van}})
    with connect(game.address) as link:
        trial = Trial(link, ZERO_STEERING, Run(scenario, {}))
        trial.rollout.run()
        result = trial.result()
    assert (result["outcome"], result["impact_speed"]) == ("collision", pytest.approx(8, abs=1))
    assert (result["viewpoints"]["car"]["seen_s"], link.repeatable) == (0.6, False)


def test_a_driver_with_sensors_gets_its_cameras_in_the_game_too(game):
    sensors = {
        "observe": ("rgb", "speed"),
        "frame": (64, 32),
        "cameras": [{}, {"name": "back", "rotation": [0, 0, 180]}],
    }
    seen = []
    driver = Driver("mine", lambda speed, dt: lambda observation: seen.append(observation) or (0, 1), sensors=sensors)
    with connect(game.address) as link:
        drive_episode(link, driver, Episode(seed=1, seconds=0.5, traffic=0))
    space = GTAEnv(**sensors).observation_space
    assert [observation in space for observation in seen] == [True] * 5
    assert seen[-1]["speed"] > seen[0]["speed"] and (seen[-1]["rgb"] != seen[-1]["rgb_back"]).any()
