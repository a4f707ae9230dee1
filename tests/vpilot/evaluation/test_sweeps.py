"""Whole sweeps, from the command line."""

import json

import pytest

from vpilot.config.presets import preset_names


def test_a_sweep_replays_and_saves_its_failures_without_the_driver(vpilot, workdir):
    driver = workdir / "mine.py"
    driver.write_text(
        "import random\ndef drive(rgb, speed):\n    return random.uniform(-0.002, 0.002), random.random()\n"
    )
    vpilot("scenario", "sweep", "lead-braking", "--model", "mine.py:drive", "--random", 2, "--clips", 0, "--out", "out")
    stored = [json.loads(line) for line in (workdir / "out/runs.jsonl").read_text().splitlines()[1:]]
    driver.unlink()
    assert [vpilot("scenario", "replay", "out", run, "--json").json for run in range(2)] == stored
    steps = sum(round(10 * result["seconds"]) + 1 for result in stored)
    assert vpilot("scenario", "failures", "out", "failures", "--json").json["samples"] == steps


@pytest.mark.parametrize("name", preset_names("scenario"))
def test_the_autopilot_has_no_avoidable_collision(vpilot, workdir, name):
    command = ("scenario", "sweep", name, "--model", "autopilot", "--steps", 2, "--clips", 0, "--json")
    summary = vpilot(*command).json
    assert summary["avoidable"] == 0 and summary["pass_rate"] >= 0.6
