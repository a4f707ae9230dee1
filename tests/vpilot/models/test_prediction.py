import json

import cv2
import numpy as np
import onnxruntime
import pytest
from typer.testing import CliRunner

from deepgtav.errors import VpilotError
from vpilot import open_dataset
from vpilot.cli.main import build_app
from vpilot.models.loading import load_model
from vpilot.models.prediction import image_sequence
from vpilot.viz.video import VideoReader, VideoWriter


def vpilot(*arguments):
    return CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False).stdout


def test_evaluate_scores_the_chosen_samples(trained, roads):
    truth = open_dataset(roads, "steering > 0").column("steering")
    scores = json.loads(vpilot("evaluate", trained["model"], roads, "--where", "steering > 0", "--json"))
    assert scores["samples"] == len(truth)
    assert scores["guessing_the_mean"]["rmse"] == pytest.approx(truth.std())
    assert 0 < scores["mae"] <= scores["rmse"]


def test_predict_takes_images_videos_and_datasets_in_order(trained, roads, tmp_path):
    dataset = open_dataset(roads)
    images = [tmp_path / "road.png", tmp_path / "road.BMP"]
    for path, size in zip(images, [(96, 48), (960, 480)], strict=True):
        cv2.imwrite(str(path), cv2.resize(dataset[3].rgb[..., ::-1], size))
    with VideoWriter(tmp_path / "film.mp4", 5) as video:
        for sample in dataset[:20]:
            video.write(sample.rgb)
    out = tmp_path / "out"
    vpilot("predict", trained["model"], *images, tmp_path / "film.mp4", roads, "--out", out)

    lines = [json.loads(line) for line in (out / "predictions.jsonl").read_text().splitlines()]
    assert [line["index"] for line in lines] == [0, 0, *range(20), *range(80)]
    truth = dataset.column("steering")
    assert np.corrcoef([line["steering"] for line in lines], [truth[3], truth[3], *truth[:20], *truth])[0, 1] > 0.9
    assert [cv2.imread(str(out / name)).shape[0] for name in ("road.jpg", "road-2.jpg")] == [48, 480]
    assert (VideoReader(out / "film.mp4").frames, len(list((out / roads.name).iterdir()))) == (20, 80)
    with pytest.raises(VpilotError, match="--overwrite"):
        vpilot("predict", trained["model"], images[0], "--out", out)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.jpg", b"", "not an image"),
        ("a.png", b"\x89PNG", "not an image"),
        ("notes.txt", b"hello", "neither an image nor a video"),
        ("gone.jpg", None, "does not exist"),
    ],
)
def test_predict_names_an_input_that_it_cannot_read(trained, tmp_path, name, content, cause):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(VpilotError, match=cause):
        vpilot("predict", trained["model"], tmp_path / name, "--out", tmp_path / "out")


def test_an_exported_model_scores_the_same_and_runs_without_vpilot(trained, roads, tmp_path):
    out = tmp_path / "model.onnx"
    assert "image float32[any, 66, 200, 3]" in vpilot("export", trained["model"], "--out", out)
    keras_scores, onnx_scores = (json.loads(vpilot("evaluate", m, roads, "--json")) for m in (trained["model"], out))
    assert onnx_scores["rmse"] == pytest.approx(keras_scores["rmse"], rel=1e-4)

    image = cv2.resize(open_dataset(roads)[0].rgb, (320, 160))
    steering = onnxruntime.InferenceSession(out).run(None, {"image": image[None, 70:136, 60:260].astype("f4")})[0]
    assert steering.item() == pytest.approx(load_model(trained["model"]).predict([image])[0]["steering"], abs=1e-5)
    with pytest.raises(VpilotError, match="--overwrite"):
        vpilot("export", trained["model"], "--out", out)
    assert [path.name for path in tmp_path.iterdir()] == ["model.onnx"]


def test_a_folder_of_images_has_no_labels_to_select_by(tmp_path):
    cv2.imwrite(str(tmp_path / "a.png"), np.zeros((2, 2, 3), np.uint8))
    assert len(image_sequence(tmp_path)) == 1
    with pytest.raises(VpilotError, match="--where selects by labels"):
        image_sequence(tmp_path, "speed > 1")
