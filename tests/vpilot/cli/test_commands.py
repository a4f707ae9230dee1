"""What all commands have in common: the files that they write, and their errors."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from deepgtav.errors import VpilotError
from tests.vpilot.datasets import made_up
from vpilot.cli import options
from vpilot.cli.main import build_app
from vpilot.sensors.real_scans import read_grid
from vpilot.viz.progress import progress

TESTS = Path(__file__).parents[1]
WRITERS = {
    "dataset export drive {}": "a.csv",
    "doctor --report {}": "a.zip",
    "drive --model autopilot --video {}": "a.mp4",
    "export pilotnet --out {}": "a.onnx",
    "lidar compare scan.npz scan.npz --picture {}": "a.png",
    "lidar grid scan.npz {}": "a.npz",
    "lidar points scan.npz {}": "a.ply",
    "lidar show scan.npz {}": "a.png",
    "map generate town {}": "a.vmap",
    "map import a.osm {}": "a.vmap",
    "map show town {}": "a.png",
    "preview {}": "a.jpg",
    "scenario replay sweep 0 --video {}": "a.mp4",
    "scenario run cut-in --model autopilot --video {}": "a.mp4",
    "score --model autopilot --video {}": "a.mp4",
}


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(TESTS / "sensors" / "grid_1.npz", "scan.npz")
    shutil.copytree(TESTS / "evaluation" / "scenarios" / "version_1", "sweep")


def vpilot(line):
    return CliRunner().invoke(build_app(), line, catch_exceptions=False).stdout


@pytest.mark.parametrize(("line", "name"), WRITERS.items())
def test_an_existing_file_and_a_missing_folder_are_refused(line, name):
    Path(name).write_text("mine")
    with pytest.raises(VpilotError, match=f"^{name} already exists; add --overwrite to replace it$"):
        vpilot(line.format(name))
    with pytest.raises(VpilotError, match=r"^there is no folder gone$"):
        vpilot(line.format(f"gone/{name}") + " --overwrite")
    assert Path(name).read_text() == "mine"


@pytest.mark.parametrize(
    ("line", "name", "start", "figures"),
    [
        ("dataset export drive", "a.csv", b"episode", {"format": "csv", "samples": 30}),
        ("lidar points scan.npz", "a.ply", b"ply", {"scans": 1}),
    ],
)
def test_overwrite_replaces_the_file_and_leaves_no_other(tmp_path, line, name, start, figures):
    made_up.write(tmp_path / "drive")
    Path(name).write_text("mine")
    assert json.loads(vpilot(f"{line} {name} --overwrite --json")) == {"path": name, **figures}
    assert Path(name).read_bytes().startswith(start)
    assert {path.name for path in tmp_path.iterdir()} == {name, "drive", "scan.npz", "sweep"}


def test_training_refuses_a_missing_folder_too():
    with pytest.raises(VpilotError, match=r"^there is no folder gone$"):
        vpilot("train pilotnet drive --out gone/a.keras")


def test_a_name_gets_its_ending_and_no_other_is_taken():
    assert options.output_file(Path("drive"), False, ".mp4") == Path("drive.mp4")
    with pytest.raises(VpilotError, match=r"a \.mp4 file, got drive\.gif"):
        options.output_file(Path("drive.gif"), False, ".mp4")
    with pytest.raises(VpilotError, match="sweep is a folder"):
        options.output_file(Path("sweep"), True, ".mp4")


def test_fill_also_mends_a_scan_that_is_on_a_grid_already():
    vpilot("lidar grid scan.npz filled.npz --fill")
    assert [int((read_grid(Path(name)).scan[..., 2] == 0).sum()) for name in ("scan.npz", "filled.npz")] == [40, 0]


def test_failures_refuses_an_unknown_sensor_before_it_drives():
    with pytest.raises(VpilotError, match="got 'sonar'"):
        vpilot("scenario failures sweep out --with depth,sonar")


def test_a_progress_bar_stays_only_if_the_work_succeeds(capsys):
    with pytest.raises(VpilotError), progress("Failing", 3):
        raise VpilotError("no such model")
    assert capsys.readouterr().err == ""
    with progress("Working", 3) as done:
        done(3)
    (line,) = capsys.readouterr().err.splitlines(keepends=True)
    assert line.startswith("Working") and "3/3" in line and line.endswith("\n")


@pytest.mark.parametrize("code_page", ["cp1252", "cp932", "cp936", "cp949"])
def test_piped_output_prints_in_any_code_page(code_page):
    made_up.write(Path("Łódź ✓"), 4)

    def piped(*words):
        command, environment = [sys.executable, "-m", "vpilot", *words], os.environ | {"PYTHONIOENCODING": code_page}
        done = subprocess.run(command, env=environment, capture_output=True, check=False)
        assert done.returncode == 0, done.stderr
        return done.stdout.decode(code_page)

    assert "\\u2713" in piped("dataset", "export", "Łódź ✓", "✓.csv")
    assert "samples" in piped("dataset", "info", "Łódź ✓").lower()
    assert "--report" in piped("doctor", "--help")
