"""KITTI and GTAVisionExport."""

import shutil

import numpy as np
import pytest

from deepgtav.camera import Camera, box_corners
from deepgtav.labels import objects
from tests.vpilot.datasets import kitti_reference, made_up
from vpilot import open_dataset
from vpilot.sensors.real_scans import read_points


def test_real_kitti_files_survive_import_and_export(test_data, tmp_path, vpilot):
    assert vpilot("dataset", "import", test_data / "kitti", tmp_path / "set").code == 0
    assert vpilot("dataset", "export", tmp_path / "set", tmp_path / "out", "--format", "kitti").code == 0
    originals = list((test_data / "kitti").glob("*/*"))
    assert len(originals) == 48
    for original in originals:
        copy = tmp_path / "out" / original.parent.name / original.name
        if original.suffix == ".txt":
            assert copy.read_text().split() == original.read_text().split()
        else:
            assert copy.read_bytes() == original.read_bytes()


def test_real_kitti_objects_are_where_kitti_projects_them(test_data, tmp_path, vpilot):
    vpilot("dataset", "import", test_data / "kitti", tmp_path / "set")
    compared = 0
    for sample in open_dataset(tmp_path / "set"):
        labels, view = sample.labels, sample.labels["cameras"][0]
        objects = sorted(labels["vehicles"] + labels["peds"], key=lambda obj: obj["id"])
        for obj, row in zip(objects, kitti_reference.read_frame(test_data / "kitti", labels["name"]), strict=True):
            corners = box_corners(obj["position"], obj["rotation"], obj["extent"])
            assert Camera.from_label(view).project_box(corners) == pytest.approx(row.projected, abs=0.01)
            compared += 1
    assert compared == 42


@pytest.fixture
def kitti(folder, tmp_path, vpilot):
    vpilot("dataset", "export", folder, tmp_path / "training", "--format", "kitti", "--where", "speed < 2")
    return tmp_path / "training"


def test_our_own_kitti_export_comes_back(kitti, tmp_path, vpilot):
    label = kitti / "label_2" / "000001.txt"
    label.write_text(label.read_text() + "\n", encoding="utf-16", newline="\r\n")
    assert vpilot("dataset", "import", tmp_path, tmp_path / "back").code == 0
    car, original = open_dataset(tmp_path / "back")[1].labels["vehicles"][0], made_up.sample(1).labels["vehicles"][0]
    corners = [box_corners(obj["position"], obj["rotation"], obj["extent"]) for obj in (car, original)]
    np.testing.assert_allclose(corners[0], corners[1] - (0, 1.5, 1.3), atol=0.02)  # the camera is the new origin


def test_a_kitti_folder_without_calibrations_has_boxes_and_no_cameras(kitti, tmp_path, vpilot):
    shutil.rmtree(kitti / "calib")
    assert vpilot("dataset", "import", kitti, tmp_path / "back").code == 0
    labels = open_dataset(tmp_path / "back")[1].labels
    assert labels["vehicles"][0]["box2d"] and "cameras" not in labels
    assert vpilot("dataset", "export", tmp_path / "back", tmp_path / "out", "--format", "kitti").code == 0
    assert not (tmp_path / "out" / "calib").exists()
    for name in ("label_2/000001.txt", "ImageSets/val.txt"):
        assert (tmp_path / "out" / name).read_text() == (kitti / name).read_text()


CAR = "Car 0.00 0 -1.50 10.00 20.00 30.00 40.00 1.50 1.80 4.00 1.00 1.50 12.00 -1.50"


@pytest.mark.parametrize("extra", ["77 250 hatchback 0", "sedan", "77 250"])
def test_columns_after_kittis_own_are_left_out(kitti, tmp_path, vpilot, extra):
    (kitti / "label_2" / "000000.txt").write_text(f"{CAR} {extra}\n{CAR} 0.75\n")
    assert "after KITTI's 15 were left out: 1," in vpilot("dataset", "import", kitti, tmp_path / "back").out
    assert vpilot("dataset", "export", tmp_path / "back", tmp_path / "out", "--format", "kitti").code == 0
    assert (tmp_path / "out" / "label_2" / "000000.txt").read_text() == f"{CAR}\n{CAR} 0.75\n"


def test_2d_boxes_in_kittis_format_are_not_taken_for_yolo(kitti, tmp_path, vpilot):
    shutil.rmtree(kitti / "calib")
    (kitti / "image_2").rename(kitti / "images")
    rows = (f"{name} 0 0 0 10 20 30 40 0 0 0 0 0 0 0\n" for name in ("person", "traffic light", "pothole", "Auto"))
    ((kitti / "label_2").rename(kitti / "labels") / "000000.txt").write_text("".join(rows))
    assert (
        vpilot("dataset", "import", kitti, tmp_path / "back", "--classes", "auto=car", "--json").json["source"]
        == "kitti"
    )
    found = [*objects(open_dataset(tmp_path / "back")[0].labels)]
    assert [obj["type"] for obj in found] == ["car", "pedestrian", "traffic_light", "pothole"]
    assert all(obj["box2d"] == [10, 20, 30, 40] and "extent" not in obj for obj in found)


def test_a_scan_of_five_numbers_a_point_keeps_the_axes_of_its_calibration(kitti, tmp_path, vpilot):
    (kitti / "velodyne").mkdir()
    np.float32([(9, -2, -1.5, 51, 3)] * 4).tofile(kitti / "velodyne" / "000000.bin")
    assert "divided by 255: 1," in vpilot("dataset", "import", kitti, tmp_path / "back").out
    np.testing.assert_allclose(open_dataset(tmp_path / "back")[0].buffer("velodyne"), [(9, -2, -1.5, 0.2)] * 4)
    ply = vpilot("dataset", "export", tmp_path / "back", tmp_path / "ply", "--format", "ply", "--where", "episode = 0")
    assert ply.code == 0
    np.testing.assert_allclose(read_points(tmp_path / "ply" / "000000_000000.velodyne.ply"), [(9, -2, -1.5, 0.2)] * 4)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("label_2/000001.txt", "Car 0 0 1", "line 1: expected a type and 14 numbers"),
        ("label_2/000001.txt", "0 3 " + CAR, "a tracking file"),
        ("calib/000001.txt", "P2: 1 2 x", "line 1: expected a name and then numbers"),
        ("calib/000001.txt", "", "has no P2"),
        ("image_2/000001.png", "", "is not a picture"),
        ("image_2/000002.png", "", "has no calibration"),
    ],
)
def test_a_broken_kitti_folder_names_the_file(kitti, tmp_path, vpilot, name, content, cause):
    (kitti / name).write_text(content)
    message = vpilot("dataset", "import", kitti, tmp_path / "back").code
    assert cause in message and name[-10:] in message
    assert not (tmp_path / "back").exists()


def test_a_real_frame_of_the_game(test_data, tmp_path, vpilot):
    assert vpilot("dataset", "import", test_data / "gta_visionexport", tmp_path / "set").code == 0
    (sample,) = open_dataset(tmp_path / "set")
    assert sample.rgb.shape == (1057, 1920, 3)
    assert [(sample.stencil == kind).sum() for kind in (1, 2)] == [47, 19156]
    near = next(obj for obj in sample.labels["vehicles"] if obj["id"] == 518409)
    assert near["box2d"] == pytest.approx([437, 504, 678, 602], abs=25)  # around its 3D box's corners
    assert np.median(sample.depth[sample.instances == 518409]) == pytest.approx(18.9, abs=2.8)  # its origin's
    assert (sample.instances[sample.stencil == 2] > 0).mean() > 0.95


def test_what_cannot_be_imported_says_so(tmp_path, folder, vpilot):
    (tmp_path / "notes.md").write_text("hello")
    assert "is none of" in vpilot("dataset", "import", tmp_path / "notes.md", tmp_path / "out").code
    assert "there is no" in vpilot("dataset", "import", tmp_path / "absent", tmp_path / "out").code
    assert "already" in vpilot("dataset", "import", folder, tmp_path / "out").code
