import json

import cv2
import numpy as np
import pytest

from benchmarks.masks import as_from_the_game, compare, frames
from deepgtav.camera import Camera, rotation_matrix
from deepgtav.sample import Sample
from vpilot.datasets.imports import visionexport
from vpilot.datasets.imports.folders import listing
from vpilot.datasets.imports.source import Source
from vpilot.link import connect
from vpilot.link.masks import derive

CAMERA = {"name": "front", "position": [0, 0, 0], "rotation": [0, 0, 0], "fov": 90, "size": [40, 40]}


def thing(id_, kind, x, y, half=(1, 1, 1)):
    extent = [[-side for side in half], list(half)]
    return {"id": id_, "type": kind, "position": [x, y, 0], "rotation": [0, 0, 0], "extent": extent}


def painted(labels, *patches):
    """The sky, with patches of (left, top, right, bottom, depth, class). At 10 m a pixel is half a metre."""
    depth, stencil = np.full((40, 40), 10000, np.float32), np.full((40, 40), 7, np.uint8)
    for left, top, right, bottom, metres, kind in patches:
        depth[top:bottom, left:right], stencil[top:bottom, left:right] = metres, kind
    return derive(Sample({"cameras": [CAMERA], **labels}, {("depth", "front"): depth, ("stencil", "front"): stencil}))


def test_depth_parts_two_cars_that_touch_in_the_picture_and_a_hidden_one_has_no_box():
    cars = [thing(1, "car", 0, 11), thing(2, "car", 2, 21, (2, 1, 2)), thing(3, "car", -1, 41)]
    sample = painted({"vehicles": cars}, (20, 18, 24, 22, 20, 2), (18, 18, 22, 22, 10, 2))
    assert [car["box2d"] for car in sample.labels["vehicles"]] == [[18, 18, 22, 22], [22, 18, 24, 22], None]
    assert [car["visible"] for car in sample.labels["vehicles"]] == [1, 0.5, 0]
    assert np.bincount(sample.instances.ravel()).tolist() == [1576, 16, 8]
    assert "box2d" not in cars[0]


def test_a_rider_goes_with_the_bike_and_a_pedestrian_beside_it_does_not():
    labels = {
        "vehicles": [thing(1, "bicycle", 0, 10, (0.5, 1, 0.5))],
        "peds": [thing(2, "pedestrian", 0.75, 10, (0.3, 0.3, 1))],
    }
    sample = painted(labels, (19, 19, 21, 21, 10, 2), (19, 17, 20, 19, 10, 1), (21, 18, 22, 22, 10, 1))
    assert sample.labels["vehicles"][0]["box2d"] == [19, 17, 21, 21]
    assert sample.labels["peds"][0]["box2d"] == [21, 18, 22, 22]


def test_a_vehicle_that_is_not_listed_gets_no_id():
    assert not painted({"vehicles": [thing(1, "car", 0, 11)]}, (18, 18, 22, 22, 16, 2)).instances.any()


@pytest.mark.parametrize("jitter", [0, 0.15])
def test_derived_masks_match_the_simulators(jitter):
    rng = np.random.default_rng(0)
    rows = [
        row for exact in frames(3, [320, 160]) for row in compare(exact, derive(as_from_the_game(exact, jitter, rng)))
    ]
    assert {"car", "pedestrian"} <= {row[0] for row in rows}
    mask, box, visible = np.mean([row[1:] for row in rows], axis=0)
    assert (mask > 0.9, box > 0.9, visible < 0.15) == (True, True, True)


def test_props_are_told_from_the_road_in_every_camera():
    cameras = [{}, {"name": "high", "position": [2, 0, 3], "rotation": [-15, 0, 10]}]
    dataset = {"cameras": cameras} | dict.fromkeys(
        ("depth", "stencil", "instances", "vehicles", "peds", "trafficSigns"), True
    )
    with connect() as link:
        ego = link.start(
            {"map": "track", "seed": 0, "traffic": 0, "vehicle": "blista", "location": [9, -500]}, dataset
        ).labels["ego"]
        x, y, _ = ego["position"]
        actors = [
            {"id": 5, "model": "cone", "position": [x, y + 5]},
            {"id": 6, "model": "barrier", "position": [x + 2, y + 8]},
        ]
        exact = link.configure({"actors": actors}, {}, respawn=False)
        derived = derive(as_from_the_game(exact, 0, np.random.default_rng(0)))
    for camera in ("front", "high"):
        for id_ in (5, 6):
            a, b = (sample.buffer("instances", camera) == id_ for sample in (exact, derived))
            assert (a & b).sum() > 0.85 * (a | b).sum() > 0


def test_on_a_frame_of_the_game_every_vehicle_pixel_in_range_lies_in_the_games_own_box_of_its_owner(test_data):
    folder = test_data / "gta_visionexport"
    (path,) = folder.glob("*.json")
    sample, _ = visionexport._frame(path, listing(folder), Source(folder))
    ids, camera = sample.instances, Camera.from_label(sample.labels["cameras"][0])
    vehicle = cv2.imread(str(path.with_name(f"{path.stem}-stencil.png")), cv2.IMREAD_UNCHANGED) == 2
    in_range = np.linalg.norm(camera.unproject(sample.depth) - camera.position, axis=2) < 150
    assert (ids[vehicle & in_range] > 0).all()
    assert not ids[~vehicle].any()
    entities = {entity["handle"]: entity for entity in json.loads(path.read_text())["entities"]}
    assert len(sample.labels["vehicles"]) == 8
    for car in sample.labels["vehicles"]:
        (right, bottom), (left, top) = np.array(entities[car["id"]]["bbox"]) * camera.size
        assert ((np.subtract(car["box2d"], [left, top, right, bottom]) * [1, 1, -1, -1]) > -1.5).all()


@pytest.mark.parametrize("depth_error", [-1.0, 0.0, 1.0])
@pytest.mark.parametrize("yaw", [20, 35, 50, 145, 200])
def test_all_of_a_long_distant_vehicle_is_its_own(yaw, depth_error):
    """The depth of a box's sides, which are seen at a slant, is worked out here from each side's plane."""
    camera = {"name": "front", "position": [0, 0, 0], "rotation": [0, 0, 0], "fov": 2.0, "size": [400, 100]}
    half, centre = np.array([1.4, 6.5, 1.6]), np.array([0.0, 140.0, 0.0])
    bus = {"id": 7, "type": "bus", "position": centre, "rotation": [0, 0, yaw], "extent": [-half, half]}
    turn = rotation_matrix(bus["rotation"])
    rays, origin = Camera.from_label(camera).unproject(np.ones((100, 400))) @ turn, -centre @ turn
    depth = np.full((100, 400), 1e4)
    for axis in (0, 1):
        hit = (np.sign(origin[axis]) * half[axis] - origin[axis]) / rays[..., axis]
        on_side = (np.abs(origin + rays * hit[..., None]) <= half + 1e-6).all(axis=-1)
        depth[on_side] = hit[on_side] + depth_error
    stencil = np.where(depth < 1e4, 2, 0).astype(np.uint8)
    buffers = {("depth", "front"): depth.astype(np.float32), ("stencil", "front"): stencil}
    instances = derive(Sample({"cameras": [camera], "vehicles": [bus]}, buffers, "front")).instances
    assert stencil.any()
    assert np.array_equal(instances, np.where(stencil, 7, 0))
