import re
import runpy
import sys
from pathlib import Path

from vpilot.evaluation.drive import Episode, drive
from vpilot.evaluation.runner import Evaluation

EXAMPLES = Path(__file__).parents[2] / "examples"


def run(name, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [name])
    runpy.run_path(str(EXAMPLES / name), run_name="__main__")
    return capsys.readouterr().out


def test_the_agent_loop_stays_on_the_road(monkeypatch, capsys):
    metres, end = re.fullmatch(r"(\d+) m, ended by (\w+)\n", run("agent_loop.py", monkeypatch, capsys)).groups()
    assert (int(metres) > 300, end) == (True, "max_steps")


def test_the_custom_rewarder_prefers_a_smooth_ride(monkeypatch, capsys):
    totals = dict(line.split(": ") for line in run("custom_rewarder.py", monkeypatch, capsys).splitlines())
    assert float(totals["smooth"]) > float(totals["weaving"]) + 10


def test_the_example_driver_keeps_its_lane():
    episode = Episode(map="country", seconds=30, weather="CLOUDS", time=(12, 0))
    report = drive(Evaluation(f"{EXAMPLES / 'my_driver.py'}:steer"), [episode], baseline=True)
    assert (report["interventions"], report["baseline"]["interventions"] > 5) == (0, True)


def test_the_two_camera_driver_runs_unchanged_in_drive_score_and_scenario(vpilot):
    model = ("--model", f"{EXAMPLES / 'two_cameras.py'}:TwoCameras", "--weather", "CLOUDS", "--time", 12, "--json")
    driven = vpilot("drive", *model, "--seconds", 30).json
    assert (driven["interventions"], driven["baseline"]["interventions"] > 5) == (0, True)
    scored = vpilot("score", *model, "--only", "country-1").json
    assert scored["driving_score"] == 100
    played = vpilot("scenario", "run", "lead-braking", *model).json
    assert played["outcome"] == "collision"  # It keeps to its lane, and never brakes.
    assert [report["track"] for report in (driven, scored, played)] == ["sensors"] * 3
