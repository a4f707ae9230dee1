import pytest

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
