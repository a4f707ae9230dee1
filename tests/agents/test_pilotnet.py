import json

import pytest
from typer.testing import CliRunner

from vpilot import open_dataset
from vpilot.cli.main import build_app
from vpilot.viz.video import VideoReader


def vpilot(*arguments):
    return CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False).stdout


@pytest.mark.parametrize(("weather", "time"), [("CLEAR", "12:00"), ("RAIN", "23:00")])
def test_the_shipped_weights_keep_the_lane_where_zero_steering_does_not(weather, time):
    conditions = ["--weather", weather, "--time", time]
    report = json.loads(vpilot("drive", "--model", "pilotnet", "--seconds", 25, *conditions, "--json"))
    assert (report["interventions"], report["distance_m"] > 300) == (0, True)
    assert report["baseline"]["interventions"] > 5


def test_the_demo_leaves_a_dataset_a_score_and_a_video_beside_an_earlier_run(tmp_path):
    (tmp_path / "1").mkdir()
    printed = vpilot("demo", "--out", tmp_path, "--seconds", 1)
    assert "100.0%" in next(line for line in printed.splitlines() if line.startswith("pilotnet"))
    assert (len(open_dataset(tmp_path / "2" / "dataset")), VideoReader(tmp_path / "2" / "drive.mp4").frames) == (10, 20)
    assert printed.startswith("urban, through town") and VideoReader(tmp_path / "2" / "route.mp4").frames > 200
