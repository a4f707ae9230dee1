import math

import cv2
import numpy as np
import pytest

from deepgtav.camera import Camera
from deepgtav.controls import curvature_of
from vpilot_agents.pilotnet.recovery import PoseOffset, RoadCamera, preprocess, shifted_view
from vpilot_agents.pilotnet.smoothing import smooth

CROP = (0.1875, 0.4375, 0.8125, 0.85)


def photograph(shift=0.0, turn=0.0, size=(320, 160), fov=60.0, height=1.3):
    """A smooth pattern on flat ground, through the project's own camera model."""
    camera = Camera((shift, 0, height), (0, 0, -math.degrees(turn)), fov, size)
    rays = camera.unproject(np.ones(size[::-1], np.float32)) - np.array([shift, 0, height])
    ground = np.array([shift, 0, height]) + rays * (height / np.maximum(-rays[..., 2:], 1e-6))
    pattern = 128 + 100 * np.sin(ground[..., [0, 1, 0]] * [1.5, 0.7, 0.6])
    return np.where(rays[..., 2:] < 0, pattern, 255).astype(np.uint8)


@pytest.mark.parametrize(("shift", "turn"), [(0.7, 0), (0, 0.06), (-0.5, -0.04)])
@pytest.mark.parametrize("optics", [{}, {"size": (640, 360), "fov": 50.0, "height": 2.0}])
def test_a_warped_view_is_what_the_offset_camera_sees(shift, turn, optics):
    camera = RoadCamera(fov=optics.get("fov", 60), height=optics.get("height", 1.3))
    centred, truth = photograph(**optics), preprocess(photograph(shift, turn, **optics), CROP).astype(float)
    near = slice(25, None)  # Further away, the pattern is finer than the pixels.
    assert np.abs(shifted_view(centred, CROP, camera, PoseOffset(shift, turn)) - truth)[near].mean() < 1.5
    assert np.abs(preprocess(centred, CROP) - truth)[near].mean() > 15


@pytest.mark.parametrize("offset", [PoseOffset(1.0, 0.0), PoseOffset(-0.5, -0.05)])
def test_following_the_corrections_regains_the_centre_in_the_given_distance(offset):
    step = 0.01
    for remaining in np.arange(30, 0.5, -step):
        curvature = curvature_of(offset.correction(remaining))
        offset = PoseOffset(offset.shift + step * math.sin(offset.turn), offset.turn + step * curvature)
    assert (offset.shift, offset.turn) == pytest.approx((0, 0), abs=0.01)


def test_the_camera_comes_from_the_labels_where_they_have_one():
    labels = {
        "ego": {"position": [5, 5, 30.5], "rotation": [3, 0, 90]},
        "cameras": [{"position": [4, 5, 32.0], "rotation": [-7, 0, 90], "fov": 90}],
    }
    camera = RoadCamera().of(labels)
    assert (camera.fov, camera.height, camera.horizon) == pytest.approx((90, 2.0, 0.5 - 0.5 * 0.17633), abs=1e-4)
    assert RoadCamera(height=1.8).of({"steering": 0.1}).height == 1.8


def test_smoothing_is_a_gaussian_filter_that_stays_within_an_episode():
    taps, steps = np.zeros(60), np.tile(np.arange(30), 2)
    taps[[14, 29]] = 1
    smoothed = smooth(taps, np.repeat([0, 1], 30), steps, sigma=2)
    np.testing.assert_allclose(smoothed[8:21], cv2.getGaussianKernel(13, 2).ravel())
    assert not smoothed[30:].any()
