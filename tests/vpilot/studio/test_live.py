"""The live view's world, models, routes file and options, without a page."""

import gc
import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import vpilot_sim.maps
from deepgtav.errors import VpilotError
from deepgtav.sample import Sample
from tests.vpilot.studio.worlds import live_world
from vpilot import open_dataset, open_map
from vpilot.cli.main import build_app
from vpilot.models.agents import shipped_weights
from vpilot.rollout.routes.settings import Route, load_routes
from vpilot.studio import comparison, server
from vpilot.studio.choices import LiveSettings, StudioConfig
from vpilot.studio.comparison import LiveModel, ModelError
from vpilot.studio.live import LiveWorld
from vpilot.studio.poses import car_pose, traffic_poses
from vpilot.studio.registry import DatasetRegistry
from vpilot.studio.replies import encoded
from vpilot.studio.route_file import save_route
from vpilot.studio.session import LiveSession
from vpilot.viz.layers import draw_layer

ROUTE = Route(name="new", map="town", start=(70, 63), destination=(-299, -25))
THEIRS = "{name: town-1, start: [1, 2], destination: [3, 4]}"
PICTURE = Sample({"speed": 3.0}, {("rgb", "front"): np.zeros((160, 320, 3), np.uint8)})


def vpilot(*arguments):
    return CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)


def test_only_agents_with_weights_are_offered():
    offered = ["affordance", "depth", "pilotnet", "ssd", "ssd-photo", "stopsign", "urban", "voxel"]
    assert list(shipped_weights()) == offered


def test_poses_are_of_the_centres_of_boxes():
    pose = {"position": [10, 20, 0], "rotation": [0, 0, 90]}
    lorry = {**pose, "type": "truck", "extent": [[-1, -6, 0], [1, 2, 3]]}
    assert car_pose({"ego": pose}) == [10, 20, 90] and car_pose({"location": [1, 2, 3]}) is None
    assert traffic_poses({"vehicles": [lorry, {"classID": 0}], "peds": None}) == [[12, 20, 90, 8, 2, "truck"]]


def test_a_driver_in_a_file_is_asked_once_a_step(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "noting.py").write_text("told = []\ndef steer(rgb, speed):\n    told.append(speed)\n    return 0.5\n")
    model = LiveModel("noting", f"{tmp_path / 'noting.py'}:steer")
    assert (model.decide(None, PICTURE, 10), model.perceive(PICTURE)) == ((0.5, None), ({}, None))
    assert sys.modules.pop("noting").told == [3.0]


@pytest.mark.parametrize(("method", "fault"), [("predict", sys.exit), ("draw", sys.exit), ("draw", str)])
def test_a_model_that_cannot_predict_or_draw_is_named(monkeypatch, method, fault):
    class Model:
        def driver(self):
            raise VpilotError("it does not drive")

        def predict(self, images):
            return [{"speed": 1.0}]

    setattr(Model, method, lambda *_: fault("oops"))
    monkeypatch.setattr(comparison, "load_model", lambda _: Model())
    with pytest.raises(ModelError, match=r"^mine was dropped"):
        LiveModel("mine", "").perceive(PICTURE)


def test_a_detectors_table_counts_the_boxes_that_it_draws(monkeypatch):
    from vpilot_agents.ssd.learner import Ssd
    from vpilot_agents.ssd.objects import WITH_RIDERS, Objects, count_in_view

    found = Objects(np.tile([5.0, 5, 30, 30], (4, 1)), np.array([1, 1, 1, 2]), np.array([0.9, 0.5, 0.49, 0.2]))
    monkeypatch.setattr(Ssd, "detect", lambda *_: found)
    vehicles = [{"type": "car", "box2d": [0, 0, 9, 9]}, {"type": "bicycle"}, {"type": "car", "box2d": None}]
    labels = {"vehicles": vehicles, "peds": [], "trafficSigns": [{"type": "yield_sign"}, {"type": "stop_sign"}]}
    figures = LiveModel("ssd", "ssd").perceive(Sample(labels, PICTURE.buffers)).figures
    assert figures == {"vehicles": (2, 2), "pedestrians": (0, 0), "stop_signs": (0, 1), "traffic_lights": (0, 0)}
    assert list(count_in_view({"vehicles": vehicles}, WITH_RIDERS).values()) == [1, None, None, None, 1]


def test_a_perfect_depth_model_looks_like_the_truth(monkeypatch):
    from vpilot_agents.depth.learner import Depth

    with live_world(StudioConfig(size=(320, 160), models={"depth": "depth"})) as world:
        world.apply(LiveSettings(map="town", traffic=0))
        world.apply(world.settings.changed({"model": "depth"}))
        truth = world._present()
        monkeypatch.setattr(Depth, "predict", lambda *_: [{"depth": truth.depth}])
        view = world.view()
        assert view["picture"] == view["model"]["picture"] == encoded(draw_layer(truth, "depth"))
        assert (view["layer"], view["overlays"], view["model"]["rows"]) == ("depth", ["boxes", "cuboids", "paths"], [])
        world.apply(world.settings.changed({"model": None, "layer": "speed"}))
        assert (world.view()["layer"], world.view()["overlays"]) == ("speed", [])


@pytest.mark.parametrize(("offered", "label"), [({"mine.vmap": "mine.vmap"}, "mine"), ({"the server's own": ""}, None)])
def test_a_recording_names_its_map_as_vpilot_record_does(tmp_path, monkeypatch, offered, label):
    monkeypatch.chdir(tmp_path)
    shutil.copy(Path(vpilot_sim.maps.__file__).parent / "shipped" / "track.vmap", "mine.vmap")
    with live_world(StudioConfig(size=(320, 160), maps=offered), record=True) as world:
        world.apply(LiveSettings(map=next(iter(offered)), recording=True))
        world.step()
    assert open_dataset(*Path("recordings").iterdir())[0].labels.get("map") == label


def test_a_world_leaves_memory_with_its_page(tmp_path, no_automatic_collection):
    config, views = StudioConfig(size=(320, 160), recordings=tmp_path), []

    def post(message):
        if message and "view" in message:
            views.append(message)
            session.end()

    session = LiveSession(config, DatasetRegistry([]), post, None, None)
    session.submit({"next": True})
    session.run()
    assert views
    assert not [world for world in gc.get_objects() if type(world) is LiveWorld and world._config is config]


def test_score_and_record_take_the_saved_routes(tmp_path):
    near = open_map("town").route(ROUTE.start, ROUTE.destination).points[50, :2].tolist()
    route = ROUTE.model_copy(update={"destination": tuple(near), "traffic": 0.0, "weather": "RAIN", "time": (7, 5)})
    path = save_route(route, tmp_path / "routes.yaml")["path"]
    assert (
        json.loads(vpilot("score", "--model", "autopilot", "--routes", path, "--json").stdout)["driving_score"] == 100
    )
    assert vpilot("record", tmp_path / "out", "--routes", path, "--frames", 3).exit_code == 0
    labels = open_dataset(tmp_path / "out")[0].labels
    assert labels["weather"] == "RAIN" and labels["route"]["length"] == pytest.approx(38, abs=2)


@pytest.mark.parametrize(
    ("before", "after", "names"),
    [
        (f"# caf\xe9\r\nroutes:\r\n- {THEIRS}  # mine\r\n", "\r\n# wet\r\nconditions: [{weather: RAIN}]\r\n", 2),
        ("routes:\n    - name: town-1\n      start: [1, 2]\n      destination:\n      - 3\n      - 4", "", 2),
        (f"routes: [{THEIRS}", ",]  # mine\n", 2),
        ("routes: [", "]\n", 1),
        ("routes:  # none yet\n", "version: 1\n", 1),
        ("# to come\n", "", 1),
    ],
)
def test_saving_a_route_keeps_every_byte_of_the_file(tmp_path, before, after, names):
    path, before, after = tmp_path / "routes.yaml", before.encode("latin-1"), after.encode()
    path.write_bytes(before + after)
    assert save_route(ROUTE, path) == {"path": str(path), "count": names, "name": f"town-{names}"}
    assert path.read_bytes().startswith(before) and path.read_bytes().endswith(after)
    assert load_routes(path).routes[-1] == ROUTE.model_copy(update={"name": f"town-{names}"})


@pytest.mark.parametrize("content", [b"routes: [", b"routes: 3", b"colour: red", "version: 1".encode("utf-16")])
def test_a_routes_file_that_cannot_be_added_to_is_left_alone(tmp_path, content):
    (path := tmp_path / "routes.yaml").write_bytes(content)
    with pytest.raises(VpilotError, match=r"was not saved.*routes\.yaml"):
        save_route(ROUTE, path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [content]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--map twon", "--map: 'twon' is no built-in map and no file; did you mean 'town'"),
        ("--map town+lfet", "--map: a name may end in"),
        ("--map file", "--map: cannot use the map 'file'"),
        ("--model absent.onnx", "--model: there is no model file"),
        ("--model json:absent", "--model: json has no function"),
        ("--recordings file", "--recordings: cannot write in file: it is not a folder"),
        ("--recordings file/below", "--recordings: cannot write in file"),
        ("--asset file", "--asset: file: name it after"),
        ("--asset van.glb", "--asset: .*van.glb"),
        ("--size 0x9", "--size: expected"),
    ],
)
def test_a_bad_option_is_refused_at_the_start(tmp_path, monkeypatch, options, cause):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(server, "listen", lambda *_: pytest.fail("it started"))
    Path("file").touch()
    with pytest.raises(VpilotError, match=cause):
        vpilot("studio", *options.split())
    assert [path.name for path in tmp_path.iterdir()] == ["file"]
