import json
import subprocess
import sys

import numpy as np
import pytest

from vpilot.doctor import examine
from vpilot.doctor.stills import check_depth
from vpilot.doctor.stream import judge_rate


def failures(game):
    return {each.check: each for each in examine(game.address, None, 1) if each.verdict == "FAILED"}


def doctor(*arguments):
    command = [sys.executable, "-m", "vpilot", "doctor", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_a_sound_game_passes_every_check(game):
    with game.quirks(hurry=1):
        done = doctor("--host", game.address, "--json")
    report = json.loads(done.stdout)
    assert (done.returncode, report["ok"]) == (0, True)
    assert report["checks"].pop("rate")["hz"] > 0
    passed = dict.fromkeys(("server", "colour", "depth", "boxes", "lockstep", "controls", "stream"), "ok")
    assert {name: check["verdict"] for name, check in report["checks"].items()} == passed


def test_the_simulator_passes_too():
    from vpilot_sim.server import Server

    with Server(port=0) as server:
        verdicts = {each.check: each.verdict for each in examine(server.address, None, 1) if each.check != "rate"}
    assert set(verdicts.values()) == {"ok"}
    assert "stream" in verdicts


def test_black_frames_wrong_depth_and_moved_controls_are_each_named(game):
    with game.quirks(black=1, near_clip_error=10, moved_controls=32):
        done = doctor("--host", game.address)
    failed = [line for line in done.stdout.splitlines() if line.startswith("FAILED")]
    assert done.returncode == 1
    complaints = ("frames are black", "depth disagrees with the boxes", "throttle reads 0 for a command of 1")
    assert all(complaint in line for complaint, line in zip(complaints, failed, strict=True))


def test_a_frame_of_lag_is_measured_and_msaa_is_named(game):
    with game.quirks(hurry=1, colour_lag=1, msaa=1):
        found = failures(game)
    assert list(found) == ["depth", "stream"]
    assert "MSAA" in found["depth"].text
    assert found["stream"].figures["lag_s"] == pytest.approx(1 / 30, abs=0.008)


def test_a_lag_that_outlasts_the_pause_is_found(game):
    with game.quirks(colour_lag=8):
        lockstep = next(each for each in examine(game.address, None, 1) if each.check == "lockstep")
    assert "ahead of the colour; raise settle_frames" in lockstep.text


@pytest.mark.parametrize("value", [0, 0.15, 10000, np.nan])
def test_depth_of_one_value_is_empty(value):
    assert check_depth(np.full((36, 64), value, np.float32)).verdict == "FAILED"


@pytest.mark.parametrize(("gap", "verdict"), [(0.1, "ok"), (0.5, "warning")])
def test_the_true_rate_is_reported(gap, verdict):
    finding = judge_rate(np.arange(10) * gap)
    assert (finding.verdict, finding.figures["hz"]) == (verdict, pytest.approx(1 / gap))
