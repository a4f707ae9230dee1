"""A job goes on only with the inputs that it was begun with."""

import json
import shutil
from pathlib import Path

import pytest

import vpilot_sim.maps
from vpilot import open_dataset
from vpilot.config.digests import input_digests

SHIPPED = Path(vpilot_sim.maps.__file__).parent / "shipped"
# It stops the command in its second run, as Ctrl-C would, for as long as there is a file called `stop`.
DRIVER = """
import os, gains
runs = 0
class Mine:
    frame = (16, 8)
    def __init__(self):
        global runs
        runs += 1
        if runs == 2 and os.path.exists("stop"):
            raise KeyboardInterrupt
    def __call__(self, rgb, speed):
        return gains.STEERING, 1.0
"""
CASE = "map: mine.vmap\nseconds: 0.5\nparameters: {gap: 20..40}\nactors: {van: {model: van, position: [0, $gap]}}\n"
ROUTES = """
conditions: [{weather: RAIN}, {weather: CLEAR}]
routes: [{name: a, map: mine.vmap, start: [70, 63], destination: [30, 63], traffic: 0}]
"""
COMMANDS = {
    "drive": ("drive", "--map", "mine.vmap", "--seconds", 0.5, "--episodes", 3, "--traffic", 0),
    "score": ("score", "--routes", "routes.yaml"),
    "sweep": ("scenario", "sweep", "case.yaml", "--steps", 3, "--clips", 0, "--effects", "dashcam"),
}


def append(name):
    Path(name).write_text(Path(name).read_text() + "# changed\n")


def other_simulator(patch):
    patch.setattr("vpilot.config.digests.simulator_digest", lambda: "other")


CHANGES = {
    "mine.py": lambda patch: append("mine.py"),
    "gains.py": lambda patch: append("gains.py"),
    "mine.vmap": lambda patch: shutil.copy(SHIPPED / "country.vmap", "mine.vmap"),
    "the simulator": other_simulator,
}


@pytest.fixture(autouse=True)
def files(workdir):
    texts = {"mine.py": DRIVER, "gains.py": "STEERING = 0.0\n", "case.yaml": CASE, "routes.yaml": ROUTES, "stop": ""}
    for name, text in texts.items():
        Path(name).write_text(text)
    shutil.copy(SHIPPED / "town.vmap", "mine.vmap")


@pytest.mark.parametrize("name", COMMANDS)
def test_a_stopped_command_is_refused_other_inputs_and_ends_as_an_unbroken_one(vpilot, monkeypatch, name):
    command = (*COMMANDS[name], "--model", "mine.py:Mine", "--json")
    assert vpilot(*command).code == 130
    originals = {path: path.read_bytes() for path in Path().glob("*.*") if path.is_file()}
    for changed, change in CHANGES.items():
        with monkeypatch.context() as patch:
            change(patch)
            assert f"{changed} has changed since it was begun" in vpilot(*command, "--resume").code
        for path, content in originals.items():
            path.write_bytes(content)
    Path("stop").unlink()
    resumed = vpilot(*command, "--resume").json
    shutil.rmtree("case-sweep", ignore_errors=True)
    assert resumed == vpilot(*command).json


def test_a_sweep_without_digests_goes_on_only_if_its_last_run_repeats(vpilot):
    command, journal = (*COMMANDS["sweep"][:-2], "--model", "mine.py:Mine", "--json"), Path("case-sweep/runs.jsonl")
    vpilot(*command)
    header, run = map(json.loads, journal.read_text().splitlines())
    del run["track"]
    old = json.dumps({"version": 1, "settings": header["settings"]}) + "\n"
    Path("stop").unlink()
    journal.write_text(old + json.dumps(run | {"least_gap_m": 1.0}) + "\n")
    assert "run 0 now differs" in vpilot(*command, "--resume").code
    journal.write_text(old + json.dumps(run) + "\n")
    assert vpilot(*command, "--resume").json["runs"] == 3
    assert list(map(json.loads, journal.read_text().splitlines()))[:2] == [header, run]


@pytest.mark.parametrize(
    ("options", "changed"),
    [
        (("--map", "mine.vmap"), "mine.vmap"),
        (("--scenario", "case.yaml"), "mine.vmap"),
        (("--scenario", "case.yaml"), "case.yaml"),
        (("--config", "scans.yaml"), "lasers.txt"),
    ],
)
def test_a_recording_is_refused_other_files(vpilot, options, changed):
    Path("scans.yaml").write_text("buffers: lidar\nlidar: lasers.txt\n")
    Path("lasers.txt").write_text("-10\n-5\n")
    assert vpilot("record", "out", "--frames", 2, "--size", "16x8", *options).code == 0
    CHANGES["mine.vmap"](None) if changed == "mine.vmap" else append(changed)
    assert f"{changed} has changed" in vpilot("record", "out", "--frames", 4, "--resume").code
    assert len(open_dataset("out")) == 2


@pytest.mark.parametrize("change", ["nothing", "version", "pictures"])
def test_a_recording_notes_where_another_simulator_took_over(vpilot, monkeypatch, change):
    vpilot("record", "out", "--frames", 3, "--size", "16x8")
    if change == "version":
        other_simulator(monkeypatch)
    elif change == "pictures":  # and the dataset is one that holds no digests
        manifest = json.loads(Path("out/dataset.json").read_text())
        del manifest["inputs"]
        Path("out/dataset.json").write_text(json.dumps(manifest))
        monkeypatch.setattr("vpilot.datasets.encoding.JPEG_QUALITY", 20)
    assert vpilot("record", "out", "--frames", 6, "--resume", "--json").json["samples"] == 6
    notes = open_dataset("out").manifest.notes
    assert [note[:40] for note in notes] == ["From sample 3 on, another version of the"] * (change != "nothing")


def test_a_3d_models_materials_and_textures_count_too():
    Path("van.obj").write_text("mtllib my van.mtl\nv 0 0 0\n")
    Path("my van.mtl").write_text("newmtl a\r\nmap_Kd paint.png\r\n")
    Path("paint.png").write_bytes(b"red")
    assert set(input_digests(["van.obj", "town:7"])) == {"the simulator", "van.obj", "my van.mtl", "paint.png"}
