import contextlib
import csv

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from deepgtav.errors import VpilotError
from vpilot import open_dataset
from vpilot.datasets.imports.driving_log import read_log

STAMPS = ("2020_05_29_02_15_19_182", "2020_05_29_02_15_19_249", "2020_05_29_02_20_00_000")
VALUES = [(-0.25, 1.0, 0.0, 30.19021), (0.0, 0.0, 0.5, 1.03866e-05), (0.0858, 0.1286, 0.0, 12.1822)]
HEADER = "center,left,right,steering,throttle,brake,speed\n"


def log(folder="IMG/", comma=",", point="."):
    rows = []
    for stamp, values in zip(STAMPS, VALUES, strict=True):
        images = [f"{folder}{side}_{stamp}.jpg" for side in ("center", "left", "right")]
        rows.append(comma.join([*images, *(f"{value:.7G}".replace(".", point) for value in values)]) + "\n")
    return "".join(rows)


FORMS = {
    "plain": log().encode(),
    "header": (HEADER + log(comma=", ")).encode(),
    "capitals": (HEADER + log()).upper().encode(),
    "other headings": ("Center Image,Left Image,Right Image,Steering Angle,Throttle,Break,Speed\n" + log()).encode(),
    "windows": log("C:\\Users\\Zoë, B\\My Data\\IMG\\").replace("\n", "\r\n").encode(),
    "code page": log("C:\\Masaüstü\\IMG\\").encode("cp1254"),
    "bom": (HEADER + log()).encode("utf-8-sig"),
    "utf-16": (HEADER + log()).encode("utf-16"),
    "utf-16 unmarked": log().encode("utf-16-le"),
    "old mac": log().replace("\n", "\r").encode(),
    "semicolons": ("sep=;\n" + HEADER.replace(",", ";") + log(comma=";", point=",")).encode(),
    "semicolons, no header": log(comma=";", point=",").encode(),
    "tabs": log(comma="\t").encode(),
    "decimal commas": log("/home/a b/IMG/", ", ", ",").encode(),
    "decimal commas, no spaces": log(point=",").encode(),
    "quoted": "".join(f'"{line}"\n' for line in log(comma='","', point=",").splitlines()).encode(),
    "blank rows": ("\n" + log().replace("\n", "\n,,,,,,\n\n")).encode(),
    "row numbers": ("," + HEADER + "".join(f"{n},{row}\n" for n, row in enumerate(log().splitlines()))).encode(),
    "cut off": (log() + "IMG/center_2020.jpg,IMG/le").encode(),
}


@pytest.fixture
def recording(tmp_path):
    """The first row has all three pictures, and the others only the centre one."""
    (tmp_path / "IMG").mkdir()
    names = [*(f"center_{stamp}" for stamp in STAMPS), f"left_{STAMPS[0]}", f"right_{STAMPS[0]}"]
    for number, name in enumerate(names):
        cv2.imwrite(str(tmp_path / "IMG" / f"{name}.jpg"), np.full((16, 32, 3), 50 * number, np.uint8))
    return tmp_path


def values_of(dataset):
    controls = [dataset.column(name) for name in ("steering", "throttle", "brake")]
    return np.c_[(*controls, dataset.column("speed") * 3600 / 1609.344)]


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_like_a_clean_log(recording, vpilot, form):
    (recording / "driving_log.csv").write_bytes(FORMS[form])
    assert vpilot("dataset", "import", recording, recording / "out").code == 0
    dataset = open_dataset(recording / "out")
    np.testing.assert_allclose(values_of(dataset), VALUES)
    assert [sample.rgb[0, 0, 0] for sample in dataset] == [0, 50, 100]
    assert [dataset[0].buffer("rgb", side)[0, 0, 0] for side in ("left", "right")] == [150, 200]
    assert dataset[1].buffer("rgb", "left") is None
    assert dataset.episodes.tolist() == [0, 0, 1]  # five minutes lie before the last


@pytest.mark.parametrize(
    ("headings", "row", "expected"),
    [
        ("steering,throttle,brake,speed_kmh", "0.5,1,0,36", (0.5, 1, 0, 10)),
        ("Steering (deg),Throttle %,Brake %,Speed [m/s]", "-5,50,10,7", (-0.2, 0.5, 0.1, 7)),
        ("steer_rad,throttle,brake,speed (km/h)", "0.2181662,0,0,72", (0.5, 0, 0, 20)),
        ("steering,throttle,brake,speed_mph", "0,0,0,10", (0, 0, 0, 4.4704)),
    ],
)
def test_a_heading_may_name_its_unit(recording, vpilot, headings, row, expected):
    (recording / "driving_log.csv").write_text(f"center,{headings}\nIMG/center_{STAMPS[0]}.jpg,{row}\n")
    assert vpilot("dataset", "import", recording, recording / "out").code == 0
    labels = open_dataset(recording / "out")[0].labels
    assert [labels[name] for name in ("steering", "throttle", "brake", "speed")] == pytest.approx(expected)


def test_missing_pictures_are_reported(recording, vpilot):
    (recording / "driving_log.csv").write_text(log())
    (recording / "IMG" / f"center_{STAMPS[1]}.jpg").write_bytes(b"")
    outcome = vpilot("dataset", "import", recording, recording / "out")
    assert "1 rows were left out" in outcome.out and "2 side images" in outcome.out
    np.testing.assert_allclose(values_of(open_dataset(recording / "out")), VALUES[::2])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (log().replace("-0.25", "left"), "line 1: 'left' is not a number"),
        (log().replace(",0.5,", ","), "line 2: expected the 4 numbers"),
        (log(comma=";", point=""), "line 1: a steering of -25 is impossible; a spreadsheet may have dropped"),
        (log(comma=";").replace("12.1822", "121822"), "line 3: a speed of 121,822 is impossible"),
        (log(comma=";").replace("30.19021", "3.019.021"), "for a thousands mark"),
        (HEADER, "has no row"),
        (log("elsewhere/x"), "--labels-only"),
    ],
)
def test_mistakes_are_named(recording, vpilot, text, cause):
    (recording / "driving_log.csv").write_text(text)
    assert cause in vpilot("dataset", "import", recording, recording / "out").code
    assert not (recording / "out").exists()


@given(st.lists(st.sampled_from([*',;\t\n" .-0159E', "a.jpg", HEADER, log()]), max_size=25))
def test_no_text_crashes_the_parser(tmp_path_factory, pieces):
    path = tmp_path_factory.getbasetemp() / "fuzz.csv"
    path.write_text("".join(pieces))
    with contextlib.suppress(VpilotError):
        assert all(np.isfinite([row.steering, row.mph]).all() for row in read_log(path).rows)


def test_real_logs(test_data, tmp_path, vpilot):
    paths = sorted((test_data / "udacity_logs").iterdir())
    assert paths
    for path in paths:
        text = path.read_text(encoding="utf-8").removeprefix(HEADER)
        rows = [line.split(", ") if ", " in line else line.split(",") for line in text.splitlines()]
        expected = [[float(word.replace(",", ".")) for word in row[3:]] for row in rows]
        assert vpilot("dataset", "import", path, tmp_path / path.stem, "--labels-only").code == 0
        np.testing.assert_allclose(values_of(open_dataset(tmp_path / path.stem)), expected)


def test_a_real_recording(test_data, tmp_path, vpilot):
    assert vpilot("dataset", "import", test_data / "udacity", tmp_path / "out").code == 0
    dataset = open_dataset(tmp_path / "out")
    rows = list(csv.reader((test_data / "udacity" / "driving_log.csv").read_text().splitlines()))
    np.testing.assert_allclose(values_of(dataset), np.array([row[3:] for row in rows], float))
    assert dataset.files(700)["rgb.jpg"] == (test_data / "udacity" / "IMG" / rows[700][0].split("\\")[-1]).read_bytes()
