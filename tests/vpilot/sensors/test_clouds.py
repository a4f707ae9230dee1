import numpy as np
import pytest

from deepgtav.errors import VpilotError
from tests.vpilot.sensors.boxes import GROUND, seen
from vpilot import open_dataset
from vpilot.config.rigs import load_rig
from vpilot.sensors import point_cloud


def test_a_rigs_views_merge_onto_the_same_surfaces():
    sample = seen(
        {"cameras": load_rig("open").entries()}, [GROUND, ((7, -50, 0), (8, 50, 4))], (1, 2, 0.5), (2, -3, 40)
    )
    cloud = point_cloud(sample, reach=40)
    x, _, z = cloud.points.T
    assert np.minimum(np.abs(z), np.abs(x - 7)).max() < 1e-4
    assert set(cloud.colours[:, 0]) == {0, 51, 102, 153}

    thin = point_cloud(sample, reach=40, spacing=0.5).points
    assert len(thin) == len(np.unique(np.floor(cloud.points / 0.5), axis=0))
    assert set(point_cloud(sample, ["front"]).colours[:, 0]) == {0}
    with pytest.raises(VpilotError, match="needs depth, which only front"):
        point_cloud(sample, ["roof"])


def test_a_real_frame_of_the_game_has_a_flat_road(test_data, tmp_path, vpilot):
    vpilot("dataset", "import", test_data / "gta_visionexport", tmp_path / "set")
    (sample,) = open_dataset(tmp_path / "set")
    depth = np.zeros_like(sample.depth)
    road = np.s_[640:1040, 700:1200]
    depth[road] = sample.depth[road]
    points = point_cloud(type(sample)(sample.labels, {("depth", "front"): depth})).points
    assert np.ptp(points[:, :2], axis=0).max() > 5
    centred = points - points.mean(axis=0)
    normal = np.linalg.svd(centred, full_matrices=False)[2][2]
    assert (centred @ normal).std() < 0.005
    assert np.degrees(np.arccos(abs(normal[2]))) < 1
