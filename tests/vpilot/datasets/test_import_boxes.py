"""COCO and YOLO folders."""

import contextlib
import io

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from pycocotools.coco import COCO

from deepgtav.errors import VpilotError
from deepgtav.labels import objects
from tests.vpilot.datasets import brought
from tests.vpilot.datasets.brought import coco, greys
from vpilot import open_dataset
from vpilot.datasets.exports import export_dataset
from vpilot.datasets.imports import Source
from vpilot.datasets.imports.coco import MAX_JSON
from vpilot.datasets.imports.yolo import read_labels
from vpilot.studio.gallery import DatasetRegistry

# Every layout holds a car in a training picture of grey 10, and a person in a validation picture of grey 20.
CAR, PERSON = "1 0.25 0.5 0.3 0.2\n", "0 0.5 0.5 0.1 0.8\n"
NAMES = "person\ncar\n"
TRAIN = coco({"a.jpg": [{"category_id": 3, "bbox": [10, 20, 30, 10]}]}, {1: "person", 3: "car"})
VAL = coco({"a.jpg": [{"category_id": 3, "bbox": [45, 5, 10, 40]}]}, {3: "person"})
ULTRALYTICS = {"images/train/a.jpg": 10, "images/val/a.jpg": 20, "labels/train/a.txt": CAR, "labels/val/a.txt": PERSON}
ROBOFLOW = {"train/images/a.jpg": 10, "valid/images/a.jpg": 20, "train/labels/a.txt": CAR, "valid/labels/a.txt": PERSON}
BESIDE = {"train/a.jpg": 10, "valid/a.jpg": 20, "train/a.txt": CAR, "valid/a.txt": PERSON}
LAYOUTS = {
    "yolo, Ultralytics": ULTRALYTICS
    | {
        "streets.yaml": "path: ../datasets/streets\ntrain: images/train\nval: [images/val]\ntest:\n"
        "names:\n  0: person\n  1: car\n"
    },
    "yolo, Roboflow": ROBOFLOW
    | {
        "data.yaml": "train: ../train/images\nval: ../valid/images\ntest: ../test/images\n"
        "nc: 2\nnames: ['person', 'car']\n"
    },
    "yolo, Roboflow's darknet": BESIDE | {"train/_darknet.labels": NAMES, "valid/_darknet.labels": NAMES},
    "yolo, no description": ULTRALYTICS | {"classes.txt": NAMES},
    "yolo, darknet": {
        "obj.data": "classes = 2\ntrain = data/one.txt\nvalid = data/two.txt\nnames = data/obj.names\n",
        "obj.names": NAMES,
        "one.txt": "data/obj/a.jpg\n",
        "two.txt": "C:\\darknet\\data\\obj\\b.png\r\n",
        "obj/a.jpg": 10,
        "obj/b.png": 20,
        "obj/a.txt": CAR,
        "obj/b.txt": PERSON,
    },
    "coco, official": {
        "annotations/instances_train2017.json": TRAIN,
        "annotations/instances_val2017.json": VAL,
        "annotations/captions_train2017.json": TRAIN | {"annotations": [{"image_id": 10, "caption": "A car."}]},
        "train2017/a.jpg": 10,
        "val2017/a.jpg": 20,
    },
    "coco, Roboflow": {
        "train/_annotations.coco.json": TRAIN,
        "valid/_annotations.coco.json": VAL,
        "train/a.jpg": 10,
        "valid/a.jpg": 20,
    },
    "coco, below images": {"train.json": TRAIN, "val.json": VAL, "images/train/a.jpg": 10, "images/val/a.jpg": 20},
}
POLYGON = [[10, 10, 30, 10, 20, 40]]
CROWD = {"size": [50, 100], "counts": [2500, 2500]}
MIXED = {
    "images/street.jpg": 10,
    "images/empty.jpg": 20,
    "labels.json": coco(
        {
            "street.jpg": [
                {"category_id": 1, "bbox": [10, 10, 20, 30], "segmentation": POLYGON, "area": 300},
                {"category_id": 1, "bbox": [50, 0, 50, 50], "segmentation": CROWD, "iscrowd": 1, "area": 2500},
                {"category_id": 90, "bbox": [80, 40, 40, 5]},
                {"category_id": 10, "bbox": [5, 5, 0, 0]},
            ],
            "empty.jpg": [],
            "gone.jpg": [],
        },
        {1: "person", 10: "traffic light", 90: "Pot hole"},
    ),
}


def boxes(dataset):
    return [[(obj["type"], obj["box2d"]) for obj in objects(sample.labels)] for sample in dataset]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_boxes_and_splits(bring, layout):
    dataset, notes = bring(LAYOUTS[layout])
    assert dataset.manifest.source == layout[:4] and "also seems" not in notes
    assert boxes(dataset) == [[("car", [10, 20, 40, 30])], [("pedestrian", [45, 5, 55, 45])]]
    assert greys(dataset) == [10, 20] and dataset.column("split").tolist() == ["train", "val"]


def test_splits_survive_a_coco_export(bring, tmp_path):
    export_dataset(bring(LAYOUTS["yolo, Roboflow"])[0], tmp_path / "out", "coco")
    assert bring({}, tmp_path / "out")[0].column("split").tolist() == ["train", "val"]


def test_a_file_past_the_limit_is_refused(bring, tmp_path):
    with (brought.write(tmp_path, {"a.json": TRAIN}) / "a.json").open("r+b") as file:
        file.truncate(MAX_JSON + 1)
    with pytest.raises(VpilotError, match="larger than the limit of 512 MiB"):
        bring({}, tmp_path)


def test_one_file_of_annotations_finds_its_pictures(bring):
    assert greys(bring(LAYOUTS["coco, official"], "annotations/instances_val2017.json")[0]) == [20]
    with pytest.raises(VpilotError, match="could be those in"):
        bring({"labels.json": TRAIN, "day/a.jpg": 10, "night/a.jpg": 20})


def test_a_folder_in_two_formats_says_so(bring):
    files = LAYOUTS["coco, below images"] | LAYOUTS["yolo, Ultralytics"]
    assert "also seems to hold yolo" in bring(files)[1]
    assert bring(files, "streets.yaml")[0].manifest.source == "yolo"


def test_coco_comes_back_with_its_ids_masks_and_crowds(bring, tmp_path):
    dataset, notes = bring(MIXED)
    for counted in (
        "cut to the edge of their picture: 1,",
        "no area within their picture: 1,",
        "such as gone.jpg",
        "learn: 1, of Pot hole",
    ):
        assert counted in notes
    assert len(dataset.where("count.pot_hole = 1")) == 1 and "vehicles" not in dataset.columns
    export_dataset(dataset, tmp_path / "out", "coco")
    back = COCO(tmp_path / "out" / "annotations.json")
    assert {number: one["name"] for number, one in back.cats.items()} == {
        1: "person",
        10: "traffic light",
        90: "Pot hole",
    }
    assert [image["file_name"] for image in back.imgs.values()] == ["street.jpg", "empty.jpg"]
    assert [
        (one["category_id"], one["bbox"], one["iscrowd"], one.get("segmentation")) for one in back.anns.values()
    ] == [
        (1, [10, 10, 20, 30], 0, POLYGON),
        (1, [50, 0, 50, 50], 1, CROWD),
        (90, [80, 40, 20, 5], 0, None),
    ]


@pytest.mark.parametrize("name", ["yolo", "kitti"])
def test_boxes_survive_another_format_and_a_crowd_is_no_object_there(bring, tmp_path, name):
    export_dataset(bring(MIXED)[0], tmp_path / "out", name)
    back = bring({}, tmp_path / "out")[0]
    assert back.manifest.source == name
    assert sorted(boxes(back)) == [[], [("pedestrian", [10, 10, 30, 40]), ("pot_hole", [80, 40, 100, 45])]]


def test_yolo_comes_back_with_its_names_and_splits(bring, tmp_path):
    files = ULTRALYTICS | {"images/train/b.jpg": 30, "images/test/c.jpg": 40, "labels/train/lost.txt": CAR}
    dataset, notes = bring(
        files | {"data.yaml": "train: images/train\nval: images/val\ntest: images/test\nnames: [no, 010]"}
    )
    for counted in ("taken to show no object: 1,", "kept without any: 1,", "have no picture: 1,"):
        assert counted in notes
    export_dataset(dataset.where("name != 'a' or split = 'val'"), tmp_path / "out", "yolo")
    description = yaml.safe_load((tmp_path / "out" / "data.yaml").read_text())
    assert description["names"] == {0: "no", 1: "010"} and description["test"] == "images/test"
    labels = {
        path.relative_to(tmp_path / "out").as_posix(): path.read_text() for path in tmp_path.glob("out/labels/*/*")
    }
    assert labels == {"labels/train/b.txt": "", "labels/val/a.txt": "0 0.500000 0.500000 0.100000 0.800000\n"}


def test_polygons_keypoints_and_confidences_give_boxes(bring):
    rows = "1 0.1 0.4 0.4 0.4 0.2 0.6\n1 0.25 0.5 0.3 0.2 0.9\n0 0.25 0.5 0.3 0.2 0.1 0.1 2\n"
    dataset, _ = bring({"data.yaml": "train: .\nnames: [car, bus]\nkpt_shape: [1, 3]", "a.jpg": 0, "a.txt": rows})
    assert boxes(dataset) == [[(kind, [10, 20, 40, 30]) for kind in ("bus", "bus", "car")]]
    assert dataset[0].labels["vehicles"][0]["segmentation"] == [[10, 20, 40, 20, 20, 30]]


def test_classes_without_names_can_be_given_some(tmp_path, vpilot):
    folder = brought.write(tmp_path / "theirs", BESIDE)
    assert "--classes 'class_1=car'" in vpilot("dataset", "import", folder, tmp_path / "plain").out
    assert vpilot("dataset", "import", folder, tmp_path / "named", "--classes", "1=truck, class_0=Person").code == 0
    assert [kind for ((kind, _),) in boxes(open_dataset(tmp_path / "named"))] == ["truck", "pedestrian"]


def test_a_photograph_is_turned_as_it_was_when_it_was_labelled(bring):
    stored, exif = np.zeros((100, 50, 3), np.uint8), Image.Exif()
    stored[:50], exif[274] = 255, 6  # A viewer turns it clockwise, so that its top is on the right.
    Image.fromarray(stored).save(file := io.BytesIO(), "jpeg", exif=exif)
    for files in ({"a.txt": CAR, "classes.txt": NAMES}, {"labels.json": TRAIN}):
        dataset, _ = bring(files | {"a.jpg": file.getvalue()})
        assert boxes(dataset) == [[("car", [10, 20, 40, 30])]]
        assert dataset[0].rgb.shape == (50, 100, 3) and dataset[0].rgb[0, 90, 0] > 200 > dataset[0].rgb[0, 10, 0]


def test_boxes_follow_a_picture_that_was_scaled_and_not_one_of_another_shape(bring):
    assert boxes(bring({"labels.json": TRAIN, "a.jpg": brought.picture(size=(50, 25))})[0]) == [
        [("car", [5, 10, 20, 15])]
    ]
    with pytest.raises(VpilotError, match="another shape"):
        bring({"labels.json": TRAIN, "a.jpg": brought.picture(size=(50, 50))})


def test_the_gallery_draws_boxes_that_have_no_camera(bring):
    dataset = DatasetRegistry([bring(LAYOUTS["yolo, Roboflow"])[0].path])[0]
    view = dataset.view(0, "rgb", None, ["boxes", "cuboids"], None)
    assert dataset.overlays("rgb", None) == ["boxes"]
    assert view["objects"] == [{"id": 1, "type": "car", "box": [0.1, 0.4, 0.4, 0.6]}]


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"a.txt": "1 25 25 30 10\n"}, "a.txt, line 1: .*are they pixels"),
        ({"a.txt": CAR + "1 0.5 0.5 0.1\n"}, "a.txt, line 2: expected a class and then 4 numbers"),
        ({"a.txt": CAR, "data.yaml": "train: ../../elsewhere\nnames: [a, b]"}, "nothing outside it is read"),
        ({"a.txt": CAR, "data.yaml": "train: .\nnc: 3\nnames: [a, b]"}, "nc is 3, and it has 2 names"),
        ({"a.txt": CAR, "classes.txt": NAMES, "obj.names": "car\nperson\n"}, "numbers the classes otherwise"),
        ({"labels.json": '{"images": [{"id": 1'}, "not valid JSON"),
        ({"labels.json": TRAIN | {"images": TRAIN["images"] * 2}}, "the same id"),
        ({"labels.json": coco({"a.jpg": [{"category_id": 1, "bbox": [0.1, 0.1, 0.5, 0.5]}]}, {})}, "COCO has pixels"),
        ({"train.txt": "a.jpg\n"}, "is none of"),
        ({"train.txt": ".\n", "a.txt": CAR}, "has no picture at train.txt"),
    ],
)
def test_a_mistake_is_named(bring, files, cause):
    with pytest.raises(VpilotError, match=cause):
        bring(files | {"a.jpg": 0})


@given(st.tuples(*[st.integers(0, 64)] * 4), st.sampled_from([" ", "\t", "  ", ";"]), st.sampled_from(".,"))
def test_any_box_is_read_as_written(tmp_path_factory, numbers, delimiter, point):
    x, y, width, height = shares = [number / 64 for number in numbers]
    path = tmp_path_factory.getbasetemp() / "label.txt"
    path.write_text(delimiter.join(["7", *map(str, shares)]).replace(".", point))
    assert read_labels(path, 0, Source(path)) == [
        (7, (x - width / 2, y - height / 2, x + width / 2, y + height / 2), ())
    ]


@settings(max_examples=40)
@given(st.sampled_from([MIXED, LAYOUTS["yolo, Ultralytics"], LAYOUTS["yolo, darknet"]]).flatmap(brought.damaged))
def test_damage_never_crashes_an_import_or_puts_a_box_outside(bring, files):
    with contextlib.suppress(VpilotError), bring(files)[0] as dataset:
        for _, (left, top, right, bottom) in (box for members in boxes(dataset) for box in members):
            assert 0 <= left < right <= brought.WIDTH and 0 <= top < bottom <= brought.HEIGHT
