import math

import cv2
import keras
import numpy as np
import pytest

from deepgtav.camera import Camera
from vpilot_agents.vision.attention import attention_loss, attention_target, decode_attention
from vpilot_agents.vision.fovea import Fovea, box_rays
from vpilot_agents.vision.optimiser import Muon, orthogonalised

FOVEA = Fovea(size=(256, 64), centre=(128, 16))
POINT = np.array([[2.0, 20.0, -1.0]])


def photograph(size, pitch=0.0, yaw=0.0):
    """Of a white ball at POINT, and its box."""
    camera = Camera((0, 0, 0), (pitch, 0, yaw), 60, size)
    x, y = camera.project(POINT)[0][0]
    image, radius = np.zeros((*size[::-1], 3), np.uint8), size[1] / 80
    cv2.circle(image, (round(16 * x - 8), round(16 * y - 8)), round(16 * radius), (255, 255, 255), -1, cv2.LINE_AA, 4)
    return image, [x - radius, y - radius, x + radius, y + radius]


def middle(view):
    return np.argwhere(view[..., 0] > 200).mean(axis=0)[::-1] + 0.5


@pytest.mark.parametrize("size", [(640, 320), (320, 160), (1920, 1080), (280, 210)])
def test_a_thing_falls_in_the_same_place_of_the_view_at_any_frame_size(size):
    assert middle(FOVEA.view(photograph(size)[0])) == pytest.approx(FOVEA.pixels(2 / 20, 1 / 20), abs=0.6)


def test_a_turned_view_and_its_target_are_those_of_a_turned_camera():
    image, box = photograph((640, 320))
    expected = middle(FOVEA.view(photograph((640, 320), pitch=1.5, yaw=4)[0]))
    assert middle(FOVEA.rotated(FOVEA.view(image), 4, 1.5)) == pytest.approx(expected, abs=0.6)
    right = attention_target(FOVEA, 20.0, box_rays([box], image), 4, 1.5)[:-1, 0].reshape(8, 32)
    assert right[int(expected[1] / 8), int(expected[0] / 8)] == 1
    assert right.sum() <= 4


def test_the_outputs_that_lose_nothing_read_as_the_labels():
    image, box = photograph((640, 320))
    target = np.stack([attention_target(FOVEA, distance, box_rays([box], image), 0, 0) for distance in (12.0, None)])[
        None
    ]
    outputs = np.stack([30 * target[..., 0], np.log((target[..., 1] + 5) / 30)], axis=-1)
    assert keras.ops.convert_to_numpy(attention_loss(target, outputs)) == pytest.approx(0, abs=1e-4)
    assert keras.ops.convert_to_numpy(attention_loss(target, outputs[:, ::-1])) > 40
    probability, distance = decode_attention(outputs)
    assert probability[0] == pytest.approx([1, 0], abs=1e-6)
    assert distance[0, 0] == pytest.approx(12, abs=1e-3)


def test_of_two_candidates_the_likelier_distance_is_read_and_not_their_mean():
    outputs = np.array([[[[1.0, math.log(15 / 30)], [0.5, math.log(55 / 30)], [-9.0, 0.0]]]])
    assert decode_attention(outputs)[1][0, 0] == pytest.approx(10)


@pytest.mark.parametrize("shape", [(32, 288), (288, 32)])
def test_orthogonalising_comes_near_the_singular_value_decomposition(shape):
    matrix = np.random.default_rng(0).normal(size=shape).astype(np.float32)
    u, _, vt = np.linalg.svd(matrix, full_matrices=False)
    assert np.linalg.norm(keras.ops.convert_to_numpy(orthogonalised(matrix)) - u @ vt, 2) < 0.35


def test_muon_fits_a_linear_map():
    keras.utils.set_random_seed(0)
    random = np.random.default_rng(0)
    x = random.normal(size=(128, 32)).astype(np.float32)
    y = x @ random.normal(0, 0.1, (32, 32)) + 0.2
    model = keras.Sequential([keras.Input((32,)), keras.layers.Dense(32)])
    model.compile(Muon(keras.optimizers.schedules.CosineDecay(0.05, 100), 0.0), "mse")
    for _ in range(100):
        model.train_on_batch(x, y)
    assert np.abs(model.predict_on_batch(x) - y).mean() < 0.02
