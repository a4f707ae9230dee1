import json

import numpy as np
import onnx
import pytest
from typer.testing import CliRunner

from deepgtav.errors import VpilotError
from vpilot import open_dataset
from vpilot.cli.main import build_app
from vpilot.driving import load_driver
from vpilot.models.loading import load_model

ORANGE = np.full((30, 50, 3), (204, 102, 0), np.uint8)


def write_onnx(path, text):
    onnx.save(onnx.parser.parse_model(f'<ir_version: 8, opset_import: ["" : 13]> graph {text}'), path)
    return str(path)


def redness(path, kind, shape, axes):
    """A network that steers by the mean of the red channel, over 255 if it takes bytes."""
    body = f"""({kind}[{shape}] image) => (float[1] steering) {{
        zero = Constant<value = int64 {{0}}>()
        scale = Constant<value = float {{{255 if kind == "uint8" else 1}}}>()
        numbers = Cast<to = 1>(image)
        channels = ReduceMean<axes = {axes}, keepdims = 0>(numbers)
        red = Gather(channels, zero)
        steering = Div(red, scale) }}"""
    return write_onnx(path, body)


def vpilot(*arguments):
    return CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False).stdout


@pytest.mark.parametrize(
    ("kind", "shape", "axes", "frame"),
    [
        ("float", "N, 3, 20, 40", [0, 2, 3], (40, 20)),
        ("float16", "1, 20, 40, 3", [0, 1, 2], (40, 20)),
        ("uint8", "20, 40, 3", [0, 1], (40, 20)),
        ("uint8", "N, H, W, 3", [0, 1, 2], (320, 160)),
    ],
)
def test_the_image_is_fitted_to_an_onnx_files_input(tmp_path, kind, shape, axes, frame):
    model = load_model(redness(tmp_path / "a.ONNX", kind, shape, axes))
    assert model.driver().frame == frame
    assert model.predict([ORANGE]) == [{"steering": pytest.approx(0.8, abs=1e-3)}]


def test_an_onnx_file_with_a_speed_and_a_pedal_drives(tmp_path):
    model = write_onnx(
        tmp_path / "a.onnx",
        """(float[N, 1] speed, float[N, 3, 16, 16] image) => (float[1] steering, float[N, 1] pedal) {
            steering = Constant<value = float[1] {0}>()
            target = Constant<value = float {6}>()
            pedal = Sub(target, speed) }""",
    )
    report = json.loads(
        vpilot("drive", "--model", model, "--map", "highway", "--traffic", 0, "--seconds", 20, "--json")
    )
    assert report["mean_speed"] == pytest.approx(5.6, abs=0.4)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "(float[N, 64] state) => (float[N, 64] out) { out = Identity(state) }",
            r"one RGB image.*state float32\[any, 64\]",
        ),
        ("(string[1] word) => (string[1] out) { out = Identity(word) }", "word must be a tensor of"),
        ("(float[1, 3, 8, 8] image) => (float[1, 3, 8, 8] out) { out = Identity(image) }", "must return a finite"),
        ("(float[1, 3, 8, 8] image) => (float[1] out) { out = Guess(image) }", "not an ONNX model, or it is damaged"),
    ],
)
def test_an_unfit_onnx_file_is_named_in_one_line(tmp_path, capfd, text, cause):
    with pytest.raises(VpilotError, match=cause) as error:
        load_model(write_onnx(tmp_path / "a.onnx", text)).predict([ORANGE])
    assert ("\n" in str(error.value), capfd.readouterr().err) == (False, "")


def test_a_users_function_is_evaluated_and_drawn(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "by_speed.py").write_text("def steer(rgb, speed):\n    return speed / 100, -0.5\n")
    model, roads = f"{tmp_path / 'by_speed.py'}:steer", tmp_path / "roads"
    vpilot("record", roads, "--map", "country", "--frames", 40, "--size", "32x16")
    moving = open_dataset(roads, "speed >= 1")
    scores = json.loads(vpilot("evaluate", model, roads, "--json"))
    assert scores["mae"] == pytest.approx(np.abs(moving.column("speed") / 100 - moving.column("steering")).mean())
    vpilot("predict", model, roads, "--out", tmp_path / "out")
    line = json.loads((tmp_path / "out" / "predictions.jsonl").read_text().splitlines()[-1])
    assert (line["index"], line["steering"], line["throttle"], line["brake"]) == (39, 0.15, 0, 0.5)


@pytest.mark.parametrize(
    ("name", "source", "cause"),
    [
        ("blind", "def drive(rgb): ...", r"must be a function of \(rgb, speed\)"),
        ("needy", "class drive:\n def __init__(self, gain): ...\n def __call__(self, rgb, speed): ...", "without arg"),
        ("huge", "def drive(rgb, speed): ...\ndrive.frame = (9000, 10)", "frame: expected"),
    ],
)
def test_unfit_code_is_named_before_it_drives(tmp_path, monkeypatch, name, source, cause):
    (tmp_path / f"{name}.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(VpilotError, match=cause):
        load_driver(f"{name}:drive")
