import base64
import csv
import json
import math
import re
import shutil
from html.parser import HTMLParser
from pathlib import Path

import pytest

from deepgtav.errors import VpilotError
from vpilot import open_dataset
from vpilot.config.presets import find_preset
from vpilot.evaluation.scenarios.sweep import Sweep
from vpilot.rollout.scenarios.file import load_scenario, restored
from vpilot.viz.video import VideoReader

BRAKER = "tests.vpilot.evaluation.scenarios.drivers:LateBraker"
WALL = """\
description: <script>alert(1)</script>
parameters: {gap: 20..80, speed: 15, note: "=1+1"}
car: {location: [11.4, -800], speed: $speed}
seconds: 7
actors:
  stopped: {model: sedan, position: [0, $gap + 4.4]}
"""


@pytest.fixture
def sweep(vpilot):
    Path("wall.yaml").write_text(WALL)

    def sweep(*options):
        figures = json.loads(vpilot("scenario", "sweep", "wall.yaml", "--model", BRAKER, "--json", *options).stdout)
        with Path(figures["table"]).open() as file:
            return figures, list(csv.DictReader(file))

    return sweep


@pytest.mark.parametrize(("weather", "friction"), [("CLEAR", 1.0), ("RAIN", 0.7)])
@pytest.mark.parametrize("speed", [12, 25])
def test_the_boundary_is_the_stopping_distance(sweep, weather, friction, speed):
    """A second's coasting, then ABS at 90% of the friction, helped by rolling resistance and drag."""
    braking, drag = 0.9 * friction * 9.81 + 0.12, 4.2e-4
    coasting = 0.12 + drag * speed**2
    distance = speed - coasting / 2 + math.log(1 + drag * (speed - coasting) ** 2 / braking) / (2 * drag)
    span = f"gap={distance - 0.7:.2f}..{distance + 0.7:.2f}"
    _, rows = sweep("--set", span, "--set", f"speed={speed}", "--weather", weather, "--steps", 8, "--clips", 0)
    assert [row["outcome"] for row in rows] == ["collision"] * 4 + ["pass"] * 4
    assert float(rows[0]["impact_speed"]) == pytest.approx(math.sqrt(2 * braking * 0.7), abs=0.2)
    assert float(rows[-1]["least_gap_m"]) == pytest.approx(0.7, abs=0.05)
    assert all(row["car_avoidable"] == "True" for row in rows)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags = []
        self.feed(Path(path).read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def all(self, name):
        return [attributes for tag, attributes in self.tags if tag == name]


def test_the_report_stands_alone_and_keeps_text_as_text(sweep, tmp_path):
    figures, rows = sweep("--steps", 4, "--clips", 1)
    assert (figures["outcomes"]["collision"], figures["pass_rate"], rows[0]["note"]) == (1, 0.75, "'=1+1")
    page = Page(figures["report"])
    assert not page.all("script")
    links = [
        value for _, attributes in page.tags for key, value in attributes.items() if key in ("src", "href", "poster")
    ]
    assert all(link.startswith(("data:", "#")) for link in links)
    assert [cell["class"] for cell in page.all("rect")[1:]] == ["cell collision"] + ["cell pass"] * 3
    (video,) = page.all("video")
    (tmp_path / "clip.mp4").write_bytes(base64.b64decode(video["src"].partition(",")[2]))
    assert len(list(VideoReader(tmp_path / "clip.mp4"))) > 10 * float(rows[0]["seconds"])


def test_a_random_run_replays_exactly_and_failures_become_a_dataset(sweep, vpilot):
    figures, rows = sweep("--random", 6, "--set", "speed=18..22", "--set", "traffic=1", "--clips", 0)
    assert len(Page(figures["report"]).all("circle")) == 6
    failed = [row for row in rows if row["passed"] == "False"]
    assert 0 < len(failed) < 6
    stored = json.loads(Path("wall-sweep/runs.jsonl").read_text().splitlines()[1 + int(failed[0]["run"])])
    by_hand = [f"--set={name}={failed[0][name]}" for name in ("gap", "speed", "traffic")]
    again = json.loads(vpilot("scenario", "run", "wall.yaml", "--model", BRAKER, "--json", *by_hand).stdout)
    assert again | {"run": stored["run"]} == stored
    Path("wall.yaml").unlink()
    assert json.loads(vpilot("scenario", "replay", "wall-sweep", stored["run"], "--json").stdout) == stored

    vpilot("scenario", "failures", "wall-sweep", "data", "--with", "depth")
    crashes = open_dataset("data").where("collision")
    assert [(sample.labels["episode"], sample.labels["gameTime"]) for sample in crashes] == [
        (int(row["run"]), pytest.approx(float(row["seconds"]))) for row in failed
    ]
    assert crashes[0].depth.shape == crashes[0].rgb.shape[:2] == (8, 8)
    assert 1 in [car["id"] for car in crashes[0].labels["vehicles"]]


def test_a_sweep_is_neither_overwritten_nor_resumed_as_another(sweep):
    first = sweep("--steps", 2, "--clips", 0)
    for options, told in (
        (("--steps", 2), "pass --resume"),
        (("--steps", 3, "--resume"), "begun with steps = 2"),
        (("--steps", 2, "--set", "speed=9", "--resume"), "other --set values"),
        (("--out", "."), "is not empty"),
        (("--set", "speed=1..2", "--steps", 1000), "1,000,000 runs"),
    ):
        with pytest.raises(VpilotError, match=told):
            sweep(*options)
    assert sweep("--steps", 2, "--clips", 0, "--resume") == first


def test_a_mistake_that_takes_two_parameters_is_found_before_anything_runs(sweep):
    Path("wall.yaml").write_text(WALL.replace("model: sedan", "model: sedan, speed: $gap / 10 - $speed + 17"))
    with pytest.raises(VpilotError, match=r"line 6: .*\(when gap is 20 and speed is 20\)"):
        sweep("--set", "speed=10..20")
    assert not Path("wall-sweep").exists()


def test_a_sweep_of_format_version_1_replays_and_damage_is_named(vpilot):
    shutil.copytree(Path(__file__).parent / "version_1", "old")
    assert json.loads(vpilot("scenario", "replay", "old", 0, "--json").stdout)["outcome"] == "collision"
    whole = Path("old/runs.jsonl").read_text()
    for pattern, wrong, told in (
        ('"version": 1', '"version": 3', "upgrade"),
        ('"passed": false', '"passed": "no"', "line 2: passed"),
        ('"run": 0', '"run": 5', "line 2: expected run 0"),
        ('"run": 0', '"run" 0', "line 2: damaged"),
        ('"model": "sedan"', '"model": 3', "actors.stopped.model"),
        ('"gap": 20,', "", "does not have the parameters"),
    ):
        Path("old/runs.jsonl").write_text(re.sub(pattern, wrong, whole, count=1))
        with pytest.raises(VpilotError, match=told):
            vpilot("scenario", "replay", "old", 0)


def test_a_sweep_of_format_version_2_replays_with_its_effects(vpilot):
    shutil.copytree(Path(__file__).parent / "version_2", "old")
    result = json.loads(vpilot("scenario", "replay", "old", 0, "--json").stdout)
    assert (result["outcome"], result["track"]) == ("collision", "sensors")
    assert Sweep.read(Path("old"))[0].effects.shutter == 0.01


def test_a_sweep_names_a_shipped_case_and_an_older_one_resumes_from_another_installation(vpilot):
    command = [
        "scenario",
        "sweep",
        "cut-in",
        "--model",
        "zero-steering",
        "--random",
        "2",
        "--clips",
        "0",
        "--out",
        "swept",
    ]
    vpilot(*command)
    installation = str(find_preset("scenario", "cut-in").resolve().parents[2]).encode()
    assert [path for path in Path("swept").rglob("*.*") if installation in path.read_bytes()] == []
    header, *runs = map(json.loads, Path("swept/runs.jsonl").read_text().splitlines())
    assert (header["settings"]["scenario"]["name"], header["settings"]["scenario"]["folder"]) == ("cut-in", ".")
    header["settings"]["scenario"]["folder"] = "/gone/site-packages/vpilot_configs/scenario"
    Path("swept/runs.jsonl").write_text(f"{json.dumps(header)}\n{json.dumps(runs[0])}\n")
    vpilot(*command, "--resume")
    plan, journal = Sweep.read(Path("swept"))
    assert journal.results == runs
    assert "/gone" not in json.dumps(plan.stored())  # which a dataset of its failures holds


def test_a_map_file_is_found_again_from_another_folder(tmp_path, monkeypatch):
    (tmp_path / "own.vmap").touch()
    monkeypatch.chdir(tmp_path)
    stored = load_scenario("cut-in").changed({"map": "own.vmap"}).stored()
    monkeypatch.chdir(tmp_path.parent)
    assert restored(stored, "sweep").maps() == [str(tmp_path / "own.vmap")]


def test_one_run_refuses_a_list_which_may_be_a_decimal_comma(vpilot):
    with pytest.raises(VpilotError, match="one run takes one value"):
        vpilot("scenario", "run", "cut-in", "--model", "autopilot", "--set", "speed=25,5")


def test_a_sweep_that_cannot_begin_leaves_no_folder(vpilot):
    with pytest.raises(VpilotError, match="no model file"):
        vpilot("scenario", "sweep", "cut-in", "--model", "missing.keras")
    assert not list(Path().iterdir())
