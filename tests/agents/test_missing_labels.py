"""What a dataset does not label is neither learned as background nor scored."""

import json

import cv2
import numpy as np
import pytest
import tensorflow as tf
from typer.testing import CliRunner

from deepgtav.sample import Sample
from tests.vpilot.datasets import made_up
from vpilot.cli.main import build_app
from vpilot.models.loading import load_model
from vpilot_agents.depth.bins import bin_of, information_gain_loss
from vpilot_agents.ssd.loss import multibox_loss
from vpilot_agents.ssd.objects import Objects
from vpilot_agents.ssd.scores import score_detections

COLUMNS = {"vehicles": [5], "peds": [6], "trafficSigns": [7, 8]}  # of the network's outputs


def vpilot(*arguments):
    return CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False).stdout


def street(number, without=None):
    sample = made_up.sample(number)
    labels = sample.labels | {"trafficSigns": [{"type": "stop_sign", "box2d": [70, 5, 85, 25]}]}
    return Sample({key: value for key, value in labels.items() if key != without}, sample.buffers)


def loss_and_gradient(loss, target, outputs):
    outputs = tf.constant(outputs, tf.float32)
    with tf.GradientTape() as tape:
        tape.watch(outputs)
        value = tf.reduce_sum(loss(target, outputs))
    return float(value), tape.gradient(value, outputs).numpy()


@pytest.fixture(scope="module")
def ssd():
    return load_model("ssd")


@pytest.mark.parametrize("group", COLUMNS)
def test_in_a_mixed_batch_only_the_labelled_sample_trains_a_class(ssd, group):
    random = np.random.default_rng(0)
    target = np.stack([ssd.example(street(0, without), random)[1] for without in (group, None)])
    _, gradient = loss_and_gradient(multibox_loss, target, random.normal(size=(*target.shape[:2], 9)))
    trained = [[column for column in range(5, 9) if one[:, column].any()] for one in gradient]
    assert trained == [[column for column in range(5, 9) if column not in COLUMNS[group]], [5, 6, 7, 8]]


def test_finding_an_unlabelled_object_costs_nothing():
    target, outputs = np.zeros((1, 1, 9), np.float32), np.float32([[[0, 0, 0, 0, 0, 0, 0, 20, 0]]])
    assert loss_and_gradient(multibox_loss, target, outputs)[0] == pytest.approx(20)
    target[..., 7:] = 1
    loss, gradient = loss_and_gradient(multibox_loss, target, outputs)
    assert (loss, np.abs(gradient).max()) == pytest.approx((0, 0), abs=1e-6)


def test_a_match_is_a_choice_among_the_labelled_classes():
    target, outputs = np.float32([[[0, 0, 0, 0, 1, 0, 0, 1, 1]]]), np.float32([[[0, 0, 0, 0, 0, 0, 0, 9, 4]]])
    assert loss_and_gradient(multibox_loss, target, outputs)[0] == pytest.approx(np.log(3))


def test_a_detection_is_a_false_alarm_only_where_its_class_is_labelled():
    def signs(*scores):
        return Objects(np.tile([0.0, 0, 24, 24], (len(scores), 1)), np.full(len(scores), 3), np.array(scores))

    truth, detections, labelled = [signs(1), signs()], [signs(0.6), signs(0.9)], np.zeros(4, bool)
    assert score_detections(truth, detections, [labelled, labelled])["ap50"]["stop_sign"] == pytest.approx(0.5)
    scores = score_detections(truth[::-1], detections[::-1], [np.array([0, 0, 1, 1], bool), labelled])
    assert scores["ap50"]["stop_sign"] == scores["guessing_common_boxes"]["ap50"]["stop_sign"] == pytest.approx(1)


def test_training_warns_and_leaves_the_outputs_of_those_classes_alone(tmp_path, caplog):
    data = made_up.write(tmp_path / "data", samples=[street(number, "trafficSigns") for number in range(12)])
    report = json.loads(vpilot("train", "ssd", data, "--out", tmp_path / "a.keras", "--epochs", 2, "--json"))
    (warning,) = [message for message in caplog.messages if "lacks" in message]
    assert f"{data} lacks the labels trafficSigns," in warning and warning.endswith("stop_sign, traffic_light")
    assert report["held_out"]["ap50"]["stop_sign"] is None
    weights = load_model(tmp_path / "a.keras").network.get_weights()
    biases = np.concatenate([bias.reshape(5, 9) for bias in weights if bias.shape == (45,)])
    assert biases[:, 5:].any(axis=0).tolist() == [True, True, False, False]  # They start at zero.


@pytest.mark.parametrize(("without", "kind"), [("peds", "pedestrian"), ("vehicles", "vehicle"), (None, None)])
def test_evaluating_names_what_is_missing_and_gives_it_no_score(without, kind, tmp_path, caplog):
    data = made_up.write(tmp_path / "data", samples=[street(0, without)])
    scores = json.loads(vpilot("evaluate", "ssd", data, "--json"))
    warnings = [message for message in caplog.messages if "lacks" in message]
    assert [f"lacks the labels {without}," in message for message in warnings] == [True] * bool(without)
    assert scores["ap50"].get(kind) is None and scores["ap50"]["stop_sign"] is not None


def test_kitti_labels_no_signs(tmp_path, caplog):
    for part in ("image_2", "calib", "label_2"):
        (tmp_path / "kitti" / part).mkdir(parents=True)
    cv2.imwrite(str(tmp_path / "kitti/image_2/000000.png"), made_up.sample(0).rgb)
    (tmp_path / "kitti/calib/000000.txt").write_text("P2: 40 0 48 0 0 40 24 0 0 0 1 0\n")
    (tmp_path / "kitti/label_2/000000.txt").write_text("Car 0 0 0 10 10 50 40 1.5 1.6 4 0 1.6 10 0\n")
    vpilot("dataset", "import", tmp_path / "kitti", tmp_path / "data")
    scores = json.loads(vpilot("evaluate", "ssd", tmp_path / "data", "--json"))
    assert "lacks the labels trafficSigns," in caplog.text  # Its empty list of people is a label.
    assert [name for name, value in scores["ap50"].items() if value is not None] == ["vehicle"]


def test_a_pixel_without_depth_is_not_learned_as_near():
    bins = bin_of(np.float32([[0, np.nan, -1, 0.5, 20, np.inf]]))
    _, gradient = loss_and_gradient(information_gain_loss, bins, np.zeros((1, 6, 101)))
    assert gradient[0].any(axis=1).tolist() == [False, False, False, True, True, True]
