import cv2
import numpy as np
import pytest

from deepgtav.sample import Sample
from vpilot.datasets.encoding import encode
from vpilot.datasets.manifest import Manifest
from vpilot.datasets.writer import DatasetWriter
from vpilot.models.agents import TrainingJob, find_agent


def road(steering):
    """A white line that bends the way that one should steer."""
    image = np.full((48, 96, 3), 60, np.uint8)
    return cv2.line(image, (48, 47), (48 + round(300 * steering), 22), (255, 255, 255), 3)


@pytest.fixture(scope="session")
def write_roads(tmp_path_factory):
    def write(count=80, source="record", labels=lambda steering: {"steering": steering, "speed": 10.0}):
        folder = tmp_path_factory.mktemp("roads")
        with DatasetWriter(folder, Manifest(source=source, settings={"seed": 4})) as writer:
            for number, steering in enumerate(np.random.default_rng(0).uniform(-0.1, 0.1, count).tolist()):
                place = {"episode": number // 8, "step": number % 8}
                writer.add(encode(Sample(labels(steering) | place, {("rgb", "front"): road(steering)})))
        return folder

    return write


@pytest.fixture(scope="session")
def roads(write_roads):
    return write_roads()


@pytest.fixture(scope="session")
def quick_settings(tmp_path_factory):
    path = tmp_path_factory.mktemp("settings") / "quick.yaml"
    path.write_text("epochs: 9\nbatch_size: 8\nmax_shift: 0\nmax_turn: 0\n")
    return str(path)


@pytest.fixture(scope="session")
def trained(roads, quick_settings, tmp_path_factory):
    """The report of one small training run."""
    out = tmp_path_factory.mktemp("trained") / "model.keras"
    return find_agent("pilotnet").train(TrainingJob([roads], out, quick_settings))
