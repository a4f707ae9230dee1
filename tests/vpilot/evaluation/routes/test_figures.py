import numpy as np
import pytest
from scipy.signal import savgol_filter
from scipy.stats import binomtest

from vpilot.evaluation.routes.comfort import _fit, comfort
from vpilot.evaluation.routes.summary import MEANS, summarise, wilson
from vpilot.rollout.routes.infractions import PENALTIES

TIMES = np.arange(200) / 10


def run(name, score, ability=None):
    hazards = [{"kind": "some", "ability": ability}] * bool(ability)
    figures = dict.fromkeys(MEANS, score) | {"infractions": dict.fromkeys(PENALTIES, 0), "length_m": 100}
    return figures | {"route": name, "map": "town", "success": score == 100, "hazards": hazards}


@pytest.mark.parametrize(("successes", "count"), [(0, 10), (7, 12), (120, 120)])
def test_the_interval_of_a_rate_is_wilsons(successes, count):
    assert wilson(successes, count) == pytest.approx(
        binomtest(successes, count).proportion_ci(method="wilson"), abs=1e-3
    )


def test_the_interval_of_a_mean_is_that_of_its_routes_however_often_each_is_driven():
    runs = [run(str(number), score) for number, score in enumerate(np.random.default_rng(0).uniform(0, 100, 200))]
    scores = [one["driving_score"] for one in runs]
    expected = np.mean(scores) + np.array([-1.96, 1.96]) * np.std(scores) / len(scores) ** 0.5
    for repeated in (runs, runs * 4):
        assert summarise("mine", repeated)["intervals"]["driving_score"] == pytest.approx(expected, abs=0.4)


def test_an_ability_is_the_success_of_the_runs_that_test_it():
    report = summarise("mine", [run("a", 100, "merging"), run("b", 60, "merging"), run("c", 100), run("d", 100)])
    assert (report["success_rate"], report["abilities"]) == (0.75, {"merging": 0.5})


def test_the_smoothing_is_savitzky_and_golays():
    values = np.random.default_rng(0).normal(size=50)
    for order, ours in enumerate(_fit(values, 0.1)):
        assert ours == pytest.approx(savgol_filter(values, 7, 2, order, 0.1, mode="nearest"))


@pytest.mark.parametrize(
    ("speeds", "yaw_rates", "share"),
    [
        (2.3 * TIMES, 0 * TIMES, 1),
        (2.5 * TIMES, 0 * TIMES, 0),
        (90 - 4.0 * TIMES, 0 * TIMES, 1),
        (90 - 4.1 * TIMES, 0 * TIMES, 0),
        (20 + 0 * TIMES, 14 + 0 * TIMES, 1),  # 4.887 m/s² across
        (20 + 0 * TIMES, 15 + 0 * TIMES, 0),
        (2 + 0 * TIMES, 55 + 0 * TIMES, 0),
        (np.clip(20 - 8 * (TIMES - 4.7), 16, 20), 0 * TIMES, 0.9),
    ],
)
def test_comfort_is_the_share_of_stretches_within_the_limits(speeds, yaw_rates, share):
    assert comfort(speeds, yaw_rates, 0.1) == share
