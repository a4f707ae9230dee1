import contextlib
import math

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from deepgtav.errors import VpilotError
from deepgtav.sample import Sample
from tests.vpilot.conftest import vpilot  # noqa: F401
from tests.vpilot.datasets import made_up
from vpilot import GTAEnv, open_dataset
from vpilot.config.presets import load_preset, preset_names, validate
from vpilot.models.agents import TrainingJob, find_agent
from vpilot.sensors import load_lidar
from vpilot.sensors.real_scans import GriddedScan, pack_grid
from vpilot_agents.cyclegan import Translated, losses
from vpilot_agents.cyclegan.encoding import decode, encode
from vpilot_agents.cyclegan.learner import CycleGan
from vpilot_agents.cyclegan.networks import build_generator
from vpilot_agents.cyclegan.settings import CycleGanSettings
from vpilot_agents.cyclegan.trainer import HistoryPool

EXAMPLE = "c-5-1-16-l;c-3-2-32-l;b-3-2-r;r-3-1-16-2-l;c-3-1-3-i;sc"
TINY = {"generator": "c-1-1-8-l;c-1-1-3-i;sc", "discriminator": "c-2-2-8-l;c-1-1-1-i", "crop": (16, 8), "epochs": 1}


def test_a_layer_string_becomes_those_layers():
    network = build_generator(CycleGanSettings(buffer="rgb", generator=EXAMPLE), "g")
    kernels = [weights.shape for weights in network.get_weights() if weights.ndim == 4]
    assert kernels == [(5, 5, 4, 16), (3, 3, 16, 32), (3, 3, 32, 32), (3, 3, 32, 32), (3, 3, 32, 16), (3, 3, 16, 3)]
    network.set_weights([0 * weights for weights in network.get_weights()])
    image = np.linspace(-2, 2, 48, dtype=np.float32).reshape(1, 4, 4, 3)
    np.testing.assert_allclose(network((image, image[..., :2])), image.clip(-1, 1), atol=1e-6)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("c-3-1-8-l;x-3-1-3-i", "field 2, 'x-3-1-3-i': a layer begins with"),
        ("c-3-1-8;c-3-1-3-i", "field 1, 'c-3-1-8': expected c-kernel-stride-filters-activation"),
        ("c-3-0-3-i", "field 1, 'c-3-0-3-i': stride should be a whole number from 1 to 8"),
        ("c-3-1-3-q", "field 1, 'c-3-1-3-q': the activation"),
        ("c-3-1-3-i;sx", "field 2, 'sx': the output steps"),
        ("c-3-2-3-i", "give 1/2 of it"),
        ("c-3-1-4-i", "should have 3 filters"),
        ("r-1-1-3-8-i", "field 1, .* the size becomes 8"),
    ],
)
def test_a_bad_layer_string_is_pointed_at(tmp_path, text, cause):
    (tmp_path / "my.yaml").write_text(f"epochs: 2\ngenerator: {text}")
    with pytest.raises(VpilotError, match=f"line 2: generator: .*{cause}"):
        load_preset("train", tmp_path / "my.yaml", CycleGanSettings)


@given(st.lists(st.sampled_from([*"cbr-;s3²", "c-3-1-3-i", "-2", "-l", "b-1-1-r"]), max_size=7))
def test_no_layer_string_crashes_the_parser(pieces):
    with contextlib.suppress(VpilotError):
        assert validate(CycleGanSettings, {"generator": "".join(pieces)}, "test").multiple >= 1


def test_the_presets_are_sound_and_the_default_is_what_a_file_starts_from():
    presets = {
        name: load_preset("train", name, CycleGanSettings) for name in preset_names("train") if "cyclegan" in name
    }
    assert len(presets) == 3 and presets["cyclegan"] == CycleGanSettings()


def test_the_three_losses():
    real, fake = np.float32([0.5]), np.float32([-1.0])
    logistic = math.log1p(math.exp(-0.5)) + math.log1p(math.exp(-1))
    expected = {"original": (math.log1p(math.e), logistic), "least_squares": (3.61, 1.16), "wasserstein": (1, -1.5)}
    for kind, pair in expected.items():
        found = losses.generator_loss(kind, fake), losses.discriminator_loss(kind, real, fake)
        assert [*map(float, found)] == pytest.approx(pair)
    between = losses.tf.ones((2, 2, 2, 1))
    assert float(losses.gradient_penalty(lambda x: 6 * x, between)) == pytest.approx(4)  # a slope of 3


def test_the_pool_gives_back_each_old_sample_about_half_the_time():
    pool = HistoryPool(4, (1, 1, 1), seed=0)
    shown = np.array([np.ravel(pool.swap(np.full((2, 1, 1, 1), step, np.float32))) for step in range(1, 61)])
    age = np.arange(1, 61)[:, None] - shown
    assert not age[:2].any() and shown.min() == 1 and 0.35 < (age > 0).mean() < 0.65


def test_the_rate_falls_linearly_to_zero():
    schedule = CycleGan(CycleGanSettings(**TINY, learning_rate=2, decay_from=0.6), (8, 8)).schedule(100)
    assert [float(schedule(step)) for step in (0, 60, 80, 100)] == pytest.approx([2, 2, 1, 0])


def scan(number, intensity=0.8, dropped=0.0):
    random = np.random.default_rng(number)
    rays = np.stack(np.broadcast_arrays(random.uniform(6, 9, (16, 1800)), intensity, 1.0), axis=-1).astype(np.float32)
    rays[8:][random.random((8, 1800)) < dropped] = 0
    return rays


def test_coding_loses_nothing():
    rays = scan(0, dropped=0.3)
    np.testing.assert_allclose(decode("lidar", encode("lidar", rays)[..., :3], rays), rays, rtol=1e-5)


@pytest.fixture(scope="module")
def sets(tmp_path_factory):
    """The real sensor is darker, and its lower lasers drop 30% of their rays."""
    folder, lidar = tmp_path_factory.mktemp("cyclegan"), load_lidar("vlp16")
    labels = {"step": 0, "speed": 3.0, "lidar": lidar.model_dump(mode="json")}
    picture = {("rgb", "front"): made_up.sample(0).rgb}
    samples = [Sample(labels | {"episode": n}, picture | {("lidar", "front"): scan(n)}) for n in range(3)]
    (folder / "real").mkdir()
    for number in range(3):
        (folder / "real" / f"{number}.npz").write_bytes(pack_grid(GriddedScan.of(scan(9 + number, 0.3, 0.3), lidar)))
    return made_up.write(folder / "simulated", samples=samples), folder / "real"


@pytest.fixture(scope="module")
def model(sets):
    out = sets[1].with_name("model.keras")
    settings = TINY | {"generator": "c-1-1-32-l;c-1-1-16-l;c-1-1-3-i;sc", "crop": (32, 16), "crops_per_epoch": 1600}
    settings |= {"batch_size": 4, "learning_rate": 0.01}
    find_agent("cyclegan").train(TrainingJob(sets, out, overrides=settings))
    return out


def test_it_learns_a_made_up_sensor(sets, model, tmp_path, vpilot):  # noqa: F811
    figures = vpilot("lidar", "compare", *sets, "--model", model, "--picture", tmp_path / "a.png", "--json").json
    assert figures["before"] == pytest.approx({"intensity": 0.5, "drop_out": 0.15}, abs=0.01)
    assert figures["after"]["intensity"] < 0.1 and figures["after"]["drop_out"] < 0.06
    assert cv2.imread(str(tmp_path / "a.png")).shape[1] > 3000


def test_a_translated_dataset_keeps_all_else(sets, model, tmp_path, vpilot):  # noqa: F811
    assert vpilot("translate", model, sets[0], tmp_path / "out").code == 0
    before, after = open_dataset(sets[0]), open_dataset(tmp_path / "out")
    assert after.files(2)["rgb.jpg"] == before.files(2)["rgb.jpg"] and after[2].labels["speed"] == 3
    old, new = before[2].buffer("lidar"), after[2].buffer("lidar")
    assert new[..., 1].mean() < 0.5 and np.abs(new - old)[new[..., 2] > 0][:, 0].max() < 0.051
    assert np.isfinite(after.column("discriminator.after")).all()
    assert "translates LiDAR scans" in vpilot("predict", model, sets[0], "--out", tmp_path / "seen").code


def test_it_wraps_an_environment(model):
    with GTAEnv(observe=("lidar", "state"), lidar="vlp16") as env:
        plain, wrapped = env.reset(seed=1)[0], Translated(env, model).reset(seed=1)[0]
        assert wrapped in env.observation_space and (wrapped["state"] == plain["state"]).all()
        assert wrapped["lidar"][..., 2].sum() < plain["lidar"][..., 2].sum()
    with GTAEnv() as env, pytest.raises(VpilotError, match="translates lidar"):
        Translated(env, model)


@pytest.mark.parametrize(("loss", "normalisation"), [("wasserstein", "instance"), ("original", "batch")])
def test_pictures_with_the_other_losses_and_resuming(sets, tmp_path, loss, normalisation):
    (tmp_path / "photos").mkdir()
    for number in range(3):
        cv2.imwrite(str(tmp_path / "photos" / f"{number}.png"), np.full((30 + number, 70, 3), 90, np.uint8))
    settings = TINY | {"buffer": "rgb", "loss": loss, "normalisation": normalisation, "crops_per_epoch": 16}
    settings |= {"discriminator_steps": 2, "generator_decay": 0.1, "discriminator_decay": 0.1}
    agent, datasets, out = find_agent("cyclegan"), [sets[0], tmp_path / "photos"], tmp_path / "rgb.keras"
    agent.train(TrainingJob(datasets, out, overrides=settings))
    first = agent.load(out)
    image = np.random.default_rng(0).integers(255, size=(21, 33, 3), dtype=np.uint8)
    assert first.translate(image).shape == image.shape
    if loss == "original":
        agent.train(TrainingJob(datasets, out, overrides=settings | {"epochs": 2}, resume=True))
        assert agent.load(out).judge(image) != first.judge(image)
