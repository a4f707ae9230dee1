"""Effects, assets and video work in every command that drives."""

import json
from pathlib import Path

import numpy as np
import pytest

from deepgtav.errors import VpilotError
from tests.vpilot.studio.worlds import live_world
from vpilot import open_dataset
from vpilot.sensors.effects import Effects
from vpilot.studio.choices import LiveSettings, StudioConfig
from vpilot.viz.video import VideoReader

CASE = "seconds: 3\nactors: {van: {model: van, position: [0, 25]}}\n"
BRAKES_IN_THE_DARK = "def steer(rgb, speed):\n    return 0.0, -1.0 if rgb.mean() < 30 else 1.0\n"


@pytest.fixture(autouse=True)
def files(workdir):
    Path("case.yaml").write_text(CASE)
    Path("dark.yaml").write_text("exposure: -8\n")
    Path("mine.py").write_text(BRAKES_IN_THE_DARK)


def test_a_sweep_keeps_its_effects_for_replays_and_failures(vpilot):
    sweep = ("scenario", "sweep", "case.yaml", "--clips", 0, "--json", "--out")
    assert vpilot(*sweep, "plain", "--model", "mine.py:steer").json["pass_rate"] == 0
    assert vpilot(*sweep, "dark", "--model", "mine.py:steer", "--effects", "dark.yaml").json["pass_rate"] == 1
    stored = json.loads(Path("dark/runs.jsonl").read_text().splitlines()[1])
    assert vpilot("scenario", "replay", "dark", 0, "--json").json == stored
    assert "effects" in vpilot(*sweep, "dark", "--model", "mine.py:steer", "--resume").code

    vpilot(*sweep, "blind", "--model", "zero-steering", "--effects", "dark.yaml")
    assert vpilot("scenario", "failures", "blind", "set", "--with", "voxels").code == 0
    sample = open_dataset("set")[0]
    assert (sample.rgb.mean() < 30, {name for name, _ in sample.buffers}) == (True, {"rgb", "voxels"})


def test_a_recording_is_filmed_whole_also_when_resumed(vpilot):
    vpilot("record", "set", "--frames", 4, "--size", "64x32")
    assert vpilot("record", "set", "--frames", 9, "--resume", "--video", "set.mp4").code == 0
    frames = list(VideoReader("set.mp4"))
    assert len(frames) == 9
    assert np.abs(frames[8].astype(int) - open_dataset("set")[8].rgb).mean() < 10
    assert "--overwrite" in vpilot("record", "set", "--resume", "--video", "set.mp4").code


def test_the_studio_records_with_its_effects():
    config = StudioConfig(size=(64, 32), effects=Effects(exposure=-8))
    with live_world(config, record=True) as world:
        world.apply(LiveSettings(map="town", recording=True))
        world.step()
    assert open_dataset(*config.recordings.iterdir())[0].rgb.mean() < 30


def test_assets_reach_the_world_of_score_and_of_the_studio(vpilot):
    assert "sedan.obj" in vpilot("score", "--model", "mine.py:steer", "--asset", "sedan.obj").code
    with pytest.raises(VpilotError, match=r"sedan\.obj"), live_world(StudioConfig(assets=("sedan.obj",))) as world:
        world.apply(LiveSettings(map="town"))
        world.view()
