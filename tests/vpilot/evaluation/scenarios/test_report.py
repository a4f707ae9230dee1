"""A sweep's report, of made-up results."""

import re

from deepgtav.limits import WEATHERS
from vpilot.evaluation.scenarios import report
from vpilot.evaluation.scenarios.sweep import Sweep
from vpilot.rollout.scenarios.file import load_scenario


def page_of(changes, **options):
    """The car crashes above 25 m/s."""
    sweep = Sweep(load_scenario("lead-braking").changed({"headway": 1, "braking": 6} | changes), "driver", **options)
    results = []
    for run in sweep.runs():
        crashes = run.values["speed"] > 25
        result = {"run": run.number, "parameters": run.values, "track": "sensors", "passed": not crashes, "seconds": 4}
        result |= {"outcome": "collision" if crashes else "pass", "impact_speed": 9.0 if crashes else None}
        results.append(result | {"viewpoints": {"car": {"seen_s": 1.0, "seen_m": 20.0, "avoidable": True}}})
    return report.page(sweep, results, [])


def texts(page, tag):
    return re.findall(rf"<{tag}(?: [^>]*)?>([^<]+)<", page)


def test_parameters_have_units_and_every_weather_its_whole_name():
    page = page_of({"weather": [*WEATHERS]}, steps=3)
    assert texts(page, 'text class="axis"') == ["speed (m/s)", "weather"]
    assert texts(page, 'text class="tick end"') == [*WEATHERS]
    assert texts(page, "th")[:5] == ["run", "speed (m/s)", "headway (s)", "braking (m/s²)", "weather"]
    assert "In every run, headway = 1 s, braking = 6 m/s²." in page and "<b>speed (m/s)</b>" in page
    assert texts(page, "h2") == ["Where it fails", "Failures by parameter", "Runs"]
    assert "A number is the impact speed" in page and "several runs" not in page


def test_one_run_has_no_charts_and_no_empty_columns():
    page = page_of({"speed": 20})
    assert texts(page, "h2") == ["The run"] and "<svg" not in page and "A grid" not in page
    assert "impact (m/s)" not in texts(page, "th")


def test_ticks_are_round_and_distinct():
    assert texts(page_of({"speed": "14..36"}, random=200), 'text class="tick"') == ["15", "20", "25", "30", "35"]
    assert texts(page_of({"speed": "20..20.02"}, steps=3), 'text class="tick"') == ["20", "20.01", "20.02"]
