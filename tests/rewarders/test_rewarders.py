import json
from pathlib import Path

import pytest

from deepgtav.errors import VpilotError
from vpilot_rewarders import GeneralRewarder, LaneRewarder, ProgressRewarder, SpeedRewarder

# Worked out from the formulas in docs/labels.md. The plugin's tests read the same file.
CASES = json.loads(Path(__file__).with_name("cases.json").read_text())


def labels_of(case):
    lane = {key: case[key] for key in ("offset", "width", "onRoad", "wrongWay")}
    return {"speed": case["speed"], "lane": lane, "collision": {"id": 0} if case["collision"] else None}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["title"])
def test_each_reward_has_its_worked_value_from_the_labels_that_it_says_it_needs(case):
    rewarders = {
        "speedReward": SpeedRewarder(case["target"]),
        "laneReward": LaneRewarder(),
        "generalReward": GeneralRewarder(case["target"], case["aggressiveness"]),
        "progressReward": ProgressRewarder(case["target"]),
    }
    for key, rewarder in rewarders.items():
        labels = {name: value for name, value in labels_of(case).items() if name in (*rewarder.needs, "collision")}
        assert rewarder(labels) == pytest.approx(case[key]), key


def test_no_lane_counts_as_off_the_road():
    labels = {"speed": 15, "lane": None, "collision": None}
    assert (LaneRewarder()(labels), GeneralRewarder()(labels), ProgressRewarder(penalty=3)(labels)) == (-1, 0, -3)


def test_progress_is_smooth_at_the_target_where_the_general_reward_jumps():
    below, above = (labels_of(CASES[0] | {"speed": speed}) for speed in (14.99, 15.01))
    assert ProgressRewarder()(below) == pytest.approx(ProgressRewarder()(above))
    assert GeneralRewarder()(below) - GeneralRewarder()(above) == pytest.approx(0.5)


@pytest.mark.parametrize("arguments", [(0, 0.5), (-1, 0.5), (float("nan"), 0.5), (float("inf"), 0.5), (15, 1.1)])
def test_settings_that_would_give_nan_or_nonsense_are_refused(arguments):
    with pytest.raises(VpilotError, match=r"^reward: expected"):
        GeneralRewarder(*arguments)


@pytest.mark.parametrize("penalty", [float("inf"), float("nan")])
def test_a_penalty_that_would_make_every_reward_nan_is_refused(penalty):
    with pytest.raises(VpilotError, match="expected a finite penalty"):
        ProgressRewarder(penalty=penalty)
