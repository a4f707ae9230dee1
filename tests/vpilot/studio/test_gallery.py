"""The routes of the datasets, on made-up drives."""

import base64
import contextlib
import math
import os
import shutil
import sqlite3

import cv2
import numpy as np
import pytest
from starlette.testclient import TestClient

from deepgtav.camera import Camera
from deepgtav.errors import VpilotError
from deepgtav.sample import Sample
from tests.vpilot.datasets import brought, made_up
from vpilot import open_dataset
from vpilot.datasets import snapshot
from vpilot.datasets.encoding import encode
from vpilot.datasets.imports import Source, import_dataset
from vpilot.datasets.index import INDEX, Index
from vpilot.datasets.manifest import MANIFEST, Manifest, write_manifest
from vpilot.datasets.summary import summarise
from vpilot.datasets.verify import repair
from vpilot.datasets.writer import DatasetWriter
from vpilot.studio.choices import StudioConfig
from vpilot.studio.gallery import DatasetRegistry
from vpilot.studio.server import create_app

ALL = ["boxes", "cuboids", "paths"]
CUBE = [[-1.0] * 3, [1.0] * 3]
AHEAD, BESIDE, WALLED, BEHIND = 1, 2, 3, 4
RED, GREEN = (200, 0, 0), (0, 200, 0)


@pytest.fixture
def gallery(tmp_path):
    """Gives a function that asks a studio of these datasets."""

    def start(*paths):
        app = create_app(paths, StudioConfig(recordings=tmp_path / "recordings"))
        client = TestClient(app, base_url="http://127.0.0.1")

        def ask(route="", status=200, **query):
            reply = client.get(f"/api/datasets{route}", params=query)
            assert reply.status_code == status, reply.text
            return reply.json()

        return ask

    return start


@pytest.fixture
def sharded(tmp_path):
    """Three shards of ten samples."""
    return made_up.write(tmp_path / "drive", samples=[plain(n) for n in range(30)], shard_bytes=10 * plain_bytes())


def lens(name, north=0.0, yaw=0.0):
    """With a focal length of 50 pixels."""
    return Camera((0.0, north, 1.5), (0.0, 0.0, yaw), 90.0, (100, 100)).label(name)


def filled(colour):
    return np.full((100, 100, 3), colour, np.uint8)


def plain(step, gap=0.1, **labels):
    """The car drives north at 10 m/s, and a cube 20 m ahead of its start crosses at 2 m/s."""
    time = step * gap
    cube = {"id": AHEAD, "type": "car", "position": [2 * time, 20.0, 1.0], "rotation": [0.0] * 3, "extent": CUBE}
    own = {"episode": 0, "step": step, "gameTime": 100 + time, "speed": float(step), "weather": "CLEAR"}
    own |= {"ego": {"position": [0.0, 10 * time, 0.5], "rotation": [0.0] * 3}, "cameras": [lens("front", 10 * time)]}
    return Sample(own | {"vehicles": [cube | {"box2d": [47, 48, 53, 54]}]} | labels, {("rgb", "front"): filled(RED)})


def plain_bytes():
    return 512 * sum(1 + math.ceil(len(content) / 512) for content in encode(plain(0)).files.values())


def colour_of(view):
    jpeg = base64.b64decode(view["picture"].partition(",")[2])
    return pytest.approx(cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_COLOR)[0, 0, ::-1].tolist(), abs=3)


def age(folder):
    for path in folder.iterdir():
        os.utime(path, (1e9, 1e9))


def rig(evidence):
    """To the left, a cube whose face is 10 m off, and one behind a wall at 15 m. Others are ahead and behind."""
    places = {AHEAD: [0, 11, 1.5], BESIDE: [-11, 0, 1.5], WALLED: [-30, 9, 1.5], BEHIND: [0, -11, 1.5]}
    box, vehicles = [45, 45, 55, 55], []
    views = {AHEAD: {"front": {"box2d": box}}, BESIDE: {"left": {"box2d": box}}, WALLED: {"left": {"box2d": None}}}
    for number, place in places.items():
        obj = {"id": number, "type": "car", "position": place, "rotation": [0.0] * 3, "extent": CUBE}
        obj["box2d"] = box if number == AHEAD else None
        vehicles.append(obj | {"views": views.get(number, {})} if evidence == "views" else obj)
    on_cube = np.pad(np.ones((10, 10), bool), 45)
    buffers = {("rgb", "front"): filled(RED), ("rgb", "left"): filled(GREEN), ("rgb", "twin"): filled(RED)}
    if evidence == "instances":
        buffers["instances", "left"] = (BESIDE * on_cube).astype(np.int32)
    if evidence == "depth":
        buffers["depth", "left"] = np.where(on_cube, 10, 15).astype(np.float32)
    return Sample(
        plain(0, vehicles=vehicles, cameras=[lens("front"), lens("left", 0, 90), lens("twin", 1)]).labels, buffers
    )


@pytest.mark.parametrize("evidence", ["views", "instances", "depth"])
def test_each_camera_has_the_boxes_of_what_it_sees(gallery, tmp_path, evidence):
    ask = gallery(made_up.write(tmp_path / "rig", samples=[rig(evidence)]))
    for camera, number, colour in [("", AHEAD, RED), ("front", AHEAD, RED), ("left", BESIDE, GREEN)]:
        view = ask("/0/samples/0", camera=camera, overlay=ALL)
        (shape,) = view["objects"]
        assert (shape["id"], shape["box"], shape["distance"]) == (number, [0.45, 0.45, 0.55, 0.55], 11)
        assert (np.min(shape["edges"]), np.max(shape["edges"]), len(shape["front"])) == (0.45, 0.55, 2)
        assert colour_of(view) == colour and view["overlays"] == ["boxes", "cuboids"]


def test_with_only_colour_an_older_recording_goes_by_the_first_camera(gallery, tmp_path):
    ask = gallery(made_up.write(tmp_path / "rig", samples=[rig(None)]))
    left, twin = (ask("/0/samples/0", camera=name, overlay=ALL) for name in ("left", "twin"))
    assert (left["objects"], left["overlays"], twin["overlays"]) == ([], [], ["boxes", "cuboids"])
    assert [(shape["id"], shape["box"]) for shape in twin["objects"]] == [(AHEAD, [0.44, 0.44, 0.56, 0.56])]


def test_every_shape_can_be_drawn(gallery, tmp_path):
    cube = plain(0).labels["vehicles"][0]
    vehicles = [
        cube,
        {"id": 2, "type": "van", "box2d": [10, 20, 30, 40]},
        cube | {"id": 3, "position": [math.nan, 20, 1]},
        cube | {"id": 4, "box2d": [math.nan] * 4, "rotation": [0, 0, math.inf]},
        *({key: cube[key] for key in ("rotation", "extent")} | {"position": [x, y, 1]} for x, y in [(0, -9), (50, 9)]),
        {"FUR": [1, 9, 1], "BLL": [-1, 7, 0], "speed": 0, "heading": 0, "classID": 0},
    ]
    odd = {"vehicles": vehicles, "speed": math.nan, "steering": math.inf, "clock": math.nan}
    lost = {"ego": {"position": [math.nan] * 3, "rotation": [math.nan] * 3}}
    ask = gallery(made_up.write(tmp_path / "odd", samples=[plain(0, **odd), plain(1, **odd, **lost), plain(2)]))
    view = ask("/0/samples/0", overlay=ALL)
    drawn = {shape["id"]: sorted(shape.keys() & {"box", "edges", "front"}) for shape in view["objects"]}
    assert drawn == {1: ["box", "edges", "front"], 2: ["box"], 3: ["box"]}
    assert view["labels"]["speed"] is None and "None" not in str([view["objects"], view["paths"]])
    assert ask("/0/summary")["speed"] == {"mean": 2, "max": 2}


@pytest.mark.parametrize("spread", [1000, 4])
def test_a_picture_that_is_missing_is_not_replaced(gallery, tmp_path, monkeypatch, spread):
    monkeypatch.setattr(snapshot, "_SPREAD", spread)
    monkeypatch.setattr(snapshot, "_LARGEST", 2)
    samples = [plain(step) for step in range(40)]
    samples[7].buffers["rgb", "a_side"] = filled(GREEN)
    samples[8].buffers["depth", "front"] = np.ones((100, 100), np.float32)
    ask = gallery(made_up.write(tmp_path / "log", samples=samples))
    summary = ask("/0/summary")
    assert (summary["cameras"], summary["buffers"]) == (["front", "a_side"], ["rgb", "depth"])
    cards = ask("/0/samples", camera="a_side", overlay=ALL)["samples"]
    assert [card["position"] for card in cards if card["picture"]] == [7] and colour_of(cards[7]) == GREEN
    assert (cards[0]["missing"], cards[7]["missing"]) == ("This sample has no picture from the camera a_side.", None)
    assert not any(card["objects"] or card["paths"] for card in cards)
    view = ask("/0/samples/7", layer="depth", overlay=ALL)
    assert (view["picture"], view["missing"], view["overlays"]) == (None, "This sample has no depth.", ALL)
    assert view["labels"]["speed"] == 7 and ask("/0/samples", layer="bev")["overlays"] == []


@pytest.mark.parametrize("gap", [0.05, 0.1, 0.4, 0.8])
def test_trajectories_are_three_seconds_long_whatever_the_spacing(gallery, tmp_path, gap):
    ask = gallery(made_up.write(tmp_path / "drive", samples=[plain(step, gap) for step in range(int(3 / gap) + 4)]))
    view = ask("/0/samples/0", overlay="paths")
    ego, car = view["paths"]
    assert view["rate"] == pytest.approx(1 / gap) and view["overlays"] == ALL
    assert min(y for _, y in ego["outline"]) == pytest.approx(0.5 + 0.5 * 1.5 / 30, abs=1e-4)  # the road, 30 m on
    assert car["line"][-1] == pytest.approx([0.5 + 0.5 * 6 / 20, 0.5 + 0.5 * 1.5 / 20], abs=1e-4)


def test_trajectories_do_not_bridge_long_gaps(gallery, tmp_path):
    sparse = made_up.write(tmp_path / "sparse", samples=[plain(step, 1.25) for step in range(5)])
    samples = [*map(plain, range(11)), plain(11, 1.0), plain(12, 1.0, episode=1), plain(13, 0.95, episode=2)]
    ask = gallery(sparse, made_up.write(tmp_path / "waits", samples=samples))
    view = ask("/0/samples/0", overlay="paths")
    assert (view["paths"], view["overlays"], view["rate"]) == ([], ["boxes", "cuboids"], 0.8)
    assert ask("/1/samples/0", overlay="paths")["paths"][1]["line"][-1][0] == 0.55
    assert ask("/1/samples/12", overlay="paths")["paths"] == []


def test_every_class_of_an_import_has_a_filter(gallery, tmp_path):
    names = {1: "traffic cone", 2: "自転車", 3: "3-wheeler", 4: "and", 5: "Person", 6: "o'clock; --"}
    images = {f"{number}.jpg": [{"category_id": number, "bbox": [10, 20, 30, 10]}] for number in names}
    source = brought.write(tmp_path / "coco", {"labels.json": brought.coco(images, names), **dict.fromkeys(images, 9)})
    import_dataset(Source(source), tmp_path / "ours")
    ask = gallery(tmp_path / "ours")
    summary = ask("/0/summary")
    assert summary["conditions"].keys() == summary["classes"].keys() and len(summary["classes"]) == len(names)
    for name, condition in summary["conditions"].items():
        page = ask("/0/samples", where=condition, overlay=ALL)
        assert [card["objects"] for card in page["samples"]] == [[{"id": 1, "type": name, "box": [0.1, 0.4, 0.4, 0.6]}]]
        assert page["overlays"] == ["boxes"]


def test_recordings_are_listed_and_nothing_changes_its_number_or_name(tmp_path):
    def write(name):
        return made_up.write(tmp_path / name, samples=[plain(0)])

    def names(registry):
        return [entry["name"] for entry in registry.listing()]

    given, folder = [*map(write, ("x/a/train", "x/b/train", "x/val", "recordings/m"))], tmp_path / "recordings"
    write("recordings/n")
    (folder / "notes").mkdir()
    (folder / "notes.txt").touch()
    registry = DatasetRegistry([*given, given[0] / ".." / "train"], folder)
    assert names(registry) == ["a/train", "b/train", "val", "m", "n"]
    write("recordings/val")
    assert registry.add(write("recordings/z")) == registry.add(folder / "z") == 5
    shutil.rmtree(folder / "n")
    assert names(registry) == ["a/train", "b/train", "val", "m", "n", "z", "recordings/val"]
    assert registry.listing()[4]["problem"] == f"There is no dataset at {folder / 'n'}."
    assert names(DatasetRegistry(given, folder)) == ["a/train", "b/train", "val", "m", "recordings/val", "z"]


def test_what_is_no_dataset_is_refused(tmp_path):
    with pytest.raises(VpilotError, match="there is no dataset"):
        DatasetRegistry([tmp_path / "nothing"])
    with pytest.raises(VpilotError, match="is not a dataset"):
        DatasetRegistry([tmp_path])
    assert DatasetRegistry([], tmp_path / "nothing").listing() == []


def test_a_damaged_dataset_shows_the_rest(gallery, sharded):
    ask = gallery(sharded)
    assert ask() == [{"name": "drive", "samples": 30, "source": "test", "problem": None, "growing": False}]
    (sharded / "shard-000000.tar").unlink()
    os.truncate(sharded / "shard-000002.tar", 4 * plain_bytes() + 700)
    (entry,) = ask()
    causes = "shard-000000.tar is missing and shard-000002.tar is cut short;"
    assert entry["problem"].startswith(f"16 of its 30 samples cannot be read: {causes}") and not entry["growing"]
    views = [ask(f"/0/samples/{position}", overlay=ALL) for position in (9, 10, 20, 23, 24)]
    assert ["error" in view for view in views] == [True, False, False, False, True]
    assert (views[0]["position"], views[0]["matches"], views[0]["rate"], views[0]["overlays"]) == (9, 30, 10, ALL)
    assert views[2]["paths"] and ask("/0/summary")["size"] == [100, 100]
    repair(sharded)
    assert (ask()[0]["problem"], ask("/0/summary")["speed"]) == (None, {"mean": 16.5, "max": 23})


def test_damage_within_a_file_is_named_once_it_is_met(gallery, sharded):
    with (sharded / "shard-000001.tar").open("r+b") as shard:
        shard.seek(600)
        shard.write(b"scratch")
    ask = gallery(sharded)
    assert "damaged" in ask("/0/samples/10")["error"] and ask()[0]["problem"].startswith("Sample 10 in")
    with contextlib.closing(sqlite3.connect(sharded / INDEX)) as index, index:
        index.execute("DELETE FROM labels WHERE _id = 3")
    view = ask("/0/samples/0", overlay=ALL)
    assert (len(view["objects"]), view["paths"], view["rate"]) == (1, [], 10)
    assert ask()[0]["problem"].startswith("The index of")


@pytest.mark.parametrize(
    ("name", "size", "samples", "problem"),
    [
        (INDEX, None, 0, "is missing; rebuild it"),
        (INDEX, 0, 0, "is damaged"),
        (INDEX, 5000, 0, "is damaged"),
        (MANIFEST, None, 30, "has no dataset.json"),
        (MANIFEST, 9, 30, "dataset.json is damaged"),
    ],
)
def test_a_lost_file_stops_no_other_dataset(gallery, sharded, tmp_path, name, size, samples, problem):
    (sharded / name).unlink() if size is None else os.truncate(sharded / name, size)
    ask = gallery(sharded, made_up.write(tmp_path / "whole", 1))
    damaged, whole = ask()
    assert (damaged["samples"], whole["samples"], whole["problem"]) == (samples, 1, None)
    assert problem in damaged["problem"]
    page = ask("/0/samples", 200 if samples else 400)
    assert page["total"] == 30 if samples else page["detail"] == damaged["problem"]
    repair(sharded)
    assert (ask()[0]["samples"], ask()[0]["problem"]) == (30, None)


def test_a_growing_dataset_is_followed_and_only_its_new_samples_are_read(gallery, tmp_path, monkeypatch):
    folder, where, read, rows = tmp_path / "recordings" / "drive", "speed > 2 and count.bus = 0", [], Index.rows
    ask = gallery()
    with DatasetWriter(folder, Manifest(source="test"), shard_bytes=4 * plain_bytes()) as writer:
        for step in range(6):
            writer.add(encode(plain(step, map=None)))
        writer.commit()
        assert [(entry["samples"], entry["growing"]) for entry in ask()] == [(6, True)]
        assert ask("/0/summary", where=where)["samples"] == 3
        bus = plain(0).labels["vehicles"][0] | {"type": "bus"}
        for step, labels in [(6, {"vehicles": [bus] * 300}), (7, {"map": "town", "speed": 7.5})]:
            writer.add(encode(plain(step, **labels)))
        writer.commit()
        monkeypatch.setattr(Index, "rows", lambda *given: read.append(given[1:]) or rows(*given))
        summary = ask("/0/summary", where=where)
        assert [numbers for names, numbers in read if "speed" in names] == [range(6, 8)]
        assert (summary["samples"], summary["maps"], summary["speed"]["max"]) == (4, {"town": 1}, 7.5)
        assert summary == summarise(open_dataset(folder, where))
        assert ask("/0/summary")["classes"] == {"bus": 300, "car": 7}
        assert (ask()[0]["samples"], ask()[0]["problem"]) == (8, "It is still being written.")
    assert (ask()[0]["problem"], ask()[0]["growing"]) == (None, False)


def test_a_dataset_whose_writer_stopped(gallery, sharded):
    os.truncate(sharded / "shard-000002.tar", 10 * plain_bytes() + 100)
    age(sharded)
    ask = gallery(sharded)
    assert "paused or cut off" in ask()[0]["problem"] and not ask()[0]["growing"]
    write_manifest(sharded, Manifest(source="record", settings={"frames": 1000}))
    age(sharded)
    assert ask()[0]["problem"].startswith("It holds 30 of 1,000 samples; `vpilot record --resume`")


def test_a_dataset_with_no_samples_yet(gallery, tmp_path):
    (folder := tmp_path / "begun").mkdir()
    Index(folder / INDEX, write=True).close()
    write_manifest(folder, Manifest(source="test"))
    ask = gallery(folder)
    assert (ask()[0]["growing"], ask("/0/summary")["samples"], ask("/0/samples")["samples"]) == (True, 0, [])
