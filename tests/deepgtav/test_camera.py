"""The matrices and boxes here were captured from the game by Matěj Račinský (GTAVisionExport-postprocessing)."""

import json

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from deepgtav.camera import Camera, box_corners, linear_depth, rotation_angles, rotation_matrix, to_world

CAPTURED_VIEWS = [
    (
        (-749.259094238281, -98.4234085083008, 37.8699951171875),
        (-0.888997673988342, -1.12710952758789, 22.6564292907715),
        [
            [0.922652721405029, 0.385129868984222, 0.0196705050766468, 728.466816230747],
            [-0.0241269394755363, 0.00674176402390003, 0.999686181545258, -55.2718917374509],
            [0.384876430034637, -0.922837793827057, 0.0155123118311167, 196.955872855846],
        ],
    ),
    (
        (-755.417114257812, -83.6580047607422, 37.6217956542969),
        (-0.888997614383698, -1.1271094083786, -157.343566894531),
        [
            [-0.922652727193831, -0.385129775432194, 0.019670504104831, -729.946886540537],
            [0.0241269372211661, -0.00674176563771737, 0.999686199195498, -19.9480911844294],
            [-0.38487635004835, 0.922837756120486, 0.0155123120099177, -214.123024117078],
        ],
    ),
]
CAPTURED_PROJECTIONS = [
    ((1600, 900), (1.20628513975997, 2.14450686153703, 0.00014996528535584, 1.50022499976829)),
    ((1600, 900), (1.20628512132743, 2.14450698104591, 0.000149965286430302, 1.50022493589666)),
    ((1914, 1080), (1.21006652, 2.14450701, 1.49965293e-4, 1.50022490)),
]
CAPTURE = Camera(
    (2731.53833007812, 4693.8916015625, 44.477180480957),
    (0.0151873100548983, -0.587288916110992, -167.250442504883),
    50.0,
    (1920, 1057),
)
CAPTURED_BOXES = [
    (
        (2742.01635742188, 4676.87255859375, 43.8614807128906),
        (-0.202529907226562, 0.00675156246870756, 12.9144620895386),
        [[-1.06635928, -2.79262352, -0.47990251], [1.06635857, 2.59854817, 0.89888668]],
        [436.570, 503.881, 677.925, 601.259],
    ),
    (
        (2742.1298828125, 4646.99658203125, 44.296573638916),
        (-0.243265256285667, -0.0340580455958843, 12.704776763916),
        [[-0.90949064, -2.44606066, -0.71377099], [0.90949064, 2.43078256, 0.98859787]],
        [937.607, 508.237, 983.226, 551.029],
    ),
]
PIXELS = np.array([0.05, 0.6, 0.05, 0.6])  # the game's own boxes are a steady half pixel higher

rotations = st.tuples(st.floats(-180, 180), st.floats(-90, 90), st.floats(-180, 180))
points = st.tuples(*[st.floats(-500, 500)] * 3)


@pytest.mark.parametrize(("position", "rotation", "captured"), CAPTURED_VIEWS)
def test_the_view_matrix_is_the_games(position, rotation, captured):
    error = np.abs(Camera(position, rotation, 50, (1600, 900)).view_matrix()[:3] - captured)
    assert error[:, :3].max() < 1e-6
    assert error[:, 3].max() < 1e-3


@pytest.mark.parametrize(("size", "captured"), CAPTURED_PROJECTIONS)
def test_the_projection_matrix_is_the_games(size, captured):
    expected = np.diag([*captured[:3], 0.0])
    expected[2, 3], expected[3, 2] = captured[3], -1
    error = np.abs(Camera((0, 0, 0), (0, 0, 0), 50, size).projection_matrix(1.5) - expected)
    assert error.max() < 1e-6
    assert error[2, 2] < 1e-9


@pytest.mark.parametrize(("position", "rotation", "extent", "captured"), CAPTURED_BOXES)
def test_boxes_are_the_games(position, rotation, extent, captured):
    assert (np.abs(np.subtract(CAPTURE.project_box(box_corners(position, rotation, extent)), captured)) < PIXELS).all()


def test_every_vehicles_box_in_a_real_frame_is_the_games(test_data):
    frame = json.loads(next((test_data / "gta_visionexport").glob("*.json")).read_text())
    cars = [entity for entity in frame["entities"] if entity["type"] == "car" and np.isfinite(entity["bbox"]).all()]
    assert len(cars) == 38
    for car in cars:
        corners = box_corners(car["pos"], car["rot"], np.reshape(car["model_sizes"], (3, 2)).T)
        captured = (np.array(car["bbox"])[::-1] * CAPTURE.size).ravel()
        assert (np.abs(CAPTURE.project_box(corners) - captured) < PIXELS).all()


def test_a_real_depth_buffer_unprojects_into_the_box_of_the_car_seen(test_data):
    ndc = cv2.imread(str(next((test_data / "gta_visionexport").glob("*-depth.png"))), cv2.IMREAD_UNCHANGED) / 65535
    world = CAPTURE.unproject(linear_depth(ndc, 0.15))
    for position, rotation, (low, high), _ in CAPTURED_BOXES:
        column, row = CAPTURE.project(position)[0].astype(int)
        in_body = (world[row, column] - position) @ rotation_matrix(rotation)
        assert (in_body > np.subtract(low, 0.2)).all()  # a step of the 16-bit depth is 0.2 m there
        assert (in_body < np.add(high, 0.2)).all()


def test_reversed_depth_becomes_metres():
    assert linear_depth([1, 0.14987252, 0.01485228, 0.00135026], 1.5) == pytest.approx([1.5, 10, 100, 1000], rel=1e-5)


@given(rotations)
def test_angles_give_back_their_matrix(rotation):
    matrix = rotation_matrix(rotation)
    assert rotation_matrix(rotation_angles(matrix)) == pytest.approx(matrix, abs=1e-6)


@given(points, rotations, points)
def test_to_world_is_undone_by_to_local(position, rotation, point):
    camera = Camera(position, rotation, 60, (4, 4))
    assert camera.to_local(to_world(position, rotation, point)) == pytest.approx(point, abs=1e-6)


@given(points, rotations, st.floats(1, 130), st.floats(0.5, 1000))
def test_projection_agrees_with_opencv_and_undoes_unprojection(position, rotation, fov, depth):
    camera = Camera(position, rotation, fov, (3, 2))
    world = camera.unproject(np.full((2, 3), depth))
    centres = np.dstack(np.meshgrid([0.5, 1.5, 2.5], [0.5, 1.5]))
    pixels, depths = camera.project(world)
    assert pixels == pytest.approx(centres, abs=1e-6)
    assert depths == pytest.approx(np.full((2, 3), depth))
    view = (world.reshape(-1, 3) @ camera.view_matrix()[:3, :3].T + camera.view_matrix()[:3, 3]) * [1, -1, -1]
    theirs, _ = cv2.projectPoints(view, np.zeros(3), np.zeros(3), camera.intrinsics(), None)
    assert theirs.reshape(2, 3, 2) == pytest.approx(centres, abs=1e-6)


def test_a_box_is_cut_at_the_near_plane():
    camera = Camera((0, 0, 0), (0, 0, 0), 90, (200, 100))  # the focal length is 50
    beside = box_corners((2, 0, 0), (0, 0, 0), [[-1, -5, -1], [1, 5, 1]])
    assert camera.project_box(beside, near=1) == pytest.approx([110, 0, 250, 100])
    assert camera.project_box(beside - [0, 6, 0]) is None
    assert np.isnan(camera.project([0, -1, 0])[0]).all()
