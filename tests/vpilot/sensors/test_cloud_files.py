"""Scans as nuScenes, PCL and other tools write them."""

import contextlib
import io

import numpy as np
import pypcd4
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.recfunctions import unstructured_to_structured
from plyfile import PlyData, PlyElement

from deepgtav.errors import VpilotError
from vpilot.datasets.scans import open_grids
from vpilot.sensors import load_lidar
from vpilot.sensors.real_scans import read_grid, read_points

COLUMNS = 60
POINTS = np.float32([(10, 2, -1.5, 51), (-4, 0.25, 1, 255), (3, -7, 0, 0)])  # forward, left, up, intensity
EXPECTED = POINTS / (1, 1, 1, 255)
FIELDS = [("intensity", "f4"), ("z", "f8"), ("time", "u4"), ("x", "f4"), ("y", "f4")]
HEADER = "VERSION .7\nFIELDS x y z intensity\nSIZE 4 4 4 4\nTYPE F F F F\nCOUNT 1 1 1 1\nWIDTH 3\nHEIGHT 1\nPOINTS 3\n"
ROWS = "10 2 -1.5 51\n-4 0.25 1 255\n3 -7 0 0\n"


def sweep(elevations):
    """(columns, lasers, 5) with a ring last: 20 m all round but for 5 m on the left, which is also brighter."""
    around, up = np.meshgrid((np.arange(COLUMNS) + 0.5) / COLUMNS * 2 * np.pi, np.radians(elevations), indexing="ij")
    is_left = np.abs(around - np.pi / 2) < np.pi / 4
    rays = np.stack([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)], axis=-1)
    rings = np.broadcast_to(np.arange(len(elevations)), up.shape)
    return np.dstack([rays * np.where(is_left, 5, 20)[..., None], np.where(is_left, 204, 51), rings]).astype("<f4")


def assert_is_the_sweep(grid, elevations):
    np.testing.assert_allclose(grid.elevations, sorted(elevations, reverse=True), atol=0.01)
    columns = grid.scan.shape[1]
    for row in grid.scan:
        for eighth, expected in ((1.2, (5, 0.8, 1)), (5.2, (20, 0.2, 1))):  # within the left and the right quarter
            rays = row[int(eighth * columns / 8) :][: columns // 6]
            np.testing.assert_allclose(np.unique(rays[rays[:, 2] > 0].round(2), axis=0), [expected], atol=0.02)


def records(points):
    table = np.zeros(len(points), FIELDS)
    table["x"], table["y"], table["z"], table["intensity"] = points[:, :4].T
    return table


def pcd(table, encoding, height=1):
    cloud, file = (
        pypcd4.PointCloud.from_points([table[name] for name in table.dtype.names], *fields_of(table)),
        io.BytesIO(),
    )
    cloud.metadata.width, cloud.metadata.height = len(table) // height, height
    cloud.save(file, pypcd4.Encoding(encoding))
    return file.getvalue()


def fields_of(table):
    return table.dtype.names, [table.dtype[name] for name in table.dtype.names]


def ply(table, **form):
    camera, faces = np.zeros(2, [("focal", "f8")]), np.array([([0, 1, 2],)], [("vertex_indices", "i4", 3)])
    elements = [PlyElement.describe(*pair) for pair in ((camera, "camera"), (table, "vertex"), (faces, "face"))]
    PlyData(elements, comments=["made in a test"], **form).write(file := io.BytesIO())
    return file.getvalue()


WRITERS = {
    "ascii.pcd": lambda table: pcd(table, "ascii"),
    "binary.pcd": lambda table: pcd(table, "binary") + bytes(100),  # PCL pads to a whole page
    "compressed.pcd": lambda table: pcd(table, "binary_compressed"),
    "ascii.ply": lambda table: ply(table, text=True),
    "little.ply": lambda table: ply(table, byte_order="<"),
    "big.PLY": lambda table: ply(table, byte_order=">"),
}


def read(folder, name, content):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_points(folder / name)


@pytest.mark.parametrize("name", ["sweep.pcd.bin", "sweep.bin"])
def test_five_numbers_a_point_have_nuscenes_axes_and_lasers(tmp_path, vpilot, caplog, name):
    elevations = load_lidar("hdl32e").elevations[::-1]
    forward, left, *rest = sweep(elevations).reshape(-1, 5).T
    np.column_stack([-left, forward, *rest]).tofile(tmp_path / name)
    assert (tmp_path / name).stat().st_size % 16 == 0  # so that its length does not give it away
    assert vpilot("lidar", "grid", tmp_path / name, tmp_path / "grid.npz").code == 0
    assert_is_the_sweep(grid := read_grid(tmp_path / "grid.npz"), elevations)
    assert grid.scan.shape == load_lidar("nuscenes").shape
    assert ("read as nuScenes'" in caplog.text) == (name == "sweep.bin")


@pytest.mark.parametrize("form", ["rings", "rows", "columns", "plain"])
def test_a_cloud_finds_its_own_sensor(tmp_path, vpilot, caplog, form):
    elevations = load_lidar("vlp16").elevations if form == "plain" else (4, -21, 17, -9, 0.5)
    points = sweep(elevations)
    points[COLUMNS // 2, :, :3] = np.nan
    points = points.transpose(1, 0, 2) if form == "rows" else points
    layout = np.dtype([(name, "f4") for name in ("x", "y", "z", "intensity", "ring" if form == "rings" else "t")])
    table = unstructured_to_structured(points.reshape(-1, 5), layout)
    (tmp_path / "a.pcd").write_bytes(pcd(table, "binary", len(points) if form in ("rows", "columns") else 1))
    assert vpilot("lidar", "grid", tmp_path / "a.pcd", tmp_path / "grid.npz").code == 0
    assert_is_the_sweep(read_grid(tmp_path / "grid.npz"), elevations)
    assert not caplog.text
    assert vpilot("lidar", "grid", tmp_path / "a.pcd", tmp_path / "wrong.npz", "--lidar", "hdl64e").code == 0
    assert "off the rays of a sensor with 64 lasers" in caplog.text


@pytest.mark.parametrize("name", WRITERS)
@given(
    st.lists(st.tuples(*[st.integers(-800, 800)] * 3, st.integers(0, 8)), min_size=1, max_size=5),
    st.permutations(FIELDS),
)
def test_what_a_library_wrote_comes_back(tmp_path_factory, name, eighths, fields):
    points = np.tile(np.float32(eighths) / 8, (12, 1))  # pypcd4 compresses only what shrinks
    table = records(np.vstack([points, (np.nan, np.nan, np.nan, 0)]))
    shuffled = np.zeros(len(table), fields)
    for field, _ in fields:
        shuffled[field] = table[field]
    np.testing.assert_array_equal(read(tmp_path_factory.getbasetemp(), name, WRITERS[name](shuffled)), points)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.pcd", "\ufeff# .PCD\r\n" + f"{HEADER}DATA ascii\n{ROWS}\n".replace(" ", "\t").replace("\n", " \r\n")),
        ("a.pcd", f"COLUMNS x y z intensity\nPOINTS 3\nDATA ascii\n{ROWS}"),
        ("a.pcd", f"{HEADER}DATA ascii\n{ROWS}".replace("\n", "\r")),
        ("a.bin", POINTS.tobytes()),
        ("a.bin", np.c_[POINTS, POINTS[:, :2] / 7].tobytes()),
        ("a.bin", np.vstack([POINTS, [np.nan] * 4], dtype="<f4").tobytes()),
    ],
    ids=["windows", "old header", "old Mac", "bytes for intensity", "six numbers", "no return"],
)
def test_other_ways_to_write_a_cloud(tmp_path, name, content):
    np.testing.assert_allclose(read(tmp_path, name, content), EXPECTED, 1e-6)


def test_carlas_y_is_to_the_right(tmp_path):
    header = "ply\nformat ascii 1.0\nelement vertex 1\n" + "".join(f"property float32 {name}\n" for name in "xyzI")
    assert read(tmp_path, "a.ply", f"{header}end_header\n8 2 -1 0.5\n").tolist() == [[8, -2, -1, 0.5]]


def test_a_nuscenes_scan_keeps_its_rows_where_lasers_see_nothing_or_are_a_little_off(tmp_path):
    elevations = np.add(load_lidar("hdl32e").elevations[:3:-1], 0.4)
    sweep(elevations).tofile(tmp_path / "a.pcd.bin")
    scan = open_grids(tmp_path / "a.pcd.bin", None)[0].scan
    assert scan[..., 2].any(axis=1).tolist() == [False] * 4 + [True] * 28


def test_points_are_converted_as_they_are_and_our_ply_comes_back(tmp_path, vpilot):
    read(tmp_path, "a.pcd", f"{HEADER}DATA ascii\n{ROWS}")
    assert vpilot("lidar", "points", tmp_path / "a.pcd", tmp_path / "b.ply").code == 0
    assert vpilot("lidar", "points", tmp_path / "b.ply", tmp_path / "c.bin").code == 0
    np.testing.assert_allclose(np.fromfile(tmp_path / "c.bin", "<f4").reshape(-1, 4), EXPECTED, 1e-6)
    assert "leave out .pcd" in vpilot("lidar", "points", tmp_path / "b.ply", tmp_path / "d.pcd.bin").code


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.pcd.bin", POINTS.tobytes(), "point 3 has 8 of its 20 bytes"),
        ("a.bin", np.tile(POINTS[:, :3], (4, 1)).tobytes(), "expected float32 x, y, z and intensity"),
        ("a.pcd", f"{HEADER}DATA binary\n".encode() + bytes(32), "promises 3 points, and it holds 2"),
        ("a.pcd", f"{HEADER}DATA ascii\n{ROWS}{ROWS}", "it has 6 rows"),
        ("a.pcd", f"{HEADER}DATA ascii\n{ROWS.replace('10', '5e6')}", "metres from the sensor"),
        ("a.pcd", f"{HEADER.replace('x y', 'u v')}DATA ascii\n{ROWS}", "have no x, y"),
        ("a.pcd", f"{HEADER}POINTS 9000000000\nDATA binary_compressed\n", "limit of 64 MiB"),
        ("a.pcd", f"{HEADER}COUNT 1 1 1 9000000000\nDATA binary\n", "limit of 1,024"),
        ("a.ply", WRITERS["little.ply"](records(POINTS))[:-20], "promises 3 points, and it holds 2"),
        ("a.ply", "solid cube", "no header that ends in end_header"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 50 else "",
)
def test_a_bad_cloud_is_refused_with_the_cause(tmp_path, name, content, cause):
    with pytest.raises(VpilotError, match=f"{name}: .*{cause}"):
        read(tmp_path, name, content)


@given(
    st.sampled_from([*WRITERS]), st.floats(0, 1), st.binary(max_size=3) | st.sampled_from([b"\n", b" ", b"99", b"-"])
)
def test_damage_never_crashes_a_reader(tmp_path_factory, name, share, noise):
    content = bytearray(WRITERS[name](records(np.tile(POINTS, (4, 1)))))
    at = int(share**2 * len(content))
    content[at : at + 2] = noise
    with contextlib.suppress(VpilotError):
        assert np.isfinite(read(tmp_path_factory.getbasetemp(), name, bytes(content))).all()


def test_eight_numbers_a_point_are_not_taken_for_two_points(tmp_path):
    padded = np.zeros((100, 8), "<f4")
    padded[:, :3], padded[:, 3], padded[:, 4] = np.random.default_rng(0).normal(0, 9, (100, 3)), 1, 0.3
    padded.tofile(tmp_path / "scan.bin")
    with pytest.raises(VpilotError, match="8 numbers"):
        read_points(tmp_path / "scan.bin")
