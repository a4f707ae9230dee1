"""The live view's world and models, without a page."""

import contextlib
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import vpilot_sim.maps
from deepgtav.sample import Sample
from vpilot import open_dataset
from vpilot.models.agents import shipped_weights
from vpilot.studio.choices import LiveSettings, StudioConfig
from vpilot.studio.comparison import LiveModel
from vpilot.studio.live import LiveWorld


def test_only_agents_with_weights_are_offered():
    offered = ["affordance", "depth", "pilotnet", "ssd", "ssd-photo", "stopsign", "urban", "voxel"]
    assert list(shipped_weights()) == offered


def test_a_driver_in_a_file_is_asked_once_a_step(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "noting.py").write_text("told = []\ndef steer(rgb, speed):\n    told.append(speed)\n    return 0.5\n")
    model, rgb = LiveModel(f"{tmp_path / 'noting.py'}:steer"), np.zeros((160, 320, 3), np.uint8)
    model.restart(10)
    assert (model.decide(None, Sample({"speed": 3.0}, {("rgb", "front"): rgb})), model.perceive(rgb)[0]) == (
        (0.5, None),
        {},
    )
    assert sys.modules.pop("noting").told == [3.0]


@pytest.mark.parametrize(("offered", "label"), [({"mine.vmap": "mine.vmap"}, "mine"), ({"the server's own": ""}, None)])
def test_a_recording_names_its_map_as_vpilot_record_does(tmp_path, monkeypatch, offered, label):
    monkeypatch.chdir(tmp_path)
    shutil.copy(Path(vpilot_sim.maps.__file__).parent / "shipped" / "track.vmap", "mine.vmap")
    kept = []
    with contextlib.closing(
        LiveWorld(StudioConfig(maps=offered, size=(64, 32)), lambda path, _: kept.append(path))
    ) as world:
        world.apply(LiveSettings(map=next(iter(offered)), recording=True))
        world.step()
    assert open_dataset(kept[0])[0].labels.get("map") == label
