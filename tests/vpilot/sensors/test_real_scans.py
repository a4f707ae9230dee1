"""`vpilot lidar`."""

import contextlib
import shutil
from pathlib import Path

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plyfile import PlyData
from scipy.spatial import KDTree

from deepgtav.errors import VpilotError
from vpilot.sensors import Lidar, load_lidar
from vpilot.sensors.real_scans import GriddedScan, fill_holes, read_grid, read_points, to_grid

SMALL = Lidar(elevations=(2, -3, -11), columns=360)
VERSION_1 = Path(__file__).with_name("grid_1.npz")


def made_up():
    scan = np.random.default_rng(0).uniform((3, 0, 1), (60, 1, 1), SMALL.shape).astype(np.float32)
    scan[1, 50:90] = 0
    return GriddedScan(scan, np.array([2.5, -3.25, -10.0]), np.array([0.2, 0.2, 0.12]))


def test_real_scans_come_back_from_the_grid(test_data, tmp_path, vpilot):
    (tmp_path / "scans").mkdir()
    originals = [Path(shutil.copy(path, tmp_path / "scans")) for path in sorted(test_data.glob("kitti/*/*.bin"))[::4]]
    assert vpilot("lidar", "grid", tmp_path / "scans", tmp_path / "grids").code == 0
    assert vpilot("lidar", "points", tmp_path / "grids", tmp_path / "back").code == 0
    for original in originals:
        before, after = (read_points(path)[:, :3] for path in (original, tmp_path / "back" / original.name))
        assert (KDTree(after).query(before[::10])[0] < 0.1).mean() > 0.95
        assert (KDTree(before).query(after[::10])[0] < 0.1).mean() > 0.95  # and few are made up
    assert len(originals) == 3


def test_each_lasers_height_and_elevation_are_found():
    grid = to_grid(made_up().points(), SMALL)
    for found, true in zip(vars(grid).values(), vars(made_up()).values(), strict=True):
        np.testing.assert_allclose(found, true, atol=1e-4)


def test_points_in_any_order():
    grid = GriddedScan.of(made_up().scan, SMALL)
    np.testing.assert_allclose(
        to_grid(np.random.default_rng(1).permutation(grid.points()), SMALL).scan, grid.scan, 1e-5
    )


def test_a_bin_file_has_x_forward_and_y_left():
    scan = to_grid(np.float32([(10, 0.1, 0.35, 0.5), (0.1, 20, 0.7, 0.25)]), SMALL).scan
    assert np.argwhere(scan[..., 2]).tolist() == [[0, 90], [0, 179]]


def test_only_holes_among_valid_rays_are_filled():
    scan = np.full((3, 12, 3), (8, 0.5, 1), np.float32)
    scan[1, 0] = scan[:, 4:9] = 0
    filled = fill_holes(scan)
    assert filled[1, 0].tolist() == [8, 0.5, 1] and not filled[:, 4:9].any()


def test_a_picture_and_a_ply_file(tmp_path, vpilot):
    assert vpilot("lidar", "show", VERSION_1, tmp_path / "scan.png").code == 0
    assert cv2.imread(str(tmp_path / "scan.png")).std() > 20
    assert "already exists" in vpilot("lidar", "show", VERSION_1, tmp_path / "scan.png").code
    assert vpilot("lidar", "points", VERSION_1, tmp_path / "scan.ply").code == 0
    vertices = PlyData.read(tmp_path / "scan.ply", mmap=False)["vertex"]
    np.testing.assert_allclose(vertices["y"], made_up().points()[:, 0], atol=1e-5)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.bin", bytes(37), "cut off at byte 37: point 3 has 5 of its 16 bytes"),
        ("a.bin", bytes(32) + b"\xff" * 16, "byte 32: expected float32"),
        ("a.bin", b"", "cut off at byte 0"),
        ("a.npz", b"PK", "not a grid"),
        ("a.las", b"", "is none of"),
    ],
)
def test_a_bad_file_is_named(tmp_path, vpilot, name, content, cause):
    (tmp_path / name).write_bytes(content)
    message = vpilot("lidar", "grid", tmp_path / name, tmp_path / "out.npz").code
    assert cause in message and name in message and not (tmp_path / "out.npz").exists()


@given(st.lists(st.tuples(*[st.floats(-99, 99, width=32)] * 4), min_size=1, max_size=30))
def test_any_points_give_a_sound_grid(points):
    scan = to_grid(np.float32(points), load_lidar("vlp16")).scan
    assert np.isfinite(scan).all() and scan[..., 0].max() <= 100


@given(st.floats(0, 1), st.binary(min_size=1, max_size=4))
def test_a_damaged_grid_never_crashes_the_reader(tmp_path_factory, share, noise):
    content, path = bytearray(VERSION_1.read_bytes()), tmp_path_factory.getbasetemp() / "fuzz.npz"
    at = int(share**0.2 * len(content))
    content[at : at + len(noise)] = noise
    path.write_bytes(content)
    with contextlib.suppress(VpilotError):
        assert read_grid(path).scan.shape == SMALL.shape
