"""The ssd, affordance and stopsign agents as a user meets them."""

import json

import keras
import numpy as np
import pytest

from deepgtav.errors import VpilotError
from vpilot import open_dataset
from vpilot.config.presets import load_preset
from vpilot.models.agents import TrainingJob, find_agent
from vpilot.models.loading import load_model
from vpilot.recording import RecordSettings, record
from vpilot_agents.affordance import alexnet, compact
from vpilot_agents.affordance.learner import Affordance
from vpilot_agents.affordance.scores import score_estimates as score_affordances
from vpilot_agents.affordance.values import Estimates, as_row, mirrored
from vpilot_agents.ssd.learner import Ssd
from vpilot_agents.stopsign.learner import StopSign
from vpilot_agents.stopsign.scores import score_estimates as score_signs

LEARNERS = {"ssd": Ssd, "affordance": Affordance, "stopsign": StopSign}
each_agent = pytest.mark.parametrize("name", LEARNERS)


@pytest.fixture(scope="module")
def recordings(tmp_path_factory):
    """By each agent's preset, on the shipped maps, which no model was trained on."""
    folder = tmp_path_factory.mktemp("recordings")
    for name, road, frames in (("ssd", "town", 24), ("affordance", "highway", 64), ("stopsign", "town", 88)):
        settings = load_preset("record", name, RecordSettings)
        record(folder / name, settings.changed(maps=road, frames=frames, seed=77, effects="none"))
    return folder


@pytest.fixture(scope="module")
def shipped():
    return {name: load_model(name) for name in LEARNERS}


@each_agent
def test_the_published_network_builds_and_takes_a_step(name, recordings):
    kind = LEARNERS[name]
    learner = kind(load_preset("train", f"{name}-published", kind.settings_type), (640, 320))
    sample = open_dataset(recordings / name)[0]
    inputs, targets = (part[None] for part in learner.example(sample, np.random.default_rng(0)))
    if name == "ssd":
        assert targets.shape[1] == learner.network.output.shape[1] == 8732
    if name == "stopsign":
        dense = [layer for layer in learner.network.layers if isinstance(layer, keras.layers.Dense)]
        assert round(sum(layer.count_params() for layer in dense) / 1e6, 1) == 68.2
    first = learner.network.trainable_variables[0]
    before = first.numpy()
    learner.compile(learner.settings.learning_rate)
    assert np.isfinite(learner.network.train_on_batch(inputs, targets))
    assert not np.array_equal(first.numpy(), before)


@each_agent
def test_training_writes_a_model_that_loads(name, recordings, tmp_path):
    job = TrainingJob([recordings / name], tmp_path / "model.keras", overrides={"epochs": 1, "batch_size": 8})
    assert find_agent(name).train(job)["held_out"]["samples"] > 0
    assert load_model(job.out).settings.batch_size == 8


@each_agent
def test_a_dataset_without_the_labels_is_refused_with_the_preset_that_records_them(name, roads, tmp_path):
    with pytest.raises(VpilotError, match=f"lacks .* vpilot record OUT --config {name}"):
        find_agent(name).train(TrainingJob([roads], tmp_path / "model.keras"))
    assert not list(tmp_path.iterdir())


@each_agent
@pytest.mark.parametrize("size", [(1, 1), (3, 700), (2000, 5), (1280, 720)])
def test_any_image_is_predicted_and_drawn(name, size, shipped):
    image = np.random.default_rng(0).integers(0, 256, (*size[::-1], 3), np.uint8)
    original = image.copy()
    (prediction,) = shipped[name].predict([image])
    json.dumps(prediction, allow_nan=False)
    assert shipped[name].draw(image, prediction).shape == image.shape
    assert np.array_equal(image, original)


def test_the_shipped_weights_suit_this_code_and_this_simulator(shipped, recordings):
    """Far looser than the benchmark, since the samples are few."""
    ssd, affordance, stopsign = (shipped[name].evaluate(recordings / name) for name in LEARNERS)
    assert ssd["ap50"]["vehicle"] > 0.5 > ssd["guessing_common_boxes"]["ap50"]["vehicle"]
    for name in ("angle", "lane_L", "car_M"):
        assert affordance["mae"][name] < affordance["guessing_the_mean"]["mae"][name] / 2
    assert stopsign["detected_20m"] > 0.8
    assert stopsign["false_positives"] < 0.2


def test_both_affordance_networks_read_back_what_they_are_taught(recordings):
    for sample in open_dataset(recordings / "affordance")[::8]:
        row, architecture = as_row(sample.labels["affordances"]), alexnet.AffordanceAlexNet()
        estimates = architecture.decode(architecture.example(sample, np.random.default_rng(0))[1][None])
        assert np.where(estimates.active, estimates.values, np.nan)[0] == pytest.approx(row, abs=1e-3, nan_ok=True)

        road = compact.road_target(row[0], *row[4:]) - [0, 0, 0, 0, 0, 0, 0.5, 0.5]
        estimates = compact.CompactAffordanceNet().decode({"cars": np.zeros((1, 3, 2, 2)), "road": road[None]})
        read = np.where(estimates.active, estimates.values, np.nan)[0]
        assert read[[0, 4, 5, 6, 7]] == pytest.approx(row[[0, 4, 5, 6, 7]], abs=1e-3, nan_ok=True)


def test_a_mirror_swaps_left_and_right():
    assert mirrored(np.array([2, 10, 20, 30, 5, 1, 3, 7])).tolist() == [-2, 30, 20, 10, 7, 3, 1, 5]


def test_affordance_errors_count_active_values_even_when_they_are_missed():
    truth = np.array([[1, 10, np.nan, np.nan, 5, 1, 2, 6], [3, np.nan, 40, np.nan, 5, 1, 2, 6]])
    active = np.isfinite(truth)
    active[0, 1] = False
    scores = score_affordances(truth, Estimates(np.nan_to_num(truth) + 0.5, active))
    assert (scores["mae"]["car_L"], scores["mae"]["car_R"], scores["guessing_the_mean"]["mae"]["angle"]) == (
        0.5,
        None,
        1,
    )
    assert (scores["active_accuracy"]["car_L"], scores["active_accuracy"]["all"]) == (0.5, 0.9)


@pytest.mark.parametrize(("settings", "reported"), [({}, False), ({"threshold": 0.2}, True)])
def test_a_sign_is_reported_above_the_models_own_threshold(settings, reported, monkeypatch):
    model = StopSign(StopSign.settings_type(**settings), (640, 320))
    monkeypatch.setattr(model, "_estimate", lambda images: (np.array([0.3]), np.array([12.0])))
    (prediction,) = model.predict([np.zeros((320, 640, 3), np.uint8)])
    assert prediction["stopLine"] == ({"distance": 12, "kind": "sign", "state": None} if reported else None)


def test_the_stop_sign_table_by_hand():
    truth, hours = np.array([5, 15, 25, 55, np.nan, np.nan]), np.array([12, 23, 12, 12, 12, 2])
    seen, distance = np.array([1, 0, 1, 1, 0, 1], bool), np.array([6, 15, 23, 39, 30, 30])
    scores = score_signs(truth, hours, seen, distance, max_range=40)
    assert (scores["detected_20m"], scores["detected_20_30m"], scores["error_20m"]) == (0.5, 1, (1 + 25) / 2)
    assert scores["no_sign"] == {"samples": 2, "false_positives": 0.5, "day": 0, "night": 1}
    assert scores["by_range"]["10-20m"]["night"] == 0
    assert list(scores["by_range"]) == ["0-10m", "10-20m", "20-30m", "30-40m"]
