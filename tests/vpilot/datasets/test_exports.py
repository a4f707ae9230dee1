import configparser
import csv

import cv2
import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from deepgtav.sample import Sample
from tests.vpilot.datasets import kitti_reference, made_up
from vpilot import open_dataset
from vpilot.datasets.encoding import encode
from vpilot.datasets.exports.coco import run_lengths
from vpilot.datasets.manifest import Manifest
from vpilot.datasets.writer import DatasetWriter
from vpilot.viz.video import VideoReader

# pycocotools predates NumPy 2's `copy` keyword.
old_numpy = pytest.mark.filterwarnings("ignore:__array__ implementation:DeprecationWarning")


@pytest.fixture
def export(folder, tmp_path, vpilot):
    def run(format_name, *more, name="out"):
        assert vpilot("dataset", "export", folder, tmp_path / name, "--format", format_name, *more).code == 0
        return tmp_path / name

    return run


def visible(number):
    labels = made_up.sample(number).labels
    return labels["vehicles"][0], labels["peds"][0]


@old_numpy
def test_pycocotools_reads_boxes_and_masks(export):
    from pycocotools.coco import COCO
    from pycocotools.cocoeval import COCOeval

    out = export("coco", "--where", "weather = 'RAIN'")
    coco = COCO(out / "annotations.json")
    assert len(coco.imgs) == 10 and len(coco.anns) == 20
    assert [kind["name"] for kind in coco.loadCats(coco.getCatIds(supNms=["person"]))] == ["pedestrian"]
    detections = []
    for number, image in enumerate(coco.imgs.values(), start=10):
        assert cv2.imread(str(out / "images" / image["file_name"])).shape == (image["height"], image["width"], 3)
        for annotation, obj in zip(coco.imgToAnns[image["id"]], visible(number), strict=True):
            assert coco.cats[annotation["category_id"]]["name"] == obj["type"]
            np.testing.assert_array_equal(coco.annToMask(annotation), made_up.sample(number).instances == obj["id"])
            left, top, right, bottom = obj["box2d"]
            box = {"bbox": [left, top, right - left, bottom - top], "score": 1}
            detections.append({"image_id": image["id"], "category_id": annotation["category_id"], **box})
    evaluation = COCOeval(coco, coco.loadRes(detections), "bbox")
    evaluation.evaluate()
    evaluation.accumulate()
    evaluation.summarize()
    assert evaluation.stats[0] == pytest.approx(1)


@given(arrays(bool, array_shapes(min_dims=2, max_dims=2, max_side=60), fill=st.booleans()))
def test_masks_are_encoded_as_pycocotools_does(mask):
    import pycocotools.mask

    assert run_lengths(mask) == pycocotools.mask.encode(np.asfortranarray(mask, np.uint8))["counts"].decode()


def test_yolo(export):
    out = export("yolo")
    description = yaml.safe_load((out / "data.yaml").read_text())
    assert [len(list((out / description[split]).glob("*.jpg"))) for split in ("train", "val")] == [20, 10]
    rows = np.loadtxt(out / "labels" / "val" / "000002_000004.txt")
    for (kind, x, y, width, height), obj in zip(rows, visible(24), strict=True):
        assert description["names"][kind] == obj["type"]
        box = np.array([x - width / 2, y - height / 2, x + width / 2, y + height / 2]) * (made_up.SIZE * 2)
        assert box == pytest.approx(obj["box2d"], abs=1e-3)


def test_kitti_boxes_project_onto_the_2d_boxes(export):
    out = export("kitti")
    for number in (0, 9):
        found = kitti_reference.read_frame(out, f"{number:06d}")
        assert [row.type for row in found] == ["Pedestrian", "Car"]
        for row, obj in zip(found, visible(number)[::-1], strict=True):
            fitted = row.projected if row.type == "Car" else np.subtract(obj["box2d"], 0.5)
            assert row.box2d == pytest.approx(fitted, abs=0.1)
            assert row.projected == pytest.approx(np.subtract(obj["box2d"], 0.5), abs=0.6)
    assert found[1].turn == pytest.approx(np.radians(-110), abs=0.01)  # 20 degrees left of straight ahead
    assert found[1].location == pytest.approx([-2, 1.3, 9.5])


def test_kitti_counts_pixels_from_the_first_ones_centre(tmp_path, vpilot):
    sample = made_up.sample(0)
    sample.labels["vehicles"][0] |= {
        "position": [0.0, 5.0, 1.3],
        "extent": [[-9, -1, -9], [9, 1, 9]],
    }  # fills the frame
    folder = made_up.write(tmp_path / "near", samples=[sample])
    assert vpilot("dataset", "export", folder, tmp_path / "out", "--format", "kitti").code == 0
    assert kitti_reference.read_frame(tmp_path / "out", "000000")[1].box2d == [0, 0, 95, 47]
    name, *numbers = (tmp_path / "out/calib/000000.txt").read_text().splitlines()[2].split()
    assert (name, float(numbers[2]), float(numbers[6])) == ("P2:", 47.5, 23.5)


def test_mot_has_the_benchmarks_own_class_numbers(tmp_path, vpilot):
    sample = made_up.sample(0)
    kinds = ("pedestrian", "bus", "prop", "bicycle", "speed_sign", "motorcycle")
    objects = [
        {"id": number, "type": kind, "box2d": [0, 0, 4, 2], "visible": 1} for number, kind in enumerate(kinds, 1)
    ]
    folder = made_up.write(
        tmp_path / "mixed",
        samples=[Sample(sample.labels | {"vehicles": objects, "peds": []}, {("rgb", "front"): sample.rgb})],
    )
    assert vpilot("dataset", "export", folder, tmp_path / "out", "--format", "mot").code == 0
    truth = tmp_path / "out/000000_000000/gt"
    rows = [f"1,{track},1,1,4,2,1,{kind},1" for track, kind in enumerate((1, 3, 4, 5), 1)]
    assert (truth / "gt.txt").read_text().split() == rows
    assert (truth / "labels.txt").read_text().split()[:5] == [
        "pedestrian",
        "person_on_vehicle",
        "car",
        "bicycle",
        "motorbike",
    ]


@pytest.mark.filterwarnings("ignore:Operation with tuple is deprecated")  # within motmetrics
def test_motmetrics_reads_the_tracks(export):
    import motmetrics

    out = export("mot", "--where", "step != 4 and episode = 1")
    assert sorted(path.name for path in out.iterdir()) == ["000001_000000", "000001_000005"]
    sequence = out / "000001_000005"
    about = configparser.ConfigParser()
    about.read(sequence / "seqinfo.ini")
    assert about.getint("Sequence", "seqLength") == len(list((sequence / "img1").iterdir())) == 5
    truth = motmetrics.io.loadtxt(sequence / "gt" / "gt.txt", fmt="mot16", min_confidence=1)
    assert len(truth) == 10
    for frame in range(1, 6):
        for track, obj in enumerate(visible(14 + frame), start=1):
            row = truth.loc[frame, track]
            assert [row.X, row.Y, row.X + row.Width, row.Y + row.Height] == obj["box2d"]


def test_csv(export):
    with export("csv", name="labels.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert [float(row["speed"]) for row in rows] == list(range(30))
    assert [rows[19][key] for key in ("weather", "collision.type", "count.car", "hour")] == ["RAIN", "car", "1", "9"]


def test_text_in_a_csv_stays_text(tmp_path, vpilot):
    labels = {"episode": 0, "step": 0, "name": '=SUM(1,"2")', "steering": -0.5}
    folder = made_up.write(tmp_path / "named", samples=[Sample(labels, {})])
    assert vpilot("dataset", "export", folder, tmp_path / "out.CSV").code == 0
    assert (tmp_path / "out.CSV").read_text().splitlines()[1] == '0,0,"\'=SUM(1,""2"")",-0.5'


def test_mp4(export):
    video = VideoReader(export("mp4", name="drive.mp4"))
    assert video.fps == 10
    assert [frame[..., 1].mean() for frame in video] == pytest.approx(range(0, 150, 5), abs=4)


def test_minari_reads_the_episodes(export, tmp_path, monkeypatch):
    import minari

    export("minari", name="drive-v0")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    dataset = minari.load_dataset("drive-v0")
    assert (dataset.total_episodes, dataset.total_steps) == (3, 27)
    first, crashed, _ = dataset.iterate_episodes()
    assert first.observations.shape == (10, 48, 96, 3)
    assert first.observations[..., 1].mean(axis=(1, 2)) == pytest.approx(range(0, 50, 5), abs=3)
    assert first.actions[2] == pytest.approx([-0.05, 0.25])  # what led to step 3, which brakes
    assert first.rewards[2] == pytest.approx(0.2 * (2 - 0.2))  # 3 of 15 m/s, on the lane's centre
    assert first.truncations.tolist() == crashed.terminations.tolist() == [False] * 8 + [True]
    assert not first.terminations.any() and not crashed.truncations.any()
    assert crashed.rewards[-1] == -10


def test_minari_keeps_the_state_with_another_camera(tmp_path, vpilot):
    import minari

    rig = ("--rig", "stereo", "--size", "64x32", "--with", "state", "--frames", 3)
    assert vpilot("record", tmp_path / "rigged", *rig).code == 0
    recorded = open_dataset(tmp_path / "rigged")
    other = recorded[0].labels["cameras"][1]["name"]
    export = ("dataset", "export", tmp_path / "rigged", tmp_path / "other-v0", "--format", "minari")
    assert vpilot(*export, "--camera", other).code == 0
    states = minari.MinariDataset(tmp_path / "other-v0/data")[0].observations["state"]
    np.testing.assert_array_equal(states, [sample.buffer("state") for sample in recorded])


def test_minari_keeps_a_lossless_recording_lossless(tmp_path, vpilot):
    import minari

    noise = np.random.default_rng(0).integers(256, size=(2, 48, 96, 3), dtype=np.uint8)
    with DatasetWriter(tmp_path / "exact", Manifest(source="test")) as writer:
        for number, rgb in enumerate(noise):
            writer.add(encode(Sample(made_up.sample(number).labels, {("rgb", "front"): rgb}), "png"))
    assert vpilot("dataset", "export", tmp_path / "exact", tmp_path / "exact-v0", "--format", "minari").code == 0
    np.testing.assert_array_equal(minari.MinariDataset(tmp_path / "exact-v0/data")[0].observations, noise)


@pytest.mark.parametrize(
    ("format_name", "cause"),
    [("coco", "no object labels"), ("kitti", "camera"), ("mp4", "no picture"), ("minari", "lacks"), ("voc", "one of")],
)
def test_a_failed_export_names_the_cause_and_leaves_nothing(tmp_path, vpilot, format_name, cause):
    folder = made_up.write(tmp_path / "bare", samples=[Sample({"episode": 0, "step": 0}, {})])
    assert cause in vpilot("dataset", "export", folder, tmp_path / "out", "--format", format_name).code
    assert [path.name for path in tmp_path.iterdir()] == ["bare"]


def test_an_export_overwrites_nothing(folder, tmp_path, vpilot):
    (tmp_path / "labels.csv").write_text("mine")
    assert "already exists" in vpilot("dataset", "export", folder, tmp_path / "labels.csv").code
    assert (tmp_path / "labels.csv").read_text() == "mine"
