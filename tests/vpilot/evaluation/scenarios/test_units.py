import pytest

from vpilot.evaluation.scenarios.units import units
from vpilot.rollout.scenarios.file import load_scenario


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("cut-in", {"speed": "m/s", "slower": "m/s", "gap": "m"}),
        ("hidden-child", {"speed": "m/s", "child_speed": "m/s", "warning": "s"}),
        ("lead-braking", {"speed": "m/s", "headway": "s", "braking": "m/s²"}),
        ("left-turn", {"oncoming_speed": "m/s", "arrival": "s"}),
        ("red-light-runner", {"speed": "m/s", "runner_speed": "m/s", "ahead": "s"}),
        ("stopped-car", {"speed": "m/s", "swerve": "s", "headway": "s"}),
        ("truck-crossing", {"speed": "m/s", "truck_speed": "m/s", "warning": "s"}),
    ],
)
def test_the_shipped_cases_agree_with_their_comments(name, expected):
    assert units(load_scenario(name)) == expected


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"heading": "-$a", "when": {"after": "$B"}}, {"a": "°", "b": "s"}),
        ({"speed": "$a / $b", "rounding": "$a"}, {"a": "m", "b": "s"}),
        ({"speed": "$a / $b", "when": {"time": "$b"}}, {"a": "m", "b": "s"}),
        ({"speed": "$a / 3.6"}, {}),  # km/h
        ({"speed": "$a * $b", "then": [{"when": {"time": 1}, "speed": "$b"}]}, {"b": "m/s"}),  # a share
        ({"speed": "$a", "rounding": "$a"}, {}),
    ],
)
def test_only_what_is_certain(keys, expected):
    actors = {"speed": {"model": "van", "position": [0, 30], **keys}}
    scenario = load_scenario({"parameters": {"a": 9, "b": 2}, "actors": actors})
    assert units(scenario.changed({"time": ["06:00", "12:00"]})) == expected
