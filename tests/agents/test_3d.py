"""The depth and voxel agents."""

import json
import math

import cv2
import numpy as np
import pytest
from plyfile import PlyData

from deepgtav.sample import Sample
from tests.vpilot.datasets import made_up
from vpilot.config.presets import load_preset
from vpilot.models.agents import TrainingJob, find_agent
from vpilot.models.loading import load_model
from vpilot.models.prediction import find_sources, predict
from vpilot.recording import record
from vpilot.recording.settings import RecordSettings
from vpilot.sensors import FREE, OCCUPIED, UNKNOWN
from vpilot_agents.depth import bins
from vpilot_agents.depth.learner import Depth
from vpilot_agents.depth.scores import DepthMetrics
from vpilot_agents.voxel.learner import Voxel, VoxelSettings
from vpilot_agents.voxel.scores import ConfusionMatrix, hidden_voxels, weighted_logistic_loss


def test_bins_are_equal_in_log_depth():
    depths = np.array([0.2, 1.01, math.sqrt(50) * 1.01, 49.9, 50.1, 1e4])
    assert bins.bin_of(depths).tolist() == [0, 0, 50, 99, 100, 100]
    assert np.exp(bins.LOG_DEPTHS[bins.bin_of(depths[1:4])]) == pytest.approx(depths[1:4], rel=0.02)


def test_the_information_gain_loss_and_the_soft_weighted_sum():
    chances = np.random.default_rng(0).dirichlet(np.ones(101))
    logits = np.log(chances).astype(np.float32)[None, None] + 3
    expected = -sum(math.exp(-0.2 * (30 - k) ** 2) * math.log(chance) for k, chance in enumerate(chances))
    assert float(bins.information_gain_loss(np.array([[30]]), logits)[0]) == pytest.approx(expected, rel=1e-5)
    torn = np.where(np.isin(np.arange(101), bins.bin_of(np.array([4.0, 16.0]))), 0, -99).astype(np.float32)
    assert float(bins.soft_weighted_sum(torn)) == pytest.approx(8, rel=0.02)


def test_the_five_figures_leave_out_far_pixels():
    errors = DepthMetrics()
    errors.add(np.array([10.0, 10.0, 1.0]), np.array([10.0, 20.0, 60.0]))
    half = math.log10(2) / 2
    assert list(errors.scores().values()) == pytest.approx([0.5, 0.25, math.sqrt(50), half * math.sqrt(2), half])


def test_each_class_of_voxel_weighs_half_and_unknown_ones_nothing():
    states = np.float32([[[OCCUPIED, FREE, FREE, FREE, UNKNOWN]]])
    loss = weighted_logistic_loss(states, np.float32([[[2, -1, -1, -1, 50]]]))
    assert float(loss[0]) == pytest.approx((math.log1p(math.exp(-2)) + math.log1p(math.exp(-1))) / 2)
    matrix = ConfusionMatrix()
    matrix.add(np.array([[[True, True, False, False, True]]]), states)
    assert matrix.scores() == {"tpr": 1, "fpr": 1 / 3, "iou": 0.5} and matrix.occupied_share == 0.25


def test_hidden_voxels_lie_behind_all_that_is_seen():
    hidden = hidden_voxels(np.array([[5.0, 10, 2, 1e4], [5, 5, 2, 2]]), 1, 2)
    assert hidden[0, 0].argmax() == 42 and not hidden[0, 1].any()


def wall(number):
    """A red wall is near, and a blue one far."""
    metres, colour = ((5.0, (200, 40, 40)), (20.0, (40, 40, 200)))[number % 2]
    voxels = np.sign(np.arange(100) - 4 * metres).astype(np.int8).clip(max=0)
    voxels[int(4 * metres) : int(4 * metres) + 12] = OCCUPIED
    buffers = {"rgb": np.full((8, 16, 3), colour, np.uint8), "depth": np.full((8, 16), metres, np.float32)}
    buffers["voxels"] = np.tile(voxels, (2, 4, 1))
    return Sample({"episode": number // 2, "step": number % 2}, {(name, "front"): x for name, x in buffers.items()})


def test_depth_learns_and_starts_a_voxel_model(tmp_path):
    walls = made_up.write(tmp_path / "walls", samples=map(wall, range(60)))
    quick = {"epochs": 3, "batch_size": 2, "pixels": 64, "validation_share": 0.05, "learning_rate": 0.005}
    depth = find_agent("depth").train(TrainingJob([walls], tmp_path / "depth.keras", overrides=quick))["held_out"]
    assert depth["mean_depth_image"]["rms_m"] == 7.5 and depth["rms_m"] < 5
    job = TrainingJob(
        [walls], tmp_path / "voxel.keras", overrides=quick | {"epochs": 4}, start_from=str(tmp_path / "depth.keras")
    )
    voxel = find_agent("voxel").train(job)["held_out"]
    assert voxel["tpr"] > 0.9 and voxel["fpr"] < voxel["mean_occupancy"]["fpr"]


def test_the_published_networks_have_their_shapes():
    settings = load_preset("train", "voxel-published", VoxelSettings)
    depth, voxel = Depth(settings, (320, 240)).network, Voxel(settings, (320, 240)).network
    assert depth.get_layer("features").output.shape == (None, 120, 160, 101)
    assert voxel.output.shape == (None, 120, 160, 100)
    assert depth.get_layer("trunk").count_params() == pytest.approx(58.3e6, rel=0.01)  # ResNet-152 less its classifier


def test_the_shipped_models_still_fit_the_simulator(tmp_path):
    """A baseline that is fitted to so few frames knows them by heart, so the model cards compare with that."""
    record(tmp_path / "set", RecordSettings(frames=6, episode_frames=1, traffic=2, buffers=("depth", "voxels")))
    depth, voxel = (load_model(name).evaluate(tmp_path / "set") for name in ("depth", "voxel"))
    assert depth["within_1_25"] > 0.85 and depth["rms_m"] < 4
    assert voxel["tpr"] > 0.85 and voxel["fpr"] < 0.1


def test_a_photograph_gives_arrays_a_mesh_and_pictures(tmp_path):
    cv2.imwrite(
        str(tmp_path / "my.photo.jpg"), np.random.default_rng(0).integers(255, size=(75, 101, 3), dtype=np.uint8)
    )
    lines = {}
    for name in ("depth", "voxel"):
        predict(load_model(name), find_sources([tmp_path / "my.photo.jpg"]), tmp_path / name)
        lines |= json.loads((tmp_path / name / "predictions.jsonl").read_text())
        assert cv2.imread(str(tmp_path / name / "my.photo.jpg")).std() > 10
    assert np.load(lines["depth"]).shape == (75, 101) and np.load(lines["voxels"]).shape == (40, 80, 100)
    assert PlyData.read(lines["mesh"], mmap=False)["face"].count > 0
