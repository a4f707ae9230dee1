"""The contract suite checks what commands mean, and the C++ tests try the quirks."""

import runpy
import sys
from pathlib import Path

from tests.plugin.game import running_game
from vpilot import GTAEnv
from vpilot.doctor import scene
from vpilot.doctor.driving import check_brake, check_steering
from vpilot.link import connect

CONTROLS = {"frame": False, "steering": True, "throttle": True, "brake": True, "speed": True}


def test_the_example_keeps_its_lane(game, monkeypatch):
    offsets, step = [], GTAEnv.step

    def watched_step(env, action):
        *_, info = outcome = step(env, action)
        offsets.append(info["labels"]["lane"]["offset"])
        return outcome

    monkeypatch.setattr(GTAEnv, "step", watched_step)
    monkeypatch.setattr(sys, "argv", ["agent_loop.py", game.address])
    with game.quirks(hurry=20):
        info = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "agent_loop.py"))["info"]
    assert (info["end"], info["distance"] > 300) == ("max_steps", True)
    assert max(map(abs, offsets)) < 0.5


def test_a_setting_gives_version_2_the_games_own_inputs_and_the_doctor_notices():
    with running_game("raw_inputs = true\n") as game:
        with game.dial() as wire:
            wire.start(dataset=CONTROLS)
            labels = wire.drive(3, throttle=0.2, steering=0.2).labels
            assert (labels["throttle"], labels["steering"]) == (0, 0)
            assert wire.drive(3, brake=1).labels["throttle"] == -1
        game.wait_until_idle()
        with connect(game.address) as link:
            link.start(scene.scenario(1), CONTROLS)
            steering, brake = check_steering(link), check_brake(link)
    assert (steering.verdict, brake.verdict) == ("FAILED", "FAILED")
    assert "0.03 reads 0.000 at 5 m/s" in steering.text
    assert brake.figures["moved_m"] > 10
