"""The detector for photographs, on a tiny random backbone in a folder."""

import hashlib
import json
import socket
import time
from types import SimpleNamespace

import cv2
import huggingface_hub
import numpy as np
import pytest
import safetensors.numpy
from keras import ops

from deepgtav.buffers import Semantic
from deepgtav.errors import VpilotError
from deepgtav.sample import Sample
from tests.vpilot.datasets import made_up
from vpilot.config.presets import load_preset
from vpilot.models.agents import TrainingJob
from vpilot.models.loading import load_model
from vpilot_agents.ssd.boxes import non_max_suppression, pairwise_iou
from vpilot_agents.ssd.objects import IGNORED, WITH_RIDERS
from vpilot_agents.ssd_photo import AGENT
from vpilot_agents.ssd_photo.augment import DISTRACTOR, AmodalObjects, amodal_objects, augment
from vpilot_agents.ssd_photo.backbone import FILE, FOLDER_VARIABLE, Backbone, read_weights
from vpilot_agents.ssd_photo.cells import candidates, cell_loss, cell_targets
from vpilot_agents.ssd_photo.dinov2 import Dinov2
from vpilot_agents.ssd_photo.learner import WINDOW, PhotoSettings, SsdPhoto, pyramid
from vpilot_agents.training.learner import ReplaySettings
from vpilot_agents.training.loop import Batches
from vpilot_agents.training.samples import Selection

ALL_LABELLED = np.zeros(len(WITH_RIDERS), bool)


def tiny_weights():
    random, block = np.random.default_rng(0), "encoder.layer.0"
    layers = {f"attention.attention.{part}": (64, 64) for part in ("query", "key", "value")}
    layers |= {
        "attention.output.dense": (64, 64),
        "mlp.fc1": (32, 64),
        "mlp.fc2": (64, 32),
        "norm1": (64,),
        "norm2": (64,),
    }
    layers = {f"{block}.{name}": shape for name, shape in layers.items()}
    layers["embeddings.patch_embeddings.projection"] = (64, 3, 14, 14)
    shapes = {f"{name}.weight": shape for name, shape in layers.items()}
    shapes |= {f"{name}.bias": shape[:1] for name, shape in layers.items()}
    shapes |= {f"{block}.layer_scale{number}.lambda1": (64,) for number in (1, 2)}
    shapes |= {"embeddings.cls_token": (1, 1, 64), "embeddings.position_embeddings": (1, 10, 64)}
    return {name: random.normal(0, 0.05, shape).astype(np.float32) for name, shape in shapes.items()}


def street(number):
    """A red car on grey."""
    left, top = np.random.default_rng(number).integers(10, (120, 60)).tolist()
    image = np.full((112, 196, 3), 90, np.uint8)
    image[top : top + 36, left : left + 60] = (230, 30, 30)
    car = {"type": "car", "box2d": [left, top, left + 60, top + 36]}
    labels = {"episode": number, "step": 0, "cameras": [], "vehicles": [car], "peds": [], "trafficSigns": []}
    return Sample(labels, {("rgb", "front"): image})


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    folder, content = tmp_path_factory.mktemp("photo"), safetensors.numpy.save(tiny_weights())
    (folder / FILE).write_bytes(content)
    backbone = {"sha256": hashlib.sha256(content).hexdigest(), "width": 64}
    settings = {"backbone": backbone, "blocks": [1], "megapixels": 0.022, "batch_size": 2, "replays": 2, "epochs": 1}
    data = made_up.write(folder / "data", samples=[street(number) for number in range(33)])
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(FOLDER_VARIABLE, str(folder))
        yield TrainingJob([data], folder / "model.keras", overrides=settings | {"replay_buffer": 6})


@pytest.fixture(scope="module")
def model(job):
    AGENT.train(job)
    return load_model(job.out)


def test_it_learns_and_answers_in_the_form_of_ssd(model):
    sample = street(99)
    (prediction,) = model.predict([sample.rgb])
    best, truth = prediction["vehicles"][0], sample.labels["vehicles"][0]
    assert list(prediction) == ["vehicles", "peds", "trafficSigns", "riders"] and list(best) == [
        "type",
        "box2d",
        "score",
    ]
    assert pairwise_iou(np.array([best["box2d"]]), np.array([truth["box2d"]])) > 0.5


@pytest.mark.parametrize("size", [(1, 1), (3, 700), (2000, 5)])
def test_any_image_is_predicted_and_drawn(model, size):
    image = np.random.default_rng(0).integers(0, 256, (*size[::-1], 3), np.uint8)
    (prediction,) = model.predict([image])
    json.dumps(prediction, allow_nan=False)
    assert model.draw(image, prediction).shape == image.shape


def test_replays_cost_no_new_examples_and_a_resumed_run_gets_the_same_batches():
    made = []

    def example(sample, random):
        made.append(np.array([sample, random.random()]))
        return made[-1], made[-1]

    settings = ReplaySettings(epochs=2, batch_size=2, replays=2, replay_buffer=6)
    learner = SimpleNamespace(settings=settings, example=example, condensed=lambda sample: None)
    whole = np.array([inputs for inputs, _ in Batches(learner, range(1, 11)).starting_at(0)])
    assert (len(whole), len(made)) == (30, 20) and np.array_equal(whole[::3].reshape(-1, 2), made)
    assert np.isin(whole[-1, :, 1], np.array(made)[-6:, 1]).all() and len(np.unique(whole[1::3, :, 1])) < 20
    assert np.array_equal([inputs for inputs, _ in Batches(learner, range(1, 11)).starting_at(17)], whole[17:])


def test_an_epoch_repeats_the_frames_that_show_a_stop_sign():
    samples = [street(number) for number in range(4)]
    for sample, height, facing in zip(samples, (20, 3, 20), (True, True, False), strict=False):
        sample.labels["trafficSigns"].append({"type": "stop_sign", "box2d": [0, 0, 9, height], "facing": facing})
    epoch = SsdPhoto._resampled(Selection([samples], np.array([[0, n, n] for n in range(4)])), PhotoSettings())
    assert epoch.rows[:, 1].tolist() == [0, 0, 0, 1, 2, 3]


def test_the_exported_head_finds_the_same(job, model, tmp_path):
    AGENT.export(job.out, tmp_path / "head.onnx")
    ours, theirs = (one.detect(street(99).rgb) for one in (model, load_model(tmp_path / "head.onnx")))
    assert theirs.boxes[0] == pytest.approx(ours.boxes[0], abs=0.01)


def test_a_wrong_folder_file_or_block_is_named(job, tmp_path, monkeypatch):
    with pytest.raises(VpilotError, match="ask for a DINOv2 with 2 blocks of width 64"):
        SsdPhoto(PhotoSettings(**job.overrides | {"blocks": [2]}), (2, 1))
    with pytest.raises(VpilotError, match=r"is damaged, or it is not the model\.safetensors of facebook/dinov2-small"):
        read_weights(Backbone())
    monkeypatch.setenv(FOLDER_VARIABLE, str(tmp_path))
    with pytest.raises(VpilotError, match=r"has no model\.safetensors; fetch that of facebook/dinov2-small"):
        read_weights(Backbone())


def test_without_a_network_one_line_says_what_to_fetch(tmp_path, monkeypatch, caplog):
    monkeypatch.delenv(FOLDER_VARIABLE, raising=False)
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_CACHE", str(tmp_path))

    def unreachable(*_, **__):
        raise socket.gaierror("no network")

    monkeypatch.setattr(socket, "getaddrinfo", unreachable)
    began = time.monotonic()
    with pytest.raises(
        VpilotError, match=r"^[^\n]*fetch model\.safetensors of facebook/dinov2-small.*VPILOT_BACKBONE.*$"
    ):
        read_weights(Backbone())
    assert time.monotonic() - began < 10 and not caplog.messages


def test_tiles_are_put_back_in_their_places():
    backbone = Dinov2(tiny_weights(), [1], (56, 56))
    image = np.random.default_rng(0).integers(0, 256, (84, 126, 3), np.uint8)
    features = backbone.features(image)
    assert features.shape == (6, 9, 64)
    assert features[0, 0] == pytest.approx(backbone.features(image[:56, :56])[0, 0], abs=1e-5)
    assert features[-1, -1] == pytest.approx(backbone.features(image[-56:, -56:])[-1, -1], abs=1e-5)


def test_the_pyramid_ends_where_an_object_can_fill_the_picture():
    assert list(pyramid((1242, 375), 0.55)) == [(1350, 408), (540, 163), (216, 65)]
    assert list(pyramid((3000, 3000), 0.55)) == [(742, 742), (297, 297), (119, 119)]


def test_boxes_take_in_hidden_parts_and_what_cannot_be_made_out_is_ignored():
    box = {"box2d": [0, 0, 9, 9], "amodal": [0, 0, 30, 9]}
    vehicles = [box | {"visible": 0.3}, box | {"visible": 0.1}, box | {"type": "bicycle"}, {"box2d": None}]
    signs = [box | {"type": "stop_sign", "facing": facing} for facing in (True, False)]
    objects = amodal_objects(
        {"vehicles": vehicles, "trafficSigns": signs}, np.pad(np.full((4, 5), Semantic.TRAFFIC_SIGN), 2)
    )
    assert objects.boxes[-1].tolist() == [2, 2, 7, 6]
    assert objects.classes.tolist() == [1, IGNORED, 5, 3, IGNORED, DISTRACTOR]
    assert (objects.boxes[0].tolist(), objects.seen[0].tolist()) == (box["amodal"], box["box2d"])


def test_augmented_boxes_stay_on_their_objects():
    sample, random = street(0), np.random.default_rng(0)
    ious = []
    for _ in range(30):
        window, objects = augment(sample.rgb, amodal_objects(sample.labels), WINDOW, random)
        red = window[..., 0].astype(int) - window[..., 1] > 50
        _, _, regions, _ = cv2.connectedComponentsWithStats(red.astype(np.uint8))
        found = np.hstack([regions[1:, :2], regions[1:, :2] + regions[1:, 2:4]])
        ious += pairwise_iou(objects.boxes[objects.classes == 1], found).max(axis=1, initial=0).tolist()
    assert len(ious) > 30 and np.percentile(ious, 15) > 0.85


def test_cells_read_back_what_they_are_taught_and_a_cut_side_may_run_on():
    boxes = np.array([[20.0, 30, 120, 80], [200, 100, 280, 130], [150, 10, 155, 28]])
    cut = np.array([[0, 0, 0, 0], [0, 0, 1, 0], [0, 0, 0, 0]], bool)
    target = cell_targets(AmodalObjects(boxes, boxes, np.array([1, 5, 2]), cut), WINDOW, ALL_LABELLED)
    outputs = np.dstack([np.log(target[..., :4] / 20), 40 * target[..., 9:14] - 20])
    found = non_max_suppression(candidates(outputs))
    assert found.classes.tolist() == [2, 1, 5] and found.boxes == pytest.approx(boxes[[2, 0, 1]], abs=0.01)

    def loss(rows):
        wider = outputs.copy()
        wider[rows, :, 2] += 1
        return float(ops.convert_to_numpy(cell_loss(target, wider)))

    assert loss(slice(13, None)) == pytest.approx(0, abs=1e-4) and loss(slice(13)) > 0.5


def test_the_preset_states_the_defaults():
    assert load_preset("train", "ssd-photo", PhotoSettings) == PhotoSettings()


def test_the_shipped_weights_find_real_cars(test_data, monkeypatch):
    monkeypatch.delenv(FOLDER_VARIABLE, raising=False)
    backbone = Backbone()
    if not huggingface_hub.try_to_load_from_cache(backbone.repository, FILE, revision=backbone.revision):
        pytest.skip("the backbone is not in the model hub's cache; run ssd-photo once to fetch it")
    model, photos = load_model("ssd-photo"), test_data / "kitti_photos"
    model.settings = model.settings.model_copy(update={"megapixels": 0.06})  # one tile a level
    rows = [line.split() for line in (photos / "label_2/000025.txt").read_text().splitlines()]
    cars = np.array([row[4:8] for row in rows[2:4]], float) - (550, 100, 550, 100)  # the two in the crop
    (prediction,) = model.predict([cv2.imread(str(photos / "image_2/000025.jpg"))[100:324, 550:830, ::-1].copy()])
    boxes = np.array([label["box2d"] for label in prediction["vehicles"] if label["score"] > 0.5])
    assert len(boxes) < 6 and (pairwise_iou(cars, boxes).max(axis=1) > 0.7).all()
