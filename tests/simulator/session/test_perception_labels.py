"""The labels and buffers of a running world, against its own pixels."""

import math

import cv2
import numpy as np
import pytest
from scipy.spatial import KDTree

from deepgtav.buffers import Semantic
from deepgtav.camera import SKY_DEPTH, Camera, rotation_matrix
from deepgtav.controls import COAST
from deepgtav.errors import VpilotError
from deepgtav.labels import objects
from tests.simulator.render.test_flow import warped
from tests.vpilot.sensors.drives import OBJECTS, TOWN, TRACK, drive
from vpilot.link import connect

LENS = {"fx": 300, "fy": 260, "cx": 110, "cy": 60}
RIG = ({"intrinsics": LENS}, {"name": "rear", "rotation": [0, 0, 180], "position": [0, -2.2, 0.5]})


@pytest.fixture(scope="module")
def town():
    return drive(("rgb", "depth", "instances", "flow"), 80, cameras=RIG)


def test_warping_the_earlier_picture_beats_not_warping_on_what_moves(town):
    errors = []
    for before, now in zip(town[::4], town[1::4], strict=True):
        moving = [obj["id"] for obj in objects(now.labels) if obj["speed"] > 0.5]
        for view in ("front", "rear"):
            rgb, earlier = now.buffer("rgb", view).astype(float), before.buffer("rgb", view)
            tries = warped(earlier, now.buffer("flow", view), cv2.INTER_LINEAR), earlier
            errors.append([np.abs(rgb - one)[np.isin(now.buffer("instances", view), moving)].sum() for one in tries])
    with_flow, without = np.sum(errors, axis=0)
    assert with_flow < 0.6 * without


def test_flow_is_zero_when_an_episode_begins_and_a_live_change_keeps_it():
    with connect() as link:
        assert not link.start(TOWN, {"flow": True}).buffer("flow").any()
        flow = link.step(COAST).buffer("flow")
        np.testing.assert_array_equal(link.configure({"weather": "RAIN"}, {}, respawn=False).buffer("flow"), flow)
        assert np.abs(flow).max() > 1 and not link.configure({}, {}).buffer("flow").any()


def test_a_camera_has_the_intrinsics_that_it_was_given(town):
    label = town[9].labels["cameras"][0]
    assert (label["focalLength"], label["principalPoint"]) == (pytest.approx([300, 260]), [110, 60])
    # By OpenCV's own model, every pixel of an object lies in its box, and those of the road on the ground.
    matrix, (rows, columns) = np.array([[300, 0, 109.5], [0, 260, 59.5], [0, 0, 1]]), np.indices((160, 320))
    rays = cv2.undistortPoints(np.dstack([columns, rows]).reshape(-1, 1, 2).astype(float), matrix, None)
    x, y = rays.reshape(160, 320, 2).transpose(2, 0, 1)
    local = np.dstack([x, np.ones_like(x), -y]) * town[9].depth[..., None]
    points = local @ rotation_matrix(label["rotation"]).T + label["position"]
    assert points[-1, 110, 2] == pytest.approx(town[9].labels["ego"]["position"][2] - 0.5, abs=0.03)
    for obj in (seen := [obj for obj in objects(town[9].labels) if obj["box2d"]]):
        own = (points[town[9].instances == obj["id"]] - obj["position"]) @ rotation_matrix(obj["rotation"])
        assert (np.maximum(obj["extent"][0] - own, own - obj["extent"][1]) < 0.03).all()
    assert seen


@pytest.mark.parametrize(
    ("camera", "cause"),
    [
        ({"intrinsics": LENS, "fov": 50}, "either fov or intrinsics"),
        ({"intrinsics": {"fx": 300}}, "fx, fy, cx and cy"),
        ({"intrinsics": LENS | {"cx": 800}}, "give the `size`"),
        ({"intrinsics": LENS | {"fx": 4, "fy": 4}}, "in pixels"),
    ],
)
def test_bad_intrinsics_are_refused_with_the_cause(camera, cause):
    with connect() as link, pytest.raises(VpilotError, match=cause):
        link.start(TRACK, {"cameras": [camera]})


def test_every_pixel_of_every_camera_has_a_box_however_far_it_is(town):
    furthest = 0
    for sample in town[::8]:
        for view in ("front", "rear"):
            ids = sample.buffer("instances", view)
            boxes = {obj["id"]: obj["views"].get(view, {}).get("box2d") for obj in objects(sample.labels)}
            assert {number for number, box in boxes.items() if box} == set(ids.ravel().tolist()) - {0}
            for number, box in ((number, box) for number, box in boxes.items() if box):
                rows, columns = np.nonzero(ids == number)
                assert box == [columns.min(), rows.min(), columns.max() + 1, rows.max() + 1]
            furthest = max(furthest, sample.buffer("depth", view)[ids != 0].max(initial=0))
    assert 150 < furthest < SKY_DEPTH


def test_the_amodal_box_is_the_box_with_nothing_in_the_way():
    def scene(*others):
        def actors(x, y):
            return [
                {"id": 1, "model": "man", "position": [x, y + 12]},
                *(one | {"position": [x, y + 8]} for one in others),
            ]

        return drive(("rgb",), scenario=TRACK, actors=actors)[0].labels["peds"][0]

    free, hidden = scene(), scene({"id": 2, "model": "voltic", "heading": 90})
    assert hidden["amodal"] == free["amodal"] == free["box2d"] != hidden["box2d"]


def test_transmittance_says_what_fog_leaves_of_an_object():
    def contrast(weather, distance):
        def actors(x, y):
            return [{"id": 1, "model": "lorry", "position": [x, y + distance], "colour": [0, 0, 0]}]

        (sample,) = drive(("rgb", "instances"), 1, TRACK | {"weather": weather}, actors=actors, cameras=({"fov": 10},))
        return sample.rgb[sample.instances == 1, 1].std(), sample.labels["vehicles"][0]["transmittance"]

    (near, much), (far, little), (clear, all_of_it) = (
        contrast("FOGGY", 30),
        contrast("FOGGY", 220),
        contrast("CLEAR", 220),
    )
    assert (much, little, all_of_it) == pytest.approx((math.exp(-0.5), 0.026, 0.94), abs=0.01)
    assert far < 0.1 * clear < 0.5 * near


def test_the_light_that_governs_faces_the_car_and_shows_its_stop_lines_state():
    governing, away = [], 0
    for seed in range(4):
        for sample in drive((), 200, TOWN | {"seed": seed, "traffic": 0}, OBJECTS | {"stopLine": True})[::10]:
            lights = [sign for sign in sample.labels["trafficSigns"] if sign["type"] == "traffic_light"]
            away += sum(not light["facing"] for light in lights)
            if (line := sample.labels["stopLine"]) and line["kind"] == "light" and 15 < line["distance"] < 50:
                governing += [(one["state"] == line["state"], one["facing"]) for one in lights if one["governs"]]
    assert len(governing) > 5 and away > 5 and np.all(governing)


def test_a_speed_sign_says_its_value():
    signs = [
        sign
        for seed in range(4)
        for sample in drive((), 200, TOWN | {"map": "country", "seed": seed, "traffic": 0})[::20]
        for sign in sample.labels["trafficSigns"]
    ]
    limits = {sign["limit"] for sign in signs if sign["type"] == "speed_sign"}
    assert limits and all(20 <= limit <= 130 for limit in limits)
    assert {sign["limit"] for sign in signs if sign["type"] != "speed_sign"} <= {None}


@pytest.mark.parametrize("name", ["town", "highway", "country", "country:4:0.3+europe+left"])
def test_lane_lines_lie_on_the_paint_and_cover_it(name):
    above = ({"position": [0, 0, 5.5], "rotation": [-50, 0, 0], "fov": 70, "size": [800, 400]},)
    scenario, kinds = TOWN | {"map": name, "traffic": 0}, set()
    for sample in drive(("semantic", "rgb", "depth"), 41, scenario, {"laneLines": True}, cameras=above)[::20]:
        ego, camera = sample.labels["ego"], Camera.from_label(sample.labels["cameras"][0])
        ground = (camera.unproject(sample.depth) - ego["position"]) @ rotation_matrix(ego["rotation"])
        is_paint = sample.buffer("semantic") == Semantic.LANE_MARKING
        paint, colours = ground[is_paint], sample.rgb[is_paint].astype(int)
        nearest = np.full(len(paint), np.inf)
        for line in sample.labels["laneLines"]:
            ends = np.array(line["points"])
            points = np.linspace(ends[:-1], ends[1:], 20).reshape(-1, 3)
            distances = KDTree(points).query(paint)[0]
            nearest = np.minimum(nearest, distances)
            if (own := distances < 0.25).sum() > 300:
                kinds.add(line["kind"])
                assert (np.median(colours[own, 0] - colours[own, 2]) > 50) == (line["colour"] == "yellow")
                near = points[(points[:, 1] > 3) & (points[:, 1] < 15) & (np.abs(points[:, 0]) < 5)]
                painted = KDTree(paint).query(near)[0] < 0.25
                assert len(near) < 100 or (painted.mean() > 0.9) == (line["kind"] != "dashed")
        assert len(paint) == 0 or (nearest < 0.25).mean() > 0.95
    assert kinds
