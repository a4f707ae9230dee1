"""A driver's `plan` is drawn in videos, in their replays and in the studio."""

import collections
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from tests.simulator.world.scenes import STREET
from tests.vpilot.studio.worlds import live_world
from vpilot.rollout.policy import read_plan
from vpilot.studio.choices import LiveSettings, StudioConfig
from vpilot.viz.video import VideoWriter

ROUTE = f"routes: [{{name: a, map: track, start: [{STREET}, -400], destination: [{STREET}, -365], traffic: 0}}]"
DRIVERS = """
class Plain:
    sensors = {"observe": ("rgb", "speed")}
    def __call__(self, observation):
        return 0.0, 1.0
class Planner(Plain):
    def __call__(self, observation):
        self.plan = {"path": [(0.2 * ahead, ahead) for ahead in range(2, 21, 2)], "speed": 7.25}
        return 0.0, 1.0
"""


@pytest.fixture
def files(workdir):
    Path("route.yaml").write_text(ROUTE)
    Path("mine.py").write_text(DRIVERS)


def test_a_video_shows_it_on_the_road_and_so_does_a_replay(vpilot, files, monkeypatch):
    frames = collections.defaultdict(list)  # as they are before they are compressed
    monkeypatch.setattr(VideoWriter, "write", lambda self, rgb: frames[self._path.stem].append(rgb))
    for name in ("Plain", "Planner"):
        options = ("--routes", "route.yaml", "--video", f"{name}.mp4", "--out", name)
        assert vpilot("score", "--model", f"mine.py:{name}", *options).code == 0
    assert vpilot("routes", "replay", "Planner", 0, "--video", "replay.mp4").code == 0
    plain, planned = frames["Plain"][5], frames["Planner"][5]
    bluer = (planned[..., 2].astype(int) - plain[..., 2] > 35)[190:, 330:730]
    rows, columns = np.nonzero(bluer)
    assert len(rows) > 1000 and columns[rows < np.median(rows)].mean() > columns[rows > np.median(rows)].mean() > 150
    assert not bluer[190:, 110:190].any()  # the car itself
    assert np.array_equal(frames["replay"], frames["Planner"])


def test_the_studio_sets_it_beside_the_experts(files):
    with live_world(StudioConfig(models={"mine": "mine.py:Planner"}, size=(64, 32))) as world:
        world.apply(LiveSettings(map="country", model="mine", driver="model", traffic=0, speed=12))
        for _ in range(3):
            world.step()
        view = world.view()
    row = next(row for row in view["model"]["rows"] if row["label"] == "target_speed")
    assert (row["model"], row["truth"]) == (7.25, pytest.approx(12, abs=1.5))
    (own,), (experts,) = view["model"]["paths"], view["paths"]
    assert (own["kind"], experts["kind"]) == ("model", "ego")
    assert min(own["outline"], key=lambda point: point[1])[0] == pytest.approx(0.59, abs=0.03)


@pytest.mark.parametrize(
    "plan", [None, "left", [(0, 1)], {"path": [], "speed": 1}, {"path": [(0, np.nan)], "speed": 1}, {"path": [(0, 1)]}]
)
def test_an_attribute_of_that_name_that_is_something_else_is_left_alone(plan):
    assert read_plan(SimpleNamespace(plan=plan)) is None
