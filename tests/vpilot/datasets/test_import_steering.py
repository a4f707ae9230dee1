"""donkeycar's tubs, and lists of names and angles."""

import contextlib
import csv

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from deepgtav.errors import VpilotError
from tests.vpilot.datasets import brought
from tests.vpilot.datasets.brought import greys, record, tub
from vpilot import open_dataset
from vpilot.datasets.imports import Source
from vpilot.datasets.imports.angles import read_list

PICTURES = {"0.jpg": 0, "1.jpg": 50, "2.jpg": 100}
PLAIN = "0.jpg 0.000000\n1.jpg -1.5\n2.jpg 150\n"
STAMPED = "0.jpg 0.0,2018-07-01 17:09:44:912\n1.jpg -1.5,2018-07-01 17:09:45:12\n2.jpg 150,2018-07-01 17:12:00:0\n"
LISTS = {
    "2017": PLAIN,
    "2018": STAMPED,
    "2018 with a header": "filename angle,time\n" + STAMPED,
    "decimal commas": "0.jpg 0,0\n1.jpg -1,5\n2.jpg 150,0\n",
    "spreadsheet": 'sep=;\r\nImage;Steering angle\r\n"0.jpg";0\r\n;\r\n"1.jpg";-1,5\r\n"2.jpg";150\r\n'.encode(
        "utf-16"
    ),
    "data frame": ",angle,speed,path\n0,0,3,0.jpg\n1,-1.5,3,1.jpg\n2,150,3,2.jpg\n",
    "radians": "image,angle_rad\n0.jpg,0\n1.jpg,-0.02617994\n2.jpg,2.617994\n",
    "another PC": "".join(f"C:\\My Data\\{line}\n" for line in PLAIN.upper().splitlines()),
}


def test_a_tub_loses_its_deleted_records_and_is_cut_there_and_at_each_session(bring):
    records = [record(index, index / 40, "a" if index < 5 else "b") for index in range(35)]
    dataset, notes = bring(tub(records, deleted=[2, 3, 33]))  # catalog_10 comes after catalog_9
    kept = [index for index in range(35) if index not in (2, 3, 33)]
    assert dataset.column("steering").tolist() == [index / 40 for index in kept]
    assert greys(dataset) == [5 * index for index in kept]
    assert dataset.episodes.tolist() == [0, 0, 1, *[2] * 28, 3]
    assert dataset[4].labels["gameTime"] == 0.05 and "deleted in donkeycar: 3." in notes


def test_a_tubs_controls_are_those_of_whoever_drove(bring):
    records = [
        record(0, -0.5, **{"user/throttle": -0.75, "enc/speed": 0.4, "imu/acl_x": 0.1, "lidar/dist_array": [1, 2]}),
        record(1, **{"user/mode": "local_angle", "pilot/angle": 0.3, "pilot/throttle": 0.9}),
        record(2, **{"user/mode": "local"}),
    ]
    dataset, notes = bring(tub(records))
    controls = [[sample.labels[name] for name in ("steering", "throttle", "brake")] for sample in dataset]
    assert controls == [[-0.5, 0, 0.75], [0.3, 0.25, 0]]
    assert len(dataset.where("speed = 0.4 and tub.imu_acl_x = 0.1")) == 1
    assert "no pilot/angle from -1 to 1: 1," in notes and "such as lidar/dist_array" in notes


def test_a_tub_that_lost_power(bring):
    files = tub([record(index) for index in range(3)])
    files["catalog_0.catalog"] = files["catalog_0.catalog"][:-30] + "\0" * 99
    dataset, notes = bring(files | {"images/1_cam_image_array_.jpg": b""})
    assert len(dataset) == 1 and "damaged: 1," in notes and "cannot be read: 1," in notes
    with pytest.raises(VpilotError, match="lacks a fifth line"):
        bring(files | {"manifest.json": "[]\n[]\n"})


def test_a_folder_of_old_and_new_tubs(bring):
    files = {f"data/tub_10/{name}": content for name, content in tub([record(0, 1.0)]).items()}
    for index in (8, 9, 10, 11):
        old = {
            "cam/image_array": f"{index}_cam-image_array_.jpg",
            "user/angle": index / 100,
            "milliseconds": 50 * index,
        }
        files |= {f"data/tub_9/record_{index}.json": old, f"data/tub_9/{old['cam/image_array']}": index}
    dataset, _ = bring(files | {"data/tub_9/exclude.json": [8], "data/tub_9/meta.json": {"inputs": []}})
    assert dataset.manifest.source == "donkeycar" and greys(dataset) == [9, 10, 11, 0]
    assert dataset.column("steering").tolist() == [0.09, 0.1, 0.11, 1] and dataset.episodes.tolist() == [0, 0, 0, 1]


@pytest.mark.parametrize("form", LISTS)
def test_every_form_of_a_list_gives_the_same_steering(bring, form):
    dataset, notes = bring({"data.txt": LISTS[form], **PICTURES}, "data.txt")
    assert dataset.manifest.source == "angles" and greys(dataset) == [0, 50, 100]
    assert dataset.column("steering") == pytest.approx([0, -0.0025, 0.25])
    assert "of the steering wheel, positive to the right" in notes


def test_the_2018_layout_has_times_and_its_pictures_one_folder_down(bring):
    dataset, _ = bring({"data.txt": STAMPED, **{f"data/{name}": grey for name, grey in PICTURES.items()}})
    assert dataset.column("gameTime").tolist() == [0, 0.1, 0] and dataset.episodes.tolist() == [0, 0, 1]
    assert dataset.column("angle").tolist() == [0, -1.5, 150] and greys(dataset) == [0, 50, 100]


def test_a_list_in_other_units(tmp_path, vpilot, bring):
    folder = brought.write(tmp_path / "theirs", {"log.csv": "0.jpg,0\n1.jpg,-15\n2.jpg,30\n", **PICTURES})
    assert vpilot("dataset", "import", folder, tmp_path / "ours", "--full-lock", "-30").code == 0
    assert open_dataset(tmp_path / "ours").column("steering").tolist() == [0, 0.5, -1]
    dataset, notes = bring({"log.csv": "0.jpg,0.25\n1.jpg,-1\n", **PICTURES})
    assert dataset.column("steering").tolist() == [0.25, -1] and "taken for steering from -1 to 1" in notes


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0.jpg 1010000\n1.jpg -2\n", "line 1: 1,010,000 is far past full lock; a spreadsheet"),
        ("image,angle\n0.jpg,-3.1\n", "could be radians or degrees"),
        ("0.jpg 3\n1.jpg 7\n", "as classes are"),
        ("0.jpg 0.1 0.5\n1.jpg 0.1 0.5\n", "line 1: expected one angle"),
        ("0.jpg,0,5\n1.jpg,0,5\n", "line 1: expected one angle"),
        ("7.jpg -2.5\n", "not in the folder: 1, such as 7.jpg"),
    ],
)
def test_an_unclear_list_is_refused_with_the_cause(bring, text, cause):
    with pytest.raises(VpilotError, match=cause):
        bring({"data.txt": text, **PICTURES})


def test_no_path_leads_out_of_the_folder_unnoticed(bring, tmp_path):
    secret = brought.write(tmp_path, {"secret.jpg": 200}) / "secret.jpg"
    text = f"0.jpg -2.5\n{secret} 1.5\n../secret.jpg 1.5\n"
    dataset, notes = bring({"data.txt": text, "../secret.jpg": 200, **PICTURES})
    assert greys(dataset) == [0] and "not in the folder: 2," in notes
    folder = brought.write(tmp_path / "linked", {"data.txt": "0.jpg -2.5\n"})
    try:
        (folder / "0.jpg").symlink_to(secret)
    except OSError:
        pytest.skip("this user may not make links")
    assert "outside the folder, through links: 1," in bring({}, folder)[1]


def test_steering_is_exported_as_a_table_and_not_as_boxes(bring, tmp_path, vpilot):
    folder = bring(tub([record(0, 0.5), record(1, -0.25)]))[0].path
    assert vpilot("dataset", "export", folder, tmp_path / "table.csv").code == 0
    assert [row["steering"] for row in csv.DictReader((tmp_path / "table.csv").read_text().splitlines())] == [
        "0.5",
        "-0.25",
    ]
    for name, cause in (("coco", "no object labels"), ("kitti", "no camera")):
        assert cause in vpilot("dataset", "export", folder, tmp_path / name, "--format", name).code


@given(
    st.lists(st.integers(-50000, 50000), min_size=1, max_size=4),
    st.sampled_from([" ", "\t", ";", ", "]),
    st.sampled_from(".,"),
)
def test_any_angles_are_read_as_written(tmp_path_factory, hundredths, delimiter, point):
    path = tmp_path_factory.getbasetemp() / "angles.txt"
    path.write_text("".join(f"a b.jpg{delimiter}{str(angle / 100).replace('.', point)}\n" for angle in hundredths))
    rows, _ = read_list(path, Source(path))
    assert [(row.name, row.angle) for row in rows] == [("a b.jpg", angle / 100) for angle in hundredths]


@settings(max_examples=30)
@given(brought.damaged({"data.txt": STAMPED, **PICTURES}) | brought.damaged(tub([record(0), record(1)], [0])))
def test_damage_never_crashes_an_import(bring, files):
    with contextlib.suppress(VpilotError), bring(files)[0] as dataset:
        assert (np.abs(dataset.column("steering")) <= 2).all()
