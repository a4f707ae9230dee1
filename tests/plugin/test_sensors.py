"""What the client derives from the plugin's depth, stencil, poses and boxes."""

import itertools

import numpy as np
import pytest

from deepgtav.buffers import Semantic, Stencil
from deepgtav.camera import Camera, rotation_matrix
from deepgtav.errors import VpilotError
from tests.plugin.test_capture import GROUND
from tests.simulator.render.test_flow import warped
from tests.vpilot.sensors.drives import TOWN, drive
from tests.vpilot.sensors.test_inertial import dead_reckoning_error
from tests.vpilot.sensors.test_radar import returns_by_object
from vpilot.link import connect
from vpilot.recording.preview import preview
from vpilot.sensors.radar_settings import radar_points

ROAD = TOWN | {"traffic": 3, "drivingMode": [786603, 15], "startSpeed": 10}
FRAME = (320, 180)


def test_semantics_name_what_they_can_and_no_more(game):
    rig = ({}, {"name": "rear", "rotation": [0, 0, 180], "position": [0, -2.5, 0.8]})
    sample = drive(("semantic", "stencil", "instances"), 2, ROAD, host=game.address, frame=FRAME, cameras=rig)[1]
    for view in ("front", "rear"):
        semantic, stencil, ids = (sample.buffer(name, view) for name in ("semantic", "stencil", "instances"))
        np.testing.assert_array_equal(semantic == Semantic.SKY, stencil == Stencil.SKY)
        assert (semantic[(ids == 0) & (stencil == Stencil.BACKGROUND)] == Semantic.UNKNOWN).all()
        cars = [obj for obj in sample.labels["vehicles"] if obj["views"].get(view, {}).get("box2d")]
        assert cars
        for car in (car for car in cars if car["type"] == "car"):
            rows, columns = np.nonzero(ids == car["id"])
            assert car["views"][view]["box2d"] == [columns.min(), rows.min(), columns.max() + 1, rows.max() + 1]
            assert (semantic[rows, columns] == Semantic.CAR).all()


def test_flow_leads_back_to_the_same_cars_and_the_same_ground(game):
    """The stand-in's traffic differs from start to start, so the drive is long enough to meet near cars too."""
    rig = ({"rotation": [0, 0, 20], "fov": 30},)
    samples = drive(("flow", "depth", "instances"), 60, ROAD, {}, game.address, frame=FRAME, cameras=rig)
    assert not samples[0].buffer("flow").any() and "vehicles" not in samples[0].labels
    with_flow, without = [], []
    for before, now in itertools.pairwise(samples):
        flow, own = now.buffer("flow"), now.instances != 0
        own[:, :40] = False  # which came from outside the picture
        with_flow += [*(warped(before.instances.astype(np.float32), flow) == now.instances)[own]]
        without += [*(before.instances == now.instances)[own]]
        earlier, present = (Camera.from_label(sample.labels["cameras"][0]) for sample in (before, now))
        pixel = earlier.project(present.unproject(now.depth)[170, 200])[0]
        assert own[170, 200] or flow[170, 200] == pytest.approx(pixel - (200.5, 170.5), abs=0.1)
    assert np.mean(with_flow) > 0.93 and np.mean(with_flow) > np.mean(without) + 0.05


def test_the_imu_adds_up_to_the_pose_and_gnss_follows_it(game):
    samples = drive(("imu", "gnss"), 51, ROAD | {"startSpeed": 0}, {"rate": 5}, game.address)
    assert dead_reckoning_error(samples) < 0.5
    moved = np.subtract(samples[-1].labels["ego"]["position"], samples[0].labels["ego"]["position"])
    north, east, _ = (samples[-1].buffer("gnss") - samples[0].buffer("gnss")) * (110_922, 92_385, 1)
    assert (east, north) == pytest.approx(moved[:2], abs=0.1) and np.hypot(east, north) > 20


def test_radar_agrees_with_the_labels_velocities(game):
    """From so small a screen, about one return in a thousand is of the road, and may lie under a moving car."""
    samples = drive(("radar",), 4, ROAD, host=game.address)
    owners, errors = np.concatenate([returns_by_object(sample) for sample in samples]).T
    assert (owners != 0).sum() > 10 and (np.abs(errors) < 0.01).mean() > 0.99
    pose, points = samples[-1].labels["radar"], radar_points(samples[-1].buffer("radar"))[:, :3]
    heights = points @ rotation_matrix(pose["rotation"])[2] + pose["position"][2] - GROUND
    assert (heights < 0.1).mean() < 0.03
    before = {car["id"]: car for car in samples[-2].labels["vehicles"]}
    pairs = [(before[car["id"]], car) for car in samples[-1].labels["vehicles"] if car["id"] in before]
    steady = [(was, car) for was, car in pairs if was["speed"] == pytest.approx(car["speed"]) != 0]  # Some stop dead.
    assert steady
    for was, car in steady:
        assert np.subtract(car["position"], was["position"]) * 10 == pytest.approx(car["velocity"], abs=1)


def test_a_camera_with_intrinsics_sees_the_ground_where_it_is(game):
    lens = {"fx": 200, "fy": 180, "cx": 100, "cy": 40}
    (sample,) = drive(
        ("depth", "stencil"), 1, ROAD, host=game.address, frame=(240, 120), cameras=({"intrinsics": lens},)
    )
    camera = Camera.from_label(sample.labels["cameras"][0])
    assert camera.pinhole() == pytest.approx((200, 180, 100, 40)) and sample.depth.shape == (120, 240)
    heights = camera.unproject(sample.depth)[(sample.stencil == 0) & (sample.depth < 15), 2]
    assert np.median(np.abs(heights - GROUND)) < 0.02


def test_noise_is_seeded_as_in_the_simulator(game):
    there, here = (drive(("gnss",), 1, ROAD, {}, host, gnss="gps")[0] for host in (game.address, None))
    errors = [sample.buffer("gnss")[2] - sample.labels["gnss"]["position"][2] for sample in (there, here)]
    assert errors[0] == pytest.approx(errors[1]) and errors[0] != 0


def test_lane_lines_are_refused_and_the_preview_does_without(game):
    with connect(game.address) as link:
        assert preview(link, {"seed": 1}, (160, 90), 0.2).shape == (4 * 94 - 4, 3 * 164 - 4, 3)
        with pytest.raises(VpilotError, match="laneLines"):
            link.start(ROAD, {"laneLines": True})
