"""Learning from other tools' folders."""

import numpy as np
import pytest

from deepgtav.errors import VpilotError
from tests.vpilot.datasets import brought
from vpilot.datasets.imports import Source, import_dataset
from vpilot.models.agents import TrainingJob, find_agent
from vpilot.models.model_file import read_note
from vpilot_agents.ssd.learner import Ssd, SsdSettings
from vpilot_agents.ssd.objects import IGNORED, WITH_RIDERS, labelled_objects, unlabelled_classes
from vpilot_agents.ssd_photo.augment import amodal_objects
from vpilot_agents.ssd_photo.learner import PhotoSettings, SsdPhoto


def imported(tmp_path, files):
    import_dataset(Source(brought.write(tmp_path / "theirs", files)), tmp_path / "ours")
    return tmp_path / "ours"


def test_pilotnet_trains_on_a_slow_tub_with_its_own_preset(tmp_path):
    folder = imported(tmp_path, brought.tub([brought.record(index, 0.5, **{"enc/speed": 0.3}) for index in range(12)]))
    report = find_agent("pilotnet").train(TrainingJob([folder], tmp_path / "model.keras", overrides={"epochs": 1}))
    assert report["training_samples"] == 11 and read_note(tmp_path / "model.keras").settings["max_shift"] == 0


@pytest.mark.parametrize(("learner", "settings"), [(Ssd, SsdSettings()), (SsdPhoto, PhotoSettings())])
def test_a_detector_keeps_an_imports_splits(tmp_path, learner, settings):
    files = {"classes.txt": "car\n"}
    for name in ("train/a", "train/b", "val/c", "val/d", "val/e", "test/f"):
        files |= {f"{name}.jpg": 0, f"{name}.txt": "0 0.5 0.5 0.5 0.5"}
    parts = learner.select([imported(tmp_path, files)], None, settings).split(0.1, seed=0)
    assert ["".join(sample.labels["name"] for (sample,) in part.batches(1)) for part in parts] == ["ab", "cde"]


def test_a_crowd_is_ignored_and_what_has_no_class_is_not_background(tmp_path):
    boxes = [
        {"category_id": number % 4, "bbox": [20 * number, 5, 20, 40], "iscrowd": number == 4} for number in range(5)
    ]
    annotations = brought.coco({"a.jpg": boxes}, dict(enumerate(["person", "bus", "traffic light", "kite"])))
    sample = Ssd.select([imported(tmp_path, {"a.json": annotations, "a.jpg": 0})], None, SsdSettings())[0]
    for found in (labelled_objects(sample.labels), amodal_objects(sample.labels)):
        assert dict(zip(found.boxes[:, 0].tolist(), found.classes.tolist(), strict=True)) == {
            0: 2,
            20: 1,
            40: 4,
            80: IGNORED,
        }
    assert np.compress(unlabelled_classes(sample.labels, WITH_RIDERS), WITH_RIDERS).tolist() == ["stop_sign", "rider"]


def test_a_set_with_none_of_our_classes_says_how_to_name_them(tmp_path):
    folder = imported(tmp_path, {"a.jpg": 0, "a.txt": "0 0.5 0.5 0.5 0.5"})
    with pytest.raises(VpilotError, match="import it with --classes"):
        Ssd.select([folder], None, SsdSettings())
