"""The live view, through its WebSocket."""

import contextlib
import errno
import json
import logging
import math
import shutil
import sys
import threading
import time
from pathlib import Path
from urllib.parse import quote

import pytest
from websockets.sync.client import connect

import vpilot_sim.maps
from tests.deepgtav.original import Original
from vpilot import open_dataset, open_map
from vpilot.datasets.writer import DatasetWriter
from vpilot.link.local import LocalLink
from vpilot.rollout.routes.settings import load_routes
from vpilot.studio import host, session
from vpilot_sim.server import Server
from vpilot_sim.session.session import Session

START = [70.0, 63.0]


class Page:
    """`heard` has every message so far, by kind."""

    def __init__(self, socket):
        self.socket, self.heard = socket, {}

    def send(self, **message):
        self.socket.send(json.dumps(message))

    def wait(self, kind):
        while True:
            ((name, value),) = json.loads(self.socket.recv(timeout=240)).items()
            self.heard.setdefault(name, []).append(value)
            if name == kind:
                return value
            assert name != "ended", value

    def set(self, **changes):
        self.send(set=changes)
        return self.wait("wishes")

    def refusal(self, **changes):
        self.heard.pop("refused", None)
        self.set(**changes)
        return self.heard.pop("refused")[0]

    def view(self, until=lambda view: True):
        for _ in range(2000):
            self.send(next=True)
            if until(view := self.wait("view")):
                return view
        raise AssertionError("it never happened")


@contextlib.contextmanager
def opened(address, query=None, **settings):
    query = json.dumps({"traffic": 0, **settings}) if query is None else query
    with connect(f"{address.replace('http', 'ws')}api/live?set={quote(query)}", proxy=None, max_size=None) as socket:
        page = Page(socket)
        page.wishes = page.wait("wishes")
        yield page


@pytest.fixture(autouse=True)
def faster_than_real_time(monkeypatch):
    monkeypatch.setattr(session, "RATE", 200)


@pytest.fixture(scope="module")
def ahead():
    """A place on the road, that many metres from START."""
    points = open_map("town").route(START, [-299, -25]).points
    return lambda metres: points[metres, :2].round(1).tolist()


@pytest.fixture
def driver(tmp_path, monkeypatch):
    """Writes a driver's file, and gives the models to offer."""
    monkeypatch.setattr(sys, "path", list(sys.path))

    def write(source):
        (tmp_path / "live_driver.py").write_text(source)
        return {"mine": f"{tmp_path / 'live_driver.py'}:Mine"}

    yield write
    sys.modules.pop("live_driver", None)


def test_the_car_is_placed_in_the_nearest_lane(studio, ahead):
    with opened(studio(), paused=True) as page:
        assert page.heard["roads"][0] and page.heard["route"] == [None]
        page.set(start=START, traffic=3)
        view = page.view()
        (x, y), (next_x, next_y) = ahead(0), ahead(3)
        assert view["car"][:2] == pytest.approx([x, y], abs=0.5)
        assert math.remainder(view["car"][2] - math.degrees(math.atan2(x - next_x, next_y - y)), 360) == pytest.approx(
            0, abs=5
        )
        assert any(
            kind == "car" and 3.5 < length < 5.5 and 1.5 < width < 2.3 for *_, length, width, kind in view["traffic"]
        )
        page.set(seed=2)
        other = page.view()
        assert other["car"] == view["car"] and other["traffic"] != view["traffic"]
        assert page.set(map="country")["start"] is None
        assert len(page.heard["roads"]) == 2 and page.heard["roads"][0] != page.heard["roads"][1]


def test_a_route_is_driven_judged_and_begun_again(studio, ahead):
    with opened(studio(), start=START, paused=True) as page:
        wishes = page.set(start=None, destination=ahead(50), paused=False)
        assert wishes["start"] == pytest.approx(ahead(0), abs=0.5)
        route = page.heard["route"][-1]
        assert route["length"] == pytest.approx(38, abs=2) and route["line"][-1] == pytest.approx(ahead(38), abs=1.5)
        view = page.view(lambda view: view["route"]["end"] and view["labels"]["speed"] < 0.01)
        assert view["route"] == {"completion": 100, "score": 100, "end": "completed", "events": []}
        page.set(speed=20)
        later = page.view(lambda later: later["labels"]["step"] > view["labels"]["step"] + 20)
        assert later["car"] == pytest.approx(view["car"], abs=0.05)
        page.set(restart=1, paused=True)
        assert page.view()["route"] == {"completion": 0, "score": 0, "end": None, "events": []}
        page.set(destination=None)
        assert page.heard["route"][-1] is None and page.view()["route"] is None


def test_an_impossible_route_changes_nothing(studio, ahead):
    with opened(studio(), start=START) as page:
        page.view(lambda view: view["labels"]["step"] > 3)
        page.set(paused=True)
        before = page.view()
        assert page.refusal(destination=ahead(20)).startswith("the route must be at least 20 m long")
        assert page.refusal(destination=[9000, 0]).startswith("the destination is 8,")
        assert page.refusal(map="country", start=[0, 9000]).startswith("the start is 8,")
        assert page.view() == before and page.heard["wishes"][-1]["destination"] is None
        page.send(save_route=True)
        assert "no route to save" in page.wait("refused")


def test_a_driver_on_a_route_is_given_directions(studio, driver):
    models = driver("told = []\ndef Mine(rgb, speed, direction):\n    told.append(direction)\n    return 0.0\n")
    with opened(studio(models=models), start=START, destination=[-299, -25], model="mine", driver="model") as page:
        page.view(lambda view: view["labels"]["step"] > 1)
    metres, code = open_map("town").route(START, [-299, -25]).turns[0]
    told = sys.modules["live_driver"].told[0]
    assert told[1] == pytest.approx(metres, abs=3) and told[0] in (2, code)


def test_routes_are_saved_once_each(studio, tmp_path, ahead):
    with opened(studio(), start=START, destination=ahead(50), weather="RAIN", minute=1325, speed=9) as page:
        answers = []
        for speed in (9, 9, 12):
            page.set(speed=speed)
            page.send(save_route=True)
            answers.append(page.wait("routes"))
    path = tmp_path / "recordings" / "routes.yaml"
    assert answers == [{"path": str(path), "count": n, "name": f"town-{n}"} for n in (1, 1, 2)]
    first = load_routes(path).routes[0]
    assert (first.map, [*first.start], [*first.destination]) == ("town", START, ahead(50))
    assert (first.speed, first.traffic, first.weather, first.time) == (9, 0, "RAIN", (22, 5))


def test_the_address_starts_the_world_once_with_what_can_be_had(studio, monkeypatch):
    starts, start = [], LocalLink.start
    monkeypatch.setattr(LocalLink, "start", lambda *arguments: starts.append(arguments) or start(*arguments))
    good = {"map": "country", "weather": "RAIN", "seed": 7, "layer": "depth", "paused": True}
    bad = {"speed": 900, "colour": 1, "model": "absent", "driver": "model", "start": [0, 9000], "recording": True}
    address = studio()
    with opened(address, **good, **bad) as page:
        view = page.view()
    assert len(starts) == 1 and (view["labels"]["weather"], view["layer"], view["recorded"]) == ("RAIN", "depth", None)
    defaults = {"speed": 15, "model": None, "driver": "autopilot", "start": None, "recording": False}
    assert page.wishes.items() >= (good | defaults).items()
    assert all(key in page.heard["refused"][0] for key in bad)
    with opened(address, "[nonsense") as page:
        assert "expected a JSON object" in page.heard["refused"][0] and page.wishes["map"] == "town"


def test_a_damaged_map_never_locks_the_view(studio, tmp_path):
    (tmp_path / "bad.vmap").write_text("no map")
    with opened(studio(maps={"bad": str(tmp_path / "bad.vmap"), "town": "town"}), start=START) as page:
        assert "bad.vmap" in page.heard["refused"][0] and (page.wishes["map"], page.wishes["start"]) == ("town", None)
        assert "bad.vmap" in page.refusal(map="bad")
        assert page.view()["picture"]


@pytest.mark.parametrize(
    ("wheel", "source"),
    [
        ("autopilot", "def Mine(rgb, speed):\n    raise KeyError('oops')\n"),
        ("model", "import sys\ndef Mine(rgb, speed):\n    sys.exit('oops')\n"),
        (
            "model",
            "class Mine:\n    def __init__(self): raise OSError('oops')\n    def __call__(self, rgb, speed): ...\n",
        ),
        ("model", "raise KeyboardInterrupt('oops')\n"),
    ],
    ids=["watching", "exit", "reset", "load"],
)
def test_a_driver_that_raises_is_dropped(studio, driver, caplog, wheel, source):
    with opened(studio(models=driver(source))) as page:
        page.send(set={"model": "mine", "driver": wheel})
        refusal, wishes = page.wait("refused"), page.wait("wishes")
        assert "mine" in refusal and "oops" in refusal and (wishes["model"], wishes["driver"]) == (None, "autopilot")
        assert "model" not in page.view(lambda view: view["labels"]["speed"] > 1)
    assert 'live_driver.py", line' in caplog.text


def test_a_crash_gives_a_hint_and_recentring_changes_nothing_else(studio, driver):
    with opened(studio(models=driver("def Mine(rgb, speed):\n    return 1.0, 1.0\n")), start=START) as page:
        page.set(model="mine", driver="model")
        assert page.view(lambda view: view["interventions"])["hint"] is None
        page.set(restart=1, paused=True)
        assert page.view()["interventions"] == 0
        page.set(model=None, driver="keyboard", keys=["up", "right"], weather="FOGGY", minute=600, paused=False)
        assert page.view(lambda view: view["hint"])["hint"] == "Press R to put the car back in its lane"
        wishes, before = page.set(paused=True), page.view()["labels"]
        assert page.set(recentre=1) == wishes | {"recentre": 1}
        view = page.view()
    assert view["hint"] is None and abs(view["labels"]["lane.offset"]) < 0.1
    assert all(view["labels"][key] == before[key] for key in ("weather", "clock", "episode", "step"))


def test_a_recording_tells_what_is_on_disk(studio, caplog):
    caplog.set_level(logging.INFO, "vpilot.studio")
    address = studio()
    with opened(address, paused=True) as page:
        page.set(recording=True)
        assert not page.set(recording=False)["recording"] and page.view()["recorded"] is None
        assert page.heard["saved"][0].items() >= {"samples": 0, "dataset": None}.items()
        page.set(recording=True, paused=False)
        page.view(lambda view: view["recorded"] >= 3)
    with opened(address) as page:
        (saved,) = page.heard["saved"]
    assert saved["dataset"] == 0 and saved["samples"] == len(open_dataset(saved["path"])) >= 3
    assert f"Saved {saved['samples']} samples in {saved['path']}" in caplog.text
    with opened(address) as page:
        assert "saved" not in page.heard


def test_a_failed_write_ends_the_recording_alone(studio, monkeypatch):
    add = DatasetWriter.add

    def add_until_full(writer, sample):
        if writer.count == 2:
            raise OSError(errno.ENOSPC, "No space left on device")
        add(writer, sample)

    monkeypatch.setattr(DatasetWriter, "add", add_until_full)
    with opened(studio()) as page:
        page.set(recording=True)
        saved = page.wait("saved")
        assert saved["samples"] == 2 and "No space left" in saved["error"] and saved["dataset"] == 0
        assert not page.wait("wishes")["recording"] and page.view()["recorded"] is None


def test_a_host_that_hangs_is_named_and_holds_up_nothing(studio, monkeypatch, ahead):
    monkeypatch.setattr(host, "STALL_SECONDS", 0.2)
    awake, step = threading.Event(), Session.step
    monkeypatch.setattr(Session, "step", lambda *arguments: awake.wait(60) and step(*arguments))
    awake.set()
    with Server(port=0) as world, contextlib.ExitStack() as stack:
        stack.callback(awake.set)
        address = studio(host=world.address)
        with opened(address, start=START, destination=ahead(90)) as page:
            page.set(recording=True)
            assert page.view(lambda view: view["recorded"] >= 2)["route"]["end"] is None and page.heard["roads"][0]
            awake.clear()
            assert f"{world.address} does not answer" in page.wait("stalled")
            page.send(set={"recording": False})
            saved = page.wait("saved")
            assert saved["samples"] == len(open_dataset(saved["path"])) and not page.wait("wishes")["recording"]
            awake.set()
            assert page.wait("stalled") is None
            page.view()
            page.set(recording=True)
            page.view(lambda view: view["recorded"] >= 2)
            awake.clear()
            page.wait("stalled")
            began = time.monotonic()
            with opened(address, paused=True) as second:
                assert second.heard["saved"][0]["samples"] >= 2 and time.monotonic() - began < 30
            assert "another page" in page.wait("ended")


def test_a_version_1_server(studio):
    with Original() as game, opened(studio(host=game.address), weather="FOGGY", layer="depth", start=START) as page:
        assert page.heard["roads"] == [None] and page.wishes["weather"] == "FOGGY"
        assert "start: placing the car" in page.heard["refused"][0] and "layer: " in page.heard["refused"][0]
        assert "need a simulator" in page.refusal(destination=START)
        view = page.view()
        assert (view["car"], view["traffic"], view["layer"], view["overlays"]) == (None, [], "rgb", [])
        page.set(weather="SNOW")
        page.set(recentre=1)
        assert game.sent("config")[-1]["scenario"] == {
            "weather": "SNOW",
            "vehicle": "blista",
            "location": [10.5, -20.25],
        }


def test_a_map_file_is_found_from_the_saved_routes(studio, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(Path(vpilot_sim.maps.__file__).parent / "shipped" / "town.vmap", "mine.vmap")
    with opened(studio(maps={"mine.vmap": "mine.vmap"}), start=START, destination=[-299, -25], paused=True) as page:
        for _ in range(2):
            page.send(save_route=True)
            answer = page.wait("routes")
    monkeypatch.chdir(tmp_path.parent)
    (route,) = load_routes(answer["path"]).routes
    assert route.name == "mine-1" and Path(route.map).samefile(tmp_path / "mine.vmap")
