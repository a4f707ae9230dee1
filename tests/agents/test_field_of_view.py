"""Agents that estimate distances, on pictures from other cameras than the one that they learned from."""

import numpy as np
import pytest

from deepgtav.errors import VpilotError
from deepgtav.sample import Sample
from vpilot import open_dataset
from vpilot.models import prediction
from vpilot.models.loading import load_model
from vpilot.models.model_file import ModelNote
from vpilot.recording import RecordSettings, record
from vpilot_agents.depth.bins import LOG_DEPTHS, UNKNOWN
from vpilot_agents.depth.learner import Depth, DepthSettings
from vpilot_agents.training.camera import Lens, Reframing
from vpilot_agents.training.provenance import field_of_view

SIZES = {60: (640, 320), 30: (500, 150), 90: (800, 554)}  # by field of view; all have one focal length


@pytest.fixture(scope="module")
def cameras(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cameras")
    for fov, size in SIZES.items():
        keys = {"size": size, "cameras": [{"fov": fov}], "buffers": "depth", "maps": "highway", "episode_frames": 1}
        record(folder / str(fov), RecordSettings().changed(frames=3, **keys))
    return {fov: folder / str(fov) for fov in SIZES}


def test_a_ray_keeps_its_angle_and_a_map_of_the_frame_comes_back():
    reframing = Reframing.between(Lens((400, 100), 30), Lens((320, 160), 60), whole=True)
    columns = np.tile(np.arange(400, dtype=np.float32) + 0.5, (100, 1))
    framed = reframing.picture(columns)
    focal, own = 80 / np.tan(np.radians(30)), 50 / np.tan(np.radians(15))
    assert (framed[80, 260] - 200) / own == pytest.approx(100.5 / focal, rel=0.01)
    assert reframing.restored(framed)[:, 5:-5] == pytest.approx(columns[:, 5:-5], abs=0.3)
    assert Reframing.between(Lens((640, 320), 60), Lens((320, 160), 60), whole=True) is None


@pytest.mark.parametrize("fov", [30, 90])
def test_depth_is_in_metres_on_another_camera(cameras, fov):
    model, sample = load_model("depth"), open_dataset(cameras[fov])[0]
    near = sample.depth < 20
    told, untold = (model.predict([sample.rgb], given)[0]["depth"][near] / sample.depth[near] for given in (fov, None))
    assert abs(np.log(np.median(told))) < np.log(1.25) < abs(np.log(np.median(untold)))
    assert model.evaluate(cameras[fov])["within_1_25"] > 0.6


def test_a_cropped_example_keeps_its_depths_and_has_none_beyond_the_crop(cameras):
    sample = open_dataset(cameras[60])[0]
    sample = Sample(sample.labels, {("rgb", "front"): sample.rgb, ("depth", "front"): np.full_like(sample.depth, 10)})
    _, bins = Depth(DepthSettings(crops=1), (320, 160)).example(sample, np.random.default_rng(0))
    assert 0.1 < np.mean(bins == UNKNOWN) < 0.85
    assert np.exp(LOG_DEPTHS[bins[bins != UNKNOWN]]) == pytest.approx(10, rel=0.03)


@pytest.mark.parametrize("name", ["affordance", "stopsign"])
def test_a_wider_camera_gives_the_same_estimates(cameras, name):
    model = load_model(name)
    usual, wide = (open_dataset(cameras[fov])[0].rgb for fov in (60, 90))
    assert model.predict([usual], fov=60) == model.predict([usual])
    (expected,), (told,), (cut,) = (
        model.predict([usual]),
        model.predict([wide], fov=90),
        model.predict([wide[117:-117, 80:-80]]),
    )
    for other, tolerance in ((expected, 0.2), (cut, 0.05)):
        values, others = (one.get("affordances") or {"score": one["score"]} for one in (told, other))
        for key in values.keys() & {"lane_L", "lane_R", "score"}:
            assert values[key] == pytest.approx(others[key], abs=tolerance)


@pytest.mark.parametrize(
    ("name", "fov", "cause"),
    [
        ("voxel", 30, "60° on 320 × 160 pixels; for another, use depth"),
        ("pilotnet", 30, "--fov is for models that estimate distances"),
        ("depth", 0, "expected 1 to 130 degrees"),
        ("depth", float("nan"), "expected 1 to 130 degrees"),
    ],
)
def test_a_refusal_leaves_no_file(cameras, tmp_path, name, fov, cause):
    with pytest.raises(VpilotError, match=cause):
        prediction.predict(load_model(name), prediction.find_sources([cameras[30]]), tmp_path, fov=fov)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("dataset", "fov"),
    [({"source": "record"}, 60), ({"source": "record", "cameras": [{"fov": 40}]}, 40), ({"source": "udacity"}, None)],
)
def test_a_note_without_a_field_of_view_takes_its_recordings(dataset, fov):
    assert field_of_view(ModelNote(agent="depth", settings={}, frame=(2, 1), datasets=[dataset])) == fov
